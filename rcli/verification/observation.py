"""Judge what has been observed so far."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Floats, mask, sums
from rcli.model.plan import Plan
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.solvers.engine import Engine
from rcli.verification.evaluate import evaluate
from rcli.verification.limited_sets import split_problem
from rcli.verification.point import Cut
from rcli.verification.tolerance import judged

_ROOM = 1e-6  # in units of each error


def outside_the_set(model: UncertainModel, balls: Balls, error: Array, change: Array) -> bool:
    """Whether no point of the largest set has these ξ, whatever the errors that are still to come."""
    sized = np.flatnonzero(~model.equality) if not model.equality.all() else np.arange(len(balls))
    if not len(sized) or not len(error):
        return False
    ball = balls[sized[[balls.radius[sized].argmax()]]]
    unit = model.errors.units()[error]
    seen = sp.diags_array(1 / unit) @ model.errors.spread()[error]
    rows = [seen, -seen]
    bounds: list[Floats] = [change / unit + _ROOM, -change / unit + _ROOM]
    if model.target_limits:
        rows.append(model.target_limits.limits.matrix)
        bounds.append(model.target_limits.limits.bound)
    if model.scenario_count.any():  # Their mixtures are the u ≥ 0 with Σu ≥ 1 and ‖u‖₁ ≤ 1.
        ball = Balls(np.ones(1), np.ones(1), np.full(1, np.inf))
        rows += [-sp.eye_array(seen.shape[1]), sp.csr_array(-np.ones((1, seen.shape[1])))]
        bounds += [np.zeros(seen.shape[1]), np.array([_ROOM - 1])]
    cut = Cut(0, sp.vstack(rows, format="csr"), np.concatenate(bounds), 1.0)
    return Engine().solve(split_problem(np.zeros(2 * seen.shape[1]), ball, cut)).status == "infeasible"


def broken_by_now(model: UncertainModel, plan: Plan, error: Array, change: Array) -> Array:
    """The targets that fail, among those whose errors are all known."""
    observed = model.observed()
    point = judged(evaluate(observed, plan, None))
    known = mask(error, len(observed.errors))
    values = np.zeros(len(known))
    values[error] = change
    undecided = sums(point.owner, ~known[point.error], len(point)) > 0
    broken = point.broken(point.values + values[point.error] @ point.moves)
    return np.flatnonzero(broken & ~undecided & ~model.targets.objective)
