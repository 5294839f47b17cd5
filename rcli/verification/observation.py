"""Judge what has been observed so far."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, mask, sums
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import Uncertainty
from rcli.solvers.engine import Engine
from rcli.verification.evaluate import evaluate
from rcli.verification.limited_sets import split_problem
from rcli.verification.point import Cut
from rcli.verification.tolerance import judged

_ROOM = 1e-6  # in units of each error


def outside_the_set(uncertainty: Uncertainty, balls: Balls, error: Array, change: Array) -> bool:
    """Whether no point of the largest set has these ξ, whatever the errors that are still to come."""
    sized = np.flatnonzero(~uncertainty.equality) if not uncertainty.equality.all() else np.arange(len(balls))
    if not len(sized) or not len(error):
        return False
    ball = balls[sized[[balls.radius[sized].argmax()]]]
    unit = uncertainty.errors.units()[error]
    seen = sp.diags_array(1 / unit) @ uncertainty.errors.spread()[error]
    rows = [seen, -seen]
    bounds = [change / unit + _ROOM, -change / unit + _ROOM]
    if uncertainty.cuts:
        rows.append(uncertainty.cuts.limits.matrix)
        bounds.append(uncertainty.cuts.limits.bound)
    if uncertainty.scenario_count.any():  # u ≥ 0 and Σu ≥ 1, inside the unit l1 ball
        rows += [-sp.eye_array(seen.shape[1]), sp.csr_array(-np.ones((1, seen.shape[1])))]
        bounds += [np.zeros(seen.shape[1]), np.array([_ROOM - 1])]
    cut = Cut(0, sp.vstack(rows, format="csr"), np.concatenate(bounds), 1.0)
    return Engine().solve(split_problem(np.zeros(2 * seen.shape[1]), ball, cut)).status == "infeasible"


def broken_by_now(uncertainty: Uncertainty, x: Array, error: Array, change: Array) -> Array:
    """The targets that fail, among those whose errors are all known."""
    observed = uncertainty.observed()
    point = judged(evaluate(observed, x, None))
    known = mask(error, len(observed.errors))
    values = np.zeros(len(known))
    values[error] = change
    undecided = sums(point.owner, ~known[point.error], len(point)) > 0
    broken = point.broken(point.values + values[point.error] @ point.moves)
    return np.flatnonzero(broken & ~undecided & ~uncertainty.targets.objective)
