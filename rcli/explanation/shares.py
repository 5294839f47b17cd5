"""Split the cost of the targets' margins among the items, to first order."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, sums
from rcli.counterpart.robust import RobustCounterpart


def item_costs(counterpart: RobustCounterpart, x: Floats, costs: Floats, item_errors: sp.csr_array) -> Floats:
    """`costs` has those of the margins, and `item_errors` marks each item's ξ. NaN where a margin's cost is unknown.

    A margin is taken as the sum of the errors' moves at x, or under l2 as the root of their squares.
    """
    model = counterpart.model
    power = np.where(counterpart.protection.order == 2, 2.0, 1.0)
    by_error = _shares_by_error(counterpart, x, power)

    # Several items may have a part in one z, as when they take columns of one history.
    parts = item_errors @ (model.errors.spread() != 0).astype(float)
    parts = parts @ sp.diags_array(1 / np.maximum(parts.sum(axis=0), 1))
    shares = (by_error @ parts.T).tocoo()
    # Without a share s of margin^power, (1 − s)^(1/power) of the margin is left.
    freed = 1 - np.maximum(1 - shares.data, 0) ** (1 / power[shares.row])
    # An equality has no margin. What its errors cost shows in the rows that bear the reactions.
    return sums(shares.col, np.where(model.equality, 0, costs)[shares.row] * freed, item_errors.shape[0])


def _shares_by_error(counterpart: RobustCounterpart, x: Floats, power: Floats) -> sp.csr_array:
    """For each target and z, its share of the target's sum of |move|^power."""
    conic = counterpart.conic
    model = counterpart.model
    count = len(model.targets)
    terms, error = conic.moves_of(np.ones(len(conic.constraint), bool))
    at_x = terms.value * np.append(x, 1)[terms.col]  # The column of a constant picks the appended 1.
    moves = sp.csr_array((at_x, (terms.row, error)), shape=(len(conic.problem.b), len(model.errors))).tocoo()
    target = conic.source[conic.target_of_row[moves.row]]
    weight = np.abs(moves.data) ** power[target]
    weight /= np.maximum(sums(target, weight, count), np.finfo(float).tiny)[target]
    return sp.csr_array((weight, (target, moves.col)), shape=(count, len(model.errors)))
