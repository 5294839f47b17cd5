"""Say what is being done, to whoever listens. The command line shows it on a terminal."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import TypeVar

T = TypeVar("T")

listeners: list[Callable[[str], None]] = []
_enclosing: list[Count] = []


def announce(step: str = "") -> None:
    line = "; ".join(filter(None, [*map(str, _enclosing), step]))
    for listener in listeners:
        listener(line)


class Count:
    """How far a piece of work has got, and the time left at its pace so far. `bound` qualifies a guessed total."""

    def __init__(self, work: str, total: int, bound: str = "") -> None:
        self.work = work
        self.total = total
        self.bound = bound
        self.done = 0
        self.started = monotonic()

    def __str__(self) -> str:
        text = f"{self.work}, {self.done:,} of {self.bound} {self.total:,} done".replace("  ", " ")
        if not 0 < self.done < self.total:
            return text
        left = (monotonic() - self.started) * (self.total - self.done) / self.done
        return f"{text}, {self.bound or 'about'} {_duration(left)} left"

    def reach(self, done: int, note: str = "") -> None:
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
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
