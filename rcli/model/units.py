"""From the numbers that a file writes to the terms of `Problem`'s rows."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, packed, unpacked
from formats.problem import Problem
from formats.registry import FORMATS


def file_units(problem: Problem, col: Array, in_cone: Array, in_objective: Array) -> Array:
    """How far a row's term moves when the file's number moves by 1."""
    units = np.ones(problem.n + 1)
    for first, order in problem.matrix_variables:
        row, column = unpacked(np.arange(packed(order, 0)))
        units[first + np.flatnonzero(row != column)] = 2
    entry = FORMATS[problem.format]
    units[CONSTANT] = entry.constant_sign
    found = units[col]
    # A cone's member has no right-hand side in MPS or LP, and nor has LP's objective: their constants are just added.
    if entry.package in ("mps", "lp"):
        found[in_cone & (col == CONSTANT)] = 1
    if entry.package == "lp":
        found[in_objective & (col == CONSTANT)] = 1
    return found
