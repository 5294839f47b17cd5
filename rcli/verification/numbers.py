"""What each number of the user's file is multiplied by at x.

This reads the formats' conventions afresh, and on purpose shares no code with the counterpart's reading of them.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, packed
from formats.problem import Problem
from rcli.model.products import Products


def multipliers(
    problem: Problem, x: Floats, products: Products, col: Indices, in_cone: Flags, in_objective: Flags
) -> Floats:
    """x[col] for a coefficient. For a constant, −1 if the file writes it on the right-hand side, and otherwise 1."""
    by_column = np.concatenate([x, x[products.i] * x[products.j], [1.0]])
    for first, order in problem.matrix_variables:
        # ⟨F, X⟩ runs over every cell of X, and a number of the file fills its cell and the mirror.
        row, column = np.indices((order, order)).reshape(2, -1)
        variable = first + packed(row, column)
        by_column[np.unique(variable)] = np.bincount(variable - first, x[variable])
    if problem.format == "cbf":  # Ax + b ∈ K
        on_the_right = np.zeros(len(col), bool)
    elif problem.format == "sdpa":  # ΣF_i·x_i − F_0 ⪰ 0
        on_the_right = np.ones(len(col), bool)
    elif problem.format == "lp":  # as in MPS, but the objective's constant is one of its terms
        on_the_right = ~in_cone & ~in_objective
    else:  # In MPS a row has a right-hand side, and a cone's member has none.
        on_the_right = ~in_cone
    return np.where((col == CONSTANT) & on_the_right, -1.0, by_column[col])
