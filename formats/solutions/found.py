"""What every reader of solutions returns, and the refusals that they share."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from formats.errors import InputError
from formats.numerals import parse_number

Values = list[tuple[str, float]]  # names and values, in the order of the file
_UNSOLVABLE = re.compile(r"\b(infeasible|unbounded)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Named:
    """Values by name."""

    values: Values
    omits_zeros: bool = False
    objective: float | None = None  # as the file states it
    notes: list[str] = field(default_factory=list)
    open_ended: bool = False  # With no count and no last line, only the objective shows a file that was cut short.
    aim: str | None = None  # as a report of rcli states it


@dataclass(frozen=True)
class Ordered:
    """Values without names, in the order of the solver's columns."""

    values: Sequence[float]
    as_sdpa: bool = False  # whether they are the columns of the problem's SDPA file
    objective: float | None = None
    notes: list[str] = field(default_factory=list)


def no_solution(path: str, status: object = None) -> InputError:
    why = "" if status is None else f"; its status is '{status}'"
    return InputError(f"This file holds no solution{why}. Give the file of a run that found one.", path)


def check_status(status: str, path: str) -> None:
    """Refuse a status that says infeasible or unbounded."""
    if _UNSOLVABLE.search(status):
        raise no_solution(path, status.strip())


def damaged(what: str, path: str, line: int | None = None) -> InputError:
    return InputError(f"{what} The file is cut short or edited; have the solver write it again.", path, line)


def few_digits(writer: str, digits: int, cure: str) -> str:
    """The warning for a file whose values are rounded."""
    return f"{writer} prints {digits} digits, so rounding alone may exceed the tolerance. {cure}"


def number(word: str, path: str, line: int | None = None) -> float:
    """A value of the solution, or a refusal that names its line."""
    try:
        return parse_number(word)
    except ValueError as error:
        raise InputError(f"Expected a value, but {error}", path, line) from None


def stated(pattern: str, text: str) -> float | None:
    """The number that follows the pattern at the start of a line."""
    found = re.search(rf"^(?:{pattern})[ \t]*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)", text, re.MULTILINE)
    return float(found[1]) if found else None
