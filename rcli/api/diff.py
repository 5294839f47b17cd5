from __future__ import annotations

import math

import numpy as np

from formats.arrays import Floats
from formats.exports.addresses import OBJECTIVE_ROW, Addresses
from formats.exports.compare import Comparer, Differences
from formats.problem import Problem
from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.model.units import file_units
from rcli.proposal.differences import Group, grouped, match_as_option, relative_span
from rcli.runtime.progress import announce
from rcli.runtime.report_types import DifferenceGroup, DiffReport
from rcli.runtime.reports import REPORT_VERSION
from rcli.sidecar.exports import MATCH
from rcli.sidecar.tree import from_python

_EXACT_DIGITS = 15  # of a sum of two floats, counted from the larger


def diff(a: ProblemLike, b: ProblemLike, *, match: str | None = None, format: str | None = None) -> DiffReport:
    """The numbers in which `b` differs from `a`, in groups. `match` is "name", the default, or "position"."""
    match = MATCH.kind.read(from_python("name" if match is None else match, "--match"), "")
    one_pipe(a, b)
    base = as_problem(a, format)
    other = as_problem(b, format)
    announce("Comparing")
    with match_as_option():
        comparison = Comparer(base).compare(other, by_position=match == "position")
    differences = comparison.differences
    numbers = Addresses.of_keys(differences.key, base.n)
    doubts = [doubt.replace("Check them with `rcli diff`", "Check the examples") for doubt in comparison.warnings]
    return {
        "version": REPORT_VERSION,
        "match": match,
        "numbers": len(differences),
        "rounded": comparison.rounded,
        "groups": [_reported(base, numbers, differences, group) for group in grouped(base, numbers)],
        "warnings": [*doubts, *base.warnings, *other.warnings],
    }


def _reported(base: Problem, numbers: Addresses, differences: Differences, group: Group) -> DifferenceGroup:
    numbers = numbers[group.members]
    differences = differences[group.members]
    unit = _units(base, numbers)
    old = differences.old / unit + 0.0  # Adding zero turns −0 into 0.
    delta = differences.delta / unit
    at = int(np.abs(delta).argmax())
    return {
        "pattern": group.pattern,
        "kind": group.kind.noun,
        "count": len(old),
        "change": [float(delta.min()), float(delta.max())],
        "relative_change": relative_span(old, delta),
        "from_zero": int((old == 0).sum()),
        "example": {
            "label": numbers[at : at + 1].labels(base)[0].decode(),
            "old": float(old[at]),
            "new": _tidy_sum(float(old[at]), float(delta[at])),
        },
    }


def _units(base: Problem, numbers: Addresses) -> Floats:
    """What `Problem` holds for a 1 in the file."""
    in_cone = np.append(~base.constraints.linear, False)[numbers.constraints(base)]
    units = file_units(base, numbers.col, in_cone, numbers.row == OBJECTIVE_ROW)
    return np.where(numbers.is_bound | numbers.is_quadratic, 1, units)


def _tidy_sum(old: float, delta: float) -> float:
    """The new number, without the digits that subtracting and adding made up."""
    first_digit = math.floor(math.log10(max(abs(old), abs(delta), abs(old + delta))))
    return round(old + delta, _EXACT_DIGITS - 1 - first_digit) + 0.0
