"""Signs that are known before solving, which spare the variables for |x|."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, mask
from rcli.reductions.conic import ConicModel


def proven_signs(model: ConicModel, *also_uncertain: Indices) -> Indices:
    """1 or −1 for each variable whose sign follows from its bounds or from a row with no other variable; else 0."""
    problem = model.problem
    table = problem.constraints
    first_row = problem.start[:-1]
    # A protected row implies its nominal self, but not while it rests on the sign that it proves.
    unusable = np.concatenate([model.constraint, *also_uncertain, problem.quadratic.owner])
    uncertain_or_quadratic = mask(unusable, len(table) + 1)[:-1]  # The last place takes the objective's terms.
    one_variable = np.diff(problem.A.indptr)[first_row] == 1
    bounding = np.flatnonzero(table.linear & (table.trigger < 0) & one_variable & ~uncertain_or_quadratic)

    # low ≤ a·x + b ≤ high bounds x by (low − b)/a and (high − b)/a.
    at = problem.A.indptr[first_row[bounding]]
    a = problem.A.data[at]
    column = problem.A.indices[at]
    b = problem.b[first_row[bounding]]
    ends = (np.array(problem.row_limits())[:, bounding] - b) / a
    lower, upper = problem.variables.hull()
    np.maximum.at(lower, column, ends.min(axis=0))
    np.minimum.at(upper, column, ends.max(axis=0))
    return np.select([lower >= 0, upper <= 0], [1, -1], 0)
