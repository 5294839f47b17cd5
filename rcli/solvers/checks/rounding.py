"""What the tolerances of branch and bound can hide: integers that aren't whole, and coefficients taken for zero."""

from __future__ import annotations

import numpy as np

from formats import feasibility
from formats.arrays import Floats, owners, sums
from formats.problem import Problem
from rcli.solvers.backends.highs import DROPPED

_HARMLESS = feasibility.FEASIBILITY / 10  # what the dropped terms of a row may add up to
_TINY = 1e-300  # keeps a divisor above zero


def snapped(problem: Problem, x: Floats) -> Floats:
    """x with its integers rounded, and moved into its bounds."""
    variables = problem.variables
    return np.clip(np.where(variables.integer, np.round(x), x), variables.lower, variables.upper)


def drops_a_coefficient(problem: Problem) -> bool:
    """Whether terms that a solver takes for zero can add up to more than its tolerance."""
    A = problem.A
    variables = problem.variables
    tiny = (np.abs(A.data) <= DROPPED) & (A.data != 0)
    largest_value = np.maximum(np.abs(variables.lower), np.abs(variables.upper))[A.indices[tiny]]
    lost = sums(owners(np.diff(A.indptr))[tiny], np.abs(A.data[tiny]) * largest_value, len(problem.b))
    return bool((lost > _HARMLESS).any())


def suspect_integer(problem: Problem, x: Floats) -> tuple[int, float] | None:
    """The integer whose rounding moves a row by most, and its rounded value. None if no move exceeds the tolerance."""
    variables = problem.variables
    A = problem.A
    whole = np.where(variables.integer, np.round(x), x)
    fraction = (x - whole) * (variables.lower < variables.upper)  # There is no branching on a fixed one.
    sizes = np.repeat(feasibility.row_scales(problem, whole), np.diff(A.indptr))
    moves = np.abs(A.data * fraction[A.indices]) / (sizes + _TINY)
    if not moves.max(initial=0) > feasibility.FEASIBILITY:
        return None
    column = int(A.indices[moves.argmax()])
    return column, float(whole[column])
