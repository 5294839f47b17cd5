"""Say what is being done, to whoever listens. The command line shows it on a terminal."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

listeners: list[Callable[[str], None]] = []
forewarned: list[Callable[[str], None]] = []  # these hear of large work before it starts
_enclosing: list[Count] = []  # the `counted` loops that are running, outermost first
# From these durations on, in seconds, the next larger unit is used.
_IN_MINUTES = 90
_IN_HOURS = 90 * 60


def announce(step: str = "") -> None:
    """Tell the listeners of this step, after the counts of the loops that it is part of."""
    parts = [str(count) for count in _enclosing]
    if step:
        parts.append(step)
    line = "; ".join(parts)
    for listener in listeners:
        listener(line)


def forewarn(message: str) -> None:
    """Unlike a report's warning, this comes while the user can still stop the work."""
    for listener in forewarned:
        listener(message)


class Count:
    """How far a piece of work has got, and the time left at its pace so far.

    If `total` is a limit or a guess, `bound` says so: "up to" or "about".
    """

    def __init__(self, work: str, total: int, bound: str = "") -> None:
        self.work = work
        self.total = total
        self.bound = bound
        self.done = 0
        self.started = monotonic()

    def __str__(self) -> str:
        total = f"{self.bound} {self.total:,}".lstrip()
        text = f"{self.work}, {self.done:,} of {total} done"
        if not 0 < self.done < self.total:
            return text
        left = (monotonic() - self.started) * (self.total - self.done) / self.done
        return f"{text}, {self.bound or 'about'} {_duration(left)} left"

    def reach(self, done: int, note: str = "") -> None:
        """Announce that this many steps are done."""
        self.done = done
        announce(f"{self}; {note}" if note else str(self))


def counted(work: str, steps: Sequence[T], bound: str = "") -> Iterator[T]:
    """The steps, with their count kept in front of whatever each one announces."""
    count = Count(work, len(steps), bound)
    _enclosing.append(count)
    try:
        for step in steps:
            announce()
            yield step
            count.done += 1
    finally:
        _enclosing.remove(count)


def _duration(seconds: float) -> str:
    if seconds < _IN_MINUTES:
        return f"{max(round(seconds), 1)} s"
    if seconds < _IN_HOURS:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
