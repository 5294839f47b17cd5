"""Worst cases and proofs on the sets that aren't symmetric: scenarios, and balls that limits cut."""

from __future__ import annotations

import math

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms
from formats.builder import Builder
from formats.cones import Kind, make_cone
from formats.problem import Constraints, Problem, Variables
from rcli.model.sets.ball import Balls
from rcli.verification.point import Cut, Point
from rcli.verification.regions import ConeRegion, Region
from rcli.verification.worst_case import WorstCase

_STARTS = 8
_STEPS = 15
_CELLS = 1 << 21


def _region_of(point: Point, k: int) -> Region | None:
    return next((shape.region for shape in point.shapes if k in shape.targets), None)


def _margins(point: Point, k: int, shifts: Array) -> Array:
    values = point.values[point.start[k] : point.start[k + 1]] + shifts
    region = _region_of(point, k)
    if region:
        return region.margin(values)
    return np.minimum(values[..., 0] - point.lower[k], point.upper[k] - values[..., 0])


def worst_scenarios(point: Point) -> WorstCase:
    """Each scenario is tried. One that moves nothing has no direction."""
    margin = np.full(len(point), np.inf)
    u = np.zeros(len(point.owner))
    for k in np.flatnonzero(point.scenarios).tolist():
        moves = point.moves_of(k)
        step = max(_CELLS // moves.shape[1], 1)
        found = [_margins(point, k, moves[low : low + step].toarray()) for low in range(0, moves.shape[0], step)]
        if moves.shape[0] < point.scenario_count[k]:
            found.append(_margins(point, k, np.zeros((1, moves.shape[1]))))
        each = np.concatenate(found)
        margin[k] = each.min()
        u[point.directions_of(k)] = np.arange(moves.shape[0]) == each.argmin()
    return WorstCase(margin, u)


def largest_loss(up: Array, down: Array, ball: Balls, cut: Cut) -> tuple[Array, float]:
    """Maximise up·u⁺ + down·u⁻ over the cut set. Returns the best u⁺ − u⁻ found, and a proven limit on the maximum."""
    from rcli.solvers.backends.running import run_solver
    from rcli.solvers.choose import SOLVERS

    count = len(up)
    scale = float(np.abs([up, down]).max(initial=0))
    if not scale or not ball.radius[0]:
        return np.zeros(count), 0.0
    problem = split_problem(-np.append(up, down) / scale, ball, cut)
    solver = SOLVERS["highs" if problem.constraints.linear.all() else "clarabel"]
    best = np.zeros(count)
    limit = math.inf
    for options in solver.attempts[1::-1]:  # the tighter tolerances first
        claim = run_solver(solver, solver.lower(problem).problem, options, math.inf)
        # Any multipliers give a limit, so the proof doesn't rest on the solver.
        weights = np.zeros(len(cut.bound)) if claim.z is None else scale * np.maximum(claim.z[: len(cut.bound)], 0)
        pull = weights @ cut.matrix
        left = np.maximum(np.maximum(up - pull, down + pull), 0)
        limit = min(limit, float(cut.bound @ weights + ball.support(left, np.zeros(count, int))[0]))
        if claim.status == "solved" and claim.x is not None:
            u = claim.x[:count] - claim.x[count : 2 * count]
            if (cut.matrix @ u <= cut.bound + 1e-8 * ball.radius[0]).all():
                return u, limit
    return best, limit


def split_problem(costs: Array, ball: Balls, cut: Cut) -> Problem:
    """The variables are u⁺ and u⁻, and the limits are the first rows."""
    order = float(ball.order[0])
    radius = float(ball.radius[0])
    count = len(costs) // 2
    rows = Constraints.new(len(cut.bound), Kind.GE)
    matrix = sp.hstack([-cut.matrix, cut.matrix], format="csr")
    builder = Builder(Problem(Variables.new(len(costs), lower=0), rows, matrix, cut.bound, costs))
    each = np.arange(count)
    size = Terms.of(np.tile(each, 2), np.arange(2 * count), 1)
    builder.add(Constraints.new(count, Kind.GE), size.scaled(-1), Terms.of(each, CONSTANT, min(radius, ball.box[0])))
    head = Terms.of(0, CONSTANT, radius)
    first = np.zeros(count, int)
    if order == 1:
        builder.add(Constraints.new(1, Kind.GE), head, size.scaled(-1).moved(first))
    elif order == 2:
        builder.add_cones(Constraints.new(1, Kind.Q, size=count + 1), [head], size)
    elif order < math.inf:
        share = Terms.of(each, builder.add_variables(count), 1)
        builder.add(Constraints.new(1, Kind.GE), head, share.scaled(-1).moved(first))
        cones = Constraints.new(count, Kind.POW, size=3, weights=builder.weights_index((1.0, order - 1)))
        builder.add_cones(cones, [share, head.pick(first), size])
    return builder.build()


def proven_within(point: Point, judged: Point, balls: Balls, cut: Cut) -> tuple[float, bool]:
    """A margin that no point of the cut set goes below, and whether the judged point holds there."""
    k = cut.target
    region = _region_of(point, cut.target)
    own = slice(point.start[k], point.start[k + 1])
    ball = balls[k : k + 1]
    moves = point.moves_of(k)
    if region is None:
        slope = moves.toarray()[:, 0]
        value = point.values[own][0]
        left = [math.inf]
        for sign, room in ((1, point.upper[k] - value), (-1, value - point.lower[k])):
            if np.isfinite(room):
                left.append(room - largest_loss(sign * slope, -sign * slope, ball, cut)[1])
        allowance = _margins(judged, k, np.zeros(1)) - _margins(point, k, np.zeros(1))
        return min(left), bool(min(left) + allowance >= 0)
    eased = (judged.values / judged.factor)[own]
    dense = moves.toarray()
    if isinstance(region, ConeRegion):
        cone = region.cone
        exact = point.values[own]
    else:  # g ≥ ‖a‖² is 2·(g/λ√2)·(λ/√2) ≥ ‖a‖².
        cone = make_cone(Kind.QR, region.size + 1)
        exact = None
        unit = cut.balance * math.sqrt(2)
        eased = np.concatenate([[eased[0] / unit, unit / 2], eased[1:]])
        dense = np.column_stack([dense[:, 0] / unit, np.zeros(len(dense)), dense[:, 1:]])
    loss = largest_loss(-cone.depth(dense, cone.center), -cone.depth(-dense, cone.center), ball, cut)[1]
    margin = -math.inf if exact is None else float(cone.depth(exact, cone.center)) - loss
    if cone.depth(eased, cone.center) >= loss:
        return margin, True
    if not cone.depth(eased, cone.center) > 1e-12 * np.abs(eased).max():
        return margin, False
    return margin, largest_loss(-cone.depth(dense, eased), -cone.depth(-dense, eased), ball, cut)[1] <= 1


def worst_uneven(point: Point, balls: Balls, seed: int) -> Array:
    """The worst u found for these targets. It is the worst of all for scenarios and for linear rows."""
    u = worst_scenarios(point).u
    random = np.random.default_rng(seed)
    for cut in point.cuts:
        k = cut.target
        region = _region_of(point, cut.target)
        moves = point.moves_of(k)
        ball = balls[k : k + 1]
        values = point.values[point.start[k] : point.start[k + 1]]
        found = [np.zeros(moves.shape[0])]
        if region is None:
            ends = [sign for sign, end in ((1, point.upper[k]), (-1, point.lower[k])) if np.isfinite(end)]
            slope = moves.toarray()[:, 0]
            found += [largest_loss(sign * slope, -sign * slope, ball, cut)[0] for sign in ends]
        for start in range(_STARTS if region else 0):
            assert region is not None
            trial = start * ball.extreme(random.standard_normal(moves.shape[0]), np.zeros(moves.shape[0], int))
            for _ in range(_STEPS):
                slope = -(moves @ region.gradient(values + trial @ moves))
                previous = trial
                trial = largest_loss(slope, -slope, ball, cut)[0]
                if np.allclose(previous, trial, atol=1e-4):
                    break
            found.append(trial)
        u[point.directions_of(k)] = found[int(_margins(point, k, np.array(found) @ moves).argmin())]
    return u
