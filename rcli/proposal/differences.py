"""Group the numbers that differ between exports by the families of their names."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Floats, Indices, Texts, mask, runs
from formats.errors import InputError
from formats.exports.addresses import BOUND_ROWS, OBJECTIVE_ROW, Addresses
from formats.problem import Problem
from rcli.proposal.families import stems
from rcli.proposal.offer import counted

_MOST_GROUPS = 100  # The smaller ones are merged, into one for each kind of number.
_WHOLE_PERCENTS = 999.5  # From here on, three digits would be written as 1e+03.


class NumberKind(IntEnum):
    COST = 0
    COEFFICIENT = 1
    CONSTANT = 2
    UPPER_BOUND = 3
    LOWER_BOUND = 4
    QUADRATIC_TERM = 5

    @property
    def noun(self) -> str:
        return self.name.lower().replace("_", " ")


class Group(NamedTuple):
    pattern: str  # like the label of a number, with * for what varies
    kind: NumberKind
    members: Indices  # among the numbers


@contextmanager
def match_as_option() -> Iterator[None]:
    """Make a refusal name the command's option, where the comparer names the sidecar's key."""
    try:
        yield
    except InputError as error:
        if "`match: position`" not in error.message:
            raise
        raise InputError(error.message.replace("`match: position`", "`--match position`"), error.path) from None


def grouped(problem: Problem, numbers: Addresses) -> list[Group]:
    """Numbers of one kind, in one family of rows and one of variables. The largest group comes first."""
    if not len(numbers):
        return []
    kind = _kinds(numbers)
    owner_names = np.append(problem.constraints.names, [b"objective", *(side.encode() for side in BOUND_ROWS)])
    owner = numbers.constraints(problem)
    for k, row in enumerate(BOUND_ROWS.values(), start=len(problem.constraints) + 1):
        owner[numbers.row == row] = k
    names = np.append(problem.variables.names, b"")  # the last for CONSTANT

    # The objective is in a family of its own, whatever the rows are called.
    owner_family = np.where(owner < len(problem.constraints), _families(owner_names, owner) + 1, 0)
    family = (owner_family * len(names) + _families(names, numbers.col)) * len(NumberKind) + kind
    _, group, sizes = np.unique(family, return_inverse=True, return_counts=True)
    is_listed = mask(np.argsort(-sizes, kind="stable")[:_MOST_GROUPS], len(sizes))
    group = np.where(is_listed[group], group, len(sizes) + kind)

    order = np.argsort(group, kind="stable")
    found = []
    for start, length in zip(*runs(group[order]), strict=True):
        members = order[start : start + length]
        own_kind = NumberKind(kind[members[0]])
        pattern = _pattern(owner_names[owner[members]])
        if own_kind == NumberKind.QUADRATIC_TERM:
            pattern += f":{_pattern(names[numbers.partner[members]])}*{_pattern(names[numbers.col[members]])}"
        elif own_kind != NumberKind.CONSTANT:
            pattern += f":{_pattern(names[numbers.col[members]])}"
        found.append(Group(pattern, own_kind, members))
    return sorted(found, key=lambda each: -len(each.members))


def _kinds(numbers: Addresses) -> Indices:
    tests = {
        NumberKind.QUADRATIC_TERM: numbers.is_quadratic,
        NumberKind.UPPER_BOUND: numbers.row == BOUND_ROWS["upper"],
        NumberKind.LOWER_BOUND: numbers.row == BOUND_ROWS["lower"],
        NumberKind.CONSTANT: numbers.col == CONSTANT,
        NumberKind.COST: numbers.row == OBJECTIVE_ROW,
    }
    return np.select(list(tests.values()), list(map(int, tests)), int(NumberKind.COEFFICIENT))


def _families(names: Texts, chosen: Indices) -> Indices:
    """The family of each chosen name. One that is chosen many times is looked at once."""
    used = mask(chosen, len(names))
    family = np.zeros(len(names), int)
    family[used] = np.unique(stems(names[used]), return_inverse=True)[1]
    return family[chosen]


def _pattern(names: Texts) -> str:
    """The one name, or else what they all start with, short of a number that they only begin alike."""
    letters = names.view(np.uint8).reshape(len(names), -1)
    varies = (letters != letters[0]).any(axis=0)
    if not varies.any():
        return names[0].decode()
    return names[0][: varies.argmax()].decode(errors="ignore").rstrip("0123456789") + "*"


def relative_span(old: Floats, delta: Floats) -> list[float] | None:
    """The least and the largest change, as shares of the old numbers. A number that was zero has no share."""
    shares = delta[old != 0] / old[old != 0]
    return [float(shares.min()), float(shares.max())] if len(shares) else None


def described(pattern: str, noun: str, count: int, relative: list[float] | None, from_zero: int) -> str:
    """As in `objective:gas_*: 8,760 costs, +16.7 %`."""
    parts = [counted(count, noun)]
    if relative:
        parts.append(" to ".join(dict.fromkeys(map(_signed_percent, relative))))
    if from_zero:
        parts.append(f"{from_zero:,} from zero" if relative else "from zero")
    return f"{pattern}: {', '.join(parts)}"


def _signed_percent(share: float) -> str:
    percent = 100 * share
    return f"{percent:+,.0f} %" if abs(percent) >= _WHOLE_PERCENTS else f"{percent:+.3g} %"
