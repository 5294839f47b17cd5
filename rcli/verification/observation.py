"""Judge what has been observed so far: the ξ that `known` numbers have the values `change`."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, mask
from rcli.model.cut_sets.by_solver import problem_over_cut_set
from rcli.model.limits import Limits
from rcli.model.plan import Plan
from rcli.model.sets.ball import Balls
from rcli.model.uncertain import UncertainModel
from rcli.solvers.engine import Engine
from rcli.verification.evaluate import evaluate
from rcli.verification.tolerance import with_tolerance

_TOLERANCE = 1e-6  # on an observation, in units of its error


def outside_the_set(model: UncertainModel, balls: Balls, known: Indices, change: Floats) -> bool:
    """Whether no u of the largest set has (L·u)[known] = change, whatever the errors that are still to come."""
    if not len(balls) or not len(known):
        return False
    ball = _largest_ball(model, balls)
    unit = model.errors.units()[known]
    L = sp.diags_array(1 / unit) @ model.errors.spread()[known]
    count = L.shape[1]
    rows = [L, -L]
    bounds: list[Floats] = [change / unit + _TOLERANCE, -change / unit + _TOLERANCE]
    if model.target_limits:
        rows.append(model.target_limits.limits.matrix)
        bounds.append(model.target_limits.limits.bound)
    if model.scenario_count.any():  # Their mixtures are the u with ‖u‖₁ ≤ 1, u ≥ 0 and Σu ≥ 1.
        ball = Balls(order=np.ones(1), radius=np.ones(1), box=np.full(1, np.inf))
        rows += [-sp.eye_array(count), sp.csr_array(-np.ones((1, count)))]
        bounds += [np.zeros(count), np.array([_TOLERANCE - 1])]
    cut = Limits(sp.vstack(rows, format="csr"), np.concatenate(bounds))
    return Engine().solve(problem_over_cut_set(np.zeros(2 * count), ball, cut)).status == "infeasible"


def _largest_ball(model: UncertainModel, balls: Balls) -> Balls:
    """An equality holds for all errors, so its ball counts only where there is no other."""
    targets = np.arange(len(balls)) if model.equality.all() else np.flatnonzero(~model.equality)
    k = targets[balls.radius[targets].argmax()]
    return balls[k : k + 1]


def broken_by_now(model: UncertainModel, plan: Plan, known: Indices, change: Floats) -> Indices:
    """The targets that fail, among those whose errors are all known."""
    observed = model.observed()
    point = with_tolerance(evaluate(observed, plan, None))
    errors = np.zeros(len(observed.errors))
    errors[known] = change
    is_known = mask(known, len(errors))
    undecided = mask(point.owner[~is_known[point.error]], len(point))
    broken = point.broken(point.values + errors[point.error] @ point.moves)
    return np.flatnonzero(broken & ~undecided & ~model.targets.objective)
