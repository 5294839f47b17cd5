"""The error raised for anything that the user can put right."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple


class InputError(Exception):
    """Bad or unsupported input. The message holds the cause and the cure."""

    def __init__(self, message: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(message, path, line)
        self.message = message
        self.path = path
        self.line = line

    def __str__(self) -> str:
        return located(self.message, self.path, self.line)


class Location(NamedTuple):
    """Where something was said, so that a message can point there."""

    path: str | None
    line: int | None = None

    def error(self, message: str) -> InputError:
        return InputError(message, self.path, self.line)

    def warning(self, message: str) -> str:
        return located(message, self.path, self.line)


def and_more(count: int) -> str:
    """What follows the first of `count` names in a message."""
    return f" and {count - 1:,} more" if count > 1 else ""


def located(message: str, path: str | None, line: int | None) -> str:
    if not path:
        return message
    return f"{path}:{line}: {message}" if line else f"{path}: {message}"


def suggestion(word: str, choices: Iterable[str]) -> str:
    """' Did you mean ...?' for the nearest choice, or nothing if none is near."""
    import difflib

    by_lower_case = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower()[:100], by_lower_case, n=1, cutoff=0.5)
    return f" Did you mean '{by_lower_case[near[0]]}'?" if near else ""
