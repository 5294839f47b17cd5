"""From the numbers that a file writes to the terms of `Problem`'s rows."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, packed, unpacked
from formats.problem import Problem
from formats.registry import FORMATS


def file_units(problem: Problem, col: Indices, in_cone: Flags, in_objective: Flags) -> Floats:
    """How far a row's term moves when the file's number moves by 1."""
    file_format = FORMATS[problem.format]
    units = np.where(col == CONSTANT, float(file_format.constant_sign), 1.0)
    if len(problem.matrix_variables):
        by_column = np.ones(max(problem.n, col.max(initial=0) + 1) + 1)  # Products of variables come after them.
        for first, order in problem.matrix_variables:
            # A number off the diagonal stands for its mirror too.
            row, column = unpacked(np.arange(packed(order, 0)))
            by_column[first + np.flatnonzero(row != column)] = 2
        units *= by_column[col]
    # A cone's member has no right-hand side in MPS or LP, and nor has LP's objective: their constants are just added.
    if file_format.package in ("mps", "lp"):
        units[in_cone & (col == CONSTANT)] = 1
    if file_format.package == "lp":
        units[in_objective & (col == CONSTANT)] = 1
    return units
