"""The bound that a solution's real slack gives, usually far below the one promised. See docs/guarantees.md."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtr

from formats.arrays import Array
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.feasibility import FEASIBILITY
from rcli.choices import BOUNDED
from rcli.counterpart import bounds
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.model.sets.ball import Balls
from rcli.verification.point import Point
from rcli.verification.tolerance import judged

_ROUNDING = 1e-2  # the share of the allowance that counts as slack, so that a margin of −1e-12 isn't certain failure


def bounds_at_solution(point: Point, distribution: Array, tolerance: float = FEASIBILITY) -> Array:
    """NaN where no law is assumed."""
    point = judged(point, tolerance, _ROUNDING)
    bounded = np.isin(distribution, BOUNDED)
    lawless = (distribution == "empirical") | point.limited
    any_law = distribution == "any"
    value = point.values[point.start[:-1]]
    sigma = point.linear_spread(2)
    reach = point.linear_spread(1)
    result = np.zeros(len(point))
    with np.errstate(all="ignore"):
        for room in (value - point.lower, point.upper - value):
            rho = np.where(sigma > 0, room / sigma, np.where(room >= 0, np.inf, -np.inf))
            hoeffding = np.where(room >= reach, 0, np.exp(-(np.maximum(rho, 0) ** 2) / 2))
            result += np.select([bounded, any_law], [hoeffding, 1 / (1 + np.maximum(rho, 0) ** 2)], ndtr(-rho))
    for region, index, members in (shape.among(~lawless) for shape in point.shapes):
        for k, values in zip(index, point.values[members], strict=True):
            result[k] = _conic(*region.as_cone(values, point.moves_of(k)), bool(bounded[k]), bool(any_law[k]))
    return np.select([point.off, lawless], [0, np.nan], np.minimum(result, 1))


def _conic(cone: Cone, slack: Array, moves: sp.csr_array, bounded: bool, any_law: bool) -> float:
    """The bounds hold for any center, and the slack itself is the best one: from there, the margin is 1."""
    if not moves.nnz:
        return float(cone.depth(slack, cone.center) < 0)
    if not cone.depth(slack, cone.center) > 1e-12 * np.abs(slack).max() > 1e-100:
        return 1.0
    s = cone.row_norms(moves, slack)
    if (bounded and s.sum() <= 1) or not (length := float(np.linalg.norm(s))):
        return 0.0
    risk = bounds.Risk(cone.alpha, cone.rank, bounded=bounded, any_law=any_law)
    found = [bounds.guarantee(risk, 1 / length)[0]]
    if any_law:
        return found[0] or 1.0
    at = ConeAtPoint(cone, slack, moves, Balls(np.array([2.0]), np.ones(1), np.full(1, np.inf)))
    found += [form.risk_at(at, bounded) for form in every_form()]
    if square := cone.square_norm(moves, slack):
        found.append(bounds.rank(risk, 1 / math.sqrt(abs(square))))
    if cone.rank and not bounded:
        found.append(_remark_one(cone, slack, moves))
    return min((bound for bound in found if bound is not None), default=1.0)


def _remark_one(cone: Cone, slack: Array, moves: sp.csr_array) -> float | None:
    """Bound (18) to the power trace/λmax of the directions' Gram matrix, the step that its proof gives away."""
    if isinstance(cone, Semidefinite):
        moves = moves @ sp.diags_array(np.where(cone.nonnegative, 1, math.sqrt(2)))
        alpha = 1.0
    else:
        alpha = cone.alpha if cone.nonnegative[moves.indices].any() else 1.0
    trace = float(moves.data @ moves.data)
    magnitude = abs(moves)
    # The largest absolute row sum is at least λmax, and equals it for per-entry directions.
    largest = min(float((magnitude.T @ magnitude.sum(axis=1)).max()), trace)
    if not largest:
        return None
    single = bounds.paper(bounds.Risk(alpha), float(cone.depth(slack, cone.center)) / math.sqrt(trace))
    return None if single is None else single ** (trace / largest)
