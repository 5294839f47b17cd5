"""What each number of the user's file is multiplied by at x.

This reads the formats' conventions afresh, and on purpose shares no code with the counterpart's reading of them.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, packed
from formats.problem import Problem


def multipliers(problem: Problem, x: Array, col: Array, in_cone: Array, in_objective: Array) -> Array:
    by_column = np.append(x, 1.0)
    for first, order in problem.matrix_variables:
        # ⟨F, X⟩ runs over every cell of X, and a number of the file fills its cell and the mirror.
        cells = first + packed(*np.indices((order, order)).reshape(2, -1))
        by_column[np.unique(cells)] = np.bincount(cells - first, x[cells])
    if problem.format == "cbf":  # Ax + b ∈ K
        across = np.zeros(len(col), bool)
    elif problem.format == "sdpa":  # ΣF_i·x_i − F_0 ⪰ 0
        across = np.ones(len(col), bool)
    elif problem.format == "lp":  # as in MPS, but the objective's constant is one of its terms
        across = ~in_cone & ~in_objective
    else:  # A row has a right-hand side, and a cone's member has none.
        across = ~in_cone
    return np.where((col == CONSTANT) & across, -1.0, by_column[col])
