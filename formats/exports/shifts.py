"""Signs that two exports were paired wrongly: that their differences are numbers which have only changed places."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Texts, sums
from formats.exports.addresses import OBJECTIVE_ROW, Addresses
from formats.problem import Problem

if TYPE_CHECKING:
    from formats.exports.compare import Differences

_POSITIONAL = re.compile(rb"(c_[elu]_)?_?([A-Za-z]|row|col|var|con)_?\(?\d+\)?_?")
_SAMPLE = 50
_FEWEST_MOVED = 2
_SHARE_MOVED = 0.8
_SAME_DIGITS = 12


def refuse_other_patterns(base: Problem, other: Problem, differences: Differences) -> None:
    """For exports that are paired by position."""
    rows = _rows_with_other_variables(base, differences)
    if len(rows):
        raise other.refuse(
            f"`match: position` pairs {base.label(base.row_owner[rows[0]])} with a row that holds other variables, so "
            "the two exports have another order. Give them the same names instead."
        )


def shifted_names(base: Problem, differences: Differences) -> Iterator[str]:
    """Names such as x17 are positions, and match even where they have shifted."""
    example = positional_name(base)
    if example and (len(_rows_with_other_variables(base, differences)) or _mostly_moved(differences)):
        yield (
            f"Names such as '{example}' are mere positions, and these differences look as if they "
            "had shifted between the exports. Check them with `rcli diff`, and export with names of your own."
        )


def positional_name(problem: Problem) -> str | None:
    """One of the names of its variables or of its rows, if those are mere positions."""
    kinds = (problem.variables.names, problem.constraints.names)
    return next((names[0].decode() for names in kinds if _are_positions(names)), None)


def _are_positions(names: Texts) -> bool:
    sample = names[:: len(names) // _SAMPLE + 1].tolist()
    return 2 * sum(bool(_POSITIONAL.fullmatch(name)) for name in sample) > len(sample)


def _rows_with_other_variables(base: Problem, differences: Differences) -> Indices:
    """A coefficient may vanish at zero. But a row that both loses and gains as many as it keeps is another row."""
    gained = differences.old == 0
    lost = differences.old + differences.delta == 0
    changed = gained | lost
    numbers = Addresses.of_keys(differences.key[changed], base.n)
    in_row: Flags = (numbers.row > OBJECTIVE_ROW) & (numbers.col != CONSTANT) & ~numbers.is_quadratic
    gains = sums(numbers.row[in_row], gained[changed][in_row], len(base.b))
    losses = sums(numbers.row[in_row], lost[changed][in_row], len(base.b))
    kept = np.diff(base.A.indptr) - losses
    return np.flatnonzero((gains > 0) & (losses > 0) & (kept <= np.maximum(gains, losses)))


def _mostly_moved(differences: Differences) -> bool:
    """Whether the new numbers are, for the most part, the old ones in other places."""
    old, new = (_rounded(values) for values in (differences.old, differences.old + differences.delta))
    values, old_counts = np.unique(old, return_counts=True)
    new_values, new_counts = np.unique(new, return_counts=True)
    _, in_old, in_new = np.intersect1d(values, new_values, return_indices=True)
    moved = np.minimum(old_counts[in_old], new_counts[in_new]).sum()
    return bool(moved >= max(_FEWEST_MOVED, _SHARE_MOVED * len(old)))


def _rounded(values: Floats) -> Floats:
    mantissa, exponent = np.frexp(values)
    return np.ldexp(mantissa.round(_SAME_DIGITS), exponent)
