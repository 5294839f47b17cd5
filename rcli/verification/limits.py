"""Proofs and worst cases for the targets whose sets `limits` cut."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from formats.cones import Cone, Kind, make_cone
from formats.limits import limit
from rcli.model.cut_sets.by_solver import largest_loss
from rcli.model.sets.ball import Balls
from rcli.model.sets.vertices import MOST_CUT_ERRORS, budget_of, cut_vertices, vertex_count
from rcli.verification.point import Cut, Point
from rcli.verification.regions import ConeRegion, Region, is_strictly_inside

_STARTS = 8  # of the search in a cone; few, since each step is a solve
_STEPS = 15
_CONVERGED = 1e-4  # a step in u that ends a descent


def prove_within_limits(point: Point, lenient: Point, ball: Balls, cut: Cut) -> tuple[float, bool]:
    """A margin that no point of the cut set goes below, and whether `lenient` is proven to hold on that set."""
    k = cut.target
    region = point.region_of(k)
    if region is None:
        margin = _least_margin_of_row(point, ball, cut)
        allowance = lenient.margins_of(k, np.zeros(1)) - point.margins_of(k, np.zeros(1))
        return margin, bool(margin + allowance >= 0)

    members = point.members_of(k)
    slack = (lenient.values / lenient.factor)[members]  # with its tolerance, but in the user's units
    moves = point.moves_of(k).toarray()
    if isinstance(region, ConeRegion):
        cone = region.cone
        loss = _largest_loss_in_cone(cone, moves, cone.center, ball, cut)
        margin = float(cone.depth(point.values[members], cone.center)) - loss
    else:
        cone, slack, moves = _as_rotated_cone(slack, moves, cut.balance)
        loss = _largest_loss_in_cone(cone, moves, cone.center, ball, cut)
        margin = -math.inf  # A depth in that cone is not in the units of the quadratic row.
    if cone.depth(slack, cone.center) >= loss or _holds_on_cut_polytope(cone, slack, moves, ball, cut):
        return margin, True
    # With the slack itself as the center, the depth is 1.
    return margin, is_strictly_inside(cone, slack) and _largest_loss_in_cone(cone, moves, slack, ball, cut) <= 1


def _holds_on_cut_polytope(cone: Cone, slack: Floats, moves: Floats, balls: Balls, cut: Cut) -> bool:
    """Whether it holds at every vertex, if they can be listed."""
    ball = balls.ball(0)
    count = len(moves)
    if count > MOST_CUT_ERRORS or vertex_count(count, budget_of(ball, count)) * cone.size > limit("exact_size"):
        return False
    points = cut_vertices(ball, cut.set.limits.matrix.toarray(), cut.set.limits.bound)
    return bool((cone.depth(slack + points @ moves, cone.center) >= 0).all())


def _ends_of_row(point: Point, k: int) -> list[tuple[Floats, float]]:
    """For each finite end of a linear target: how far each direction moves the row toward it, and the slack there."""
    slope = point.moves_of(k).toarray()[:, 0]
    value = point.values[point.start[k]]
    ends = [(slope, point.upper[k] - value), (-slope, value - point.lower[k])]
    return [(toward, slack) for toward, slack in ends if np.isfinite(slack)]


def _least_margin_of_row(point: Point, ball: Balls, cut: Cut) -> float:
    ends = _ends_of_row(point, cut.target)
    margins = [slack - cut.set.largest(toward, ball).upper_bound for toward, slack in ends]
    return min([math.inf, *margins])


def _largest_loss_in_cone(cone: Cone, moves: Floats, center: Floats, ball: Balls, cut: Cut) -> float:
    """A bound on the depth that the set takes away, by depth(Σ u_j·R_j) ≥ Σ u⁺_j·depth(R_j) + u⁻_j·depth(−R_j)."""
    return largest_loss(-cone.depth(moves, center), -cone.depth(-moves, center), ball, cut.set.limits).upper_bound


def _as_rotated_cone(slack: Floats, moves: Floats, balance: float) -> tuple[Cone, Floats, Floats]:
    """g ≥ ‖a‖² as 2·(g/λ√2)·(λ/√2) ≥ ‖a‖², where λ is `balance`. Returns that cone, its slack and its moves."""
    unit = balance * math.sqrt(2)
    slack = np.concatenate([[slack[0] / unit, unit / 2], slack[1:]])
    moves = np.column_stack([moves[:, 0] / unit, np.zeros(len(moves)), moves[:, 1:]])
    return make_cone(Kind.QR, len(slack)), slack, moves


def worst_within_limits(point: Point, balls: Balls, seed: int) -> Floats:
    """The worst u found for each target that limits reach, and zero for the others. For a linear row it is exact."""
    u = np.zeros(len(point.owner))
    random = np.random.default_rng(seed)
    for cut in point.cuts:
        k = cut.target
        region = point.region_of(k)
        moves = point.moves_of(k)
        ball = balls[k : k + 1]
        count = moves.shape[0]
        candidates = [np.zeros(count)]
        if region is None:
            candidates += [cut.set.largest(toward, ball).u for toward, _ in _ends_of_row(point, k)]
        else:
            values = point.values[point.members_of(k)]
            for distance in range(_STARTS):  # The first start is zero, and the later ones lie ever further out.
                start = distance * ball.extreme(random.standard_normal(count), np.zeros(count, int))
                candidates.append(_descend(region, values, moves, start, ball, cut))
        margins = point.margins_of(k, np.array(candidates) @ moves)
        u[point.directions_of(k)] = candidates[int(margins.argmin())]
    return u


def _descend(region: Region, values: Floats, moves: sp.csr_array, u: Floats, ball: Balls, cut: Cut) -> Floats:
    """Step to the cut set's worst point for the present gradient, until u settles."""
    for _ in range(_STEPS):
        slope = -(moves @ region.gradient(values + u @ moves))
        previous = u
        u = cut.set.largest(slope, ball).u
        if np.allclose(previous, u, atol=_CONVERGED):
            break
    return u
