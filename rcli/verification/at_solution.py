"""The bound from a solution's real slack, usually far below the one promised. See docs/explanation/guarantees.md."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.special import ndtr

from formats.arrays import Flags, Floats
from formats.cones import Cone
from formats.cones.semidefinite import Semidefinite
from formats.feasibility import FEASIBILITY
from rcli.choices import BOUNDED
from rcli.counterpart import bounds
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.model.sets.ball import Balls
from rcli.verification.point import Point
from rcli.verification.regions import is_strictly_inside
from rcli.verification.tolerance import ROUNDING_SHARE, with_tolerance

_SMALLEST_SLACK = 1e-88  # A smaller one counts as zero: moves divided by it could overflow when squared.


def bounds_at_solution(point: Point, distribution: NDArray[np.str_], tolerance: float = FEASIBILITY) -> Floats:
    """A bound on each target's chance of failing; NaN where no law is assumed."""
    point = with_tolerance(point, tolerance, ROUNDING_SHARE)
    bounded = np.isin(distribution, BOUNDED)
    any_law = distribution == "any"
    no_law = (distribution == "empirical") | point.limited
    bound = _bounds_of_rows(point, bounded, any_law)
    for shape in point.shapes:
        region, targets, members = shape.among(~no_law)
        for k, values in zip(targets, point.values[members], strict=True):
            cone, slack, moves = region.as_cone(values, point.moves_of(k))
            bound[k] = _bound_of_cone(cone, slack, moves, bool(bounded[k]), bool(any_law[k]))
    return np.select([point.off, no_law], [0, np.nan], np.minimum(bound, 1))


def linear_tail(rho: Floats, bounded: Flags, any_law: Flags) -> Floats:
    """The bound for a linear row whose slack is ρ standard deviations.

    It is Hoeffding's exp(−ρ²/2) for bounded errors, Cantelli's 1/(1 + ρ²) for any law, and Φ(−ρ) for normal errors.
    """
    square = np.maximum(rho, 0) ** 2
    return np.select([bounded, any_law], [np.exp(-square / 2), 1 / (1 + square)], ndtr(-rho))


def _bounds_of_rows(point: Point, bounded: Flags, any_law: Flags) -> Floats:
    """The sum of the bounds at a row's two ends. For a target that isn't linear, it means nothing."""
    value = point.values[point.start[:-1]]
    sigma = point.slope_norms(2)
    largest_move = point.slope_norms(1)  # of bounded errors
    bound = np.zeros(len(point))
    with np.errstate(all="ignore"):
        for slack in (value - point.lower, point.upper - value):
            rho_if_certain = np.where(slack >= 0, np.inf, -np.inf)
            rho = np.where(sigma > 0, slack / sigma, rho_if_certain)
            out_of_reach = bounded & (slack >= largest_move)
            bound += np.where(out_of_reach, 0, linear_tail(rho, bounded, any_law))
    return bound


def _bound_of_cone(cone: Cone, slack: Floats, moves: sp.csr_array, bounded: bool, any_law: bool) -> float:
    """The least of the known bounds.

    They hold for any center V, and the slack itself is the best one. From there the margin is 1, so ρ = 1/‖s‖₂.
    """
    if not moves.nnz:
        return 1.0 if cone.depth(slack, cone.center) < 0 else 0.0
    if not is_strictly_inside(cone, slack) or np.abs(slack).max() <= _SMALLEST_SLACK:
        return 1.0
    s = cone.row_norms(moves, slack)
    if bounded and s.sum() <= 1:  # The margin covers the whole unit box.
        return 0.0
    length = float(np.linalg.norm(s))
    if not length:
        return 0.0

    risk = bounds.Risk(cone.alpha, cone.rank, bounded=bounded, any_law=any_law)
    by_radius, _ = bounds.guarantee(risk, 1 / length)
    if any_law:
        return by_radius or 1.0
    unit_ball = Balls(order=np.array([2.0]), radius=np.ones(1), box=np.full(1, np.inf))
    at = ConeAtPoint(cone, slack, moves, unit_ball)
    found = [by_radius, *(form.risk_at(at, bounded) for form in every_form())]
    variance = cone.square_norm(moves, slack)  # ‖ΣR_j²‖, which is at most ‖s‖₂²
    if variance:
        found.append(bounds.rank(risk, 1 / math.sqrt(abs(variance))))
    if cone.rank and not bounded:
        found.append(_remark_one(cone, slack, moves))
    return min((bound for bound in found if bound is not None), default=1.0)


def _remark_one(cone: Cone, slack: Floats, moves: sp.csr_array) -> float | None:
    """The paper's Remark 1: its bound (18), to the power trace/λmax of the directions' Gram matrix."""
    if isinstance(cone, Semidefinite):
        # In the Frobenius norm, an entry off the diagonal counts twice.
        moves = moves @ sp.diags_array(np.where(cone.nonnegative, 1, math.sqrt(2)))
        alpha = 1.0
    else:
        head_moves = cone.nonnegative[moves.indices].any()
        alpha = cone.alpha if head_moves else 1.0
    trace = float(moves.data @ moves.data)
    magnitude = abs(moves)
    # The largest absolute row sum is at least λmax, and equals it for per-entry directions.
    row_sums = magnitude.T @ magnitude.sum(axis=1)
    lambda_max = min(float(row_sums.max()), trace)
    if not lambda_max:
        return None
    rho = float(cone.depth(slack, cone.center)) / math.sqrt(trace)
    bound = bounds.paper(bounds.Risk(alpha), rho)
    return None if bound is None else bound ** (trace / lambda_max)
