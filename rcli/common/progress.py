"""Say what is being done, to whoever listens. The command line shows it on a terminal."""

from __future__ import annotations

from collections.abc import Callable

listeners: list[Callable[[str], None]] = []


def announce(step: str) -> None:
    for listener in listeners:
        listener(step)
