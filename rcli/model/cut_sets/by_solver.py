"""Optimise over a ball that limits cut: {u in the ball : P·u ≤ q}, written with u = u⁺ − u⁻."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem, Variables
from rcli.model.limits import Limits
from rcli.model.sets.ball import Balls

_LIMIT_TOLERANCE = 1e-8  # how far a solver's u may be past a limit, as a share of the radius


class Loss(NamedTuple):
    u: Floats  # the point with the largest loss found; zero if the solver found none
    upper_bound: float  # proven for every point of the set


def largest_loss(up: Floats, down: Floats, ball: Balls, cut: Limits) -> Loss:
    """Maximise up·u⁺ + down·u⁻ over the cut set."""
    from rcli.solvers.backends.running import run_solver
    from rcli.solvers.choose import SOLVERS

    count = len(up)
    scale = float(np.abs([up, down]).max(initial=0))
    if not scale or not ball.radius[0]:
        return Loss(np.zeros(count), 0.0)
    problem = problem_over_cut_set(-np.append(up, down) / scale, ball, cut)
    solver = SOLVERS["highs" if problem.constraints.linear.all() else "clarabel"]
    upper_bound = math.inf
    for options in solver.attempts[1::-1]:  # the tighter tolerances first
        claim = run_solver(solver, solver.lower(problem).problem, options, math.inf)
        multipliers = np.zeros(len(cut.bound))
        if claim.z is not None:
            multipliers = scale * np.maximum(claim.z[: len(cut.bound)], 0)
        upper_bound = min(upper_bound, _dual_bound(up, down, ball, cut, multipliers))
        if claim.status == "solved" and claim.x is not None:
            u = claim.x[:count] - claim.x[count : 2 * count]
            if (cut.matrix @ u <= cut.bound + _LIMIT_TOLERANCE * ball.radius[0]).all():
                return Loss(u, upper_bound)
    return Loss(np.zeros(count), upper_bound)


def _dual_bound(up: Floats, down: Floats, ball: Balls, cut: Limits, multipliers: Floats) -> float:
    """q·λ + the largest (up − P'λ)·u⁺ + (down + P'λ)·u⁻ on the whole ball.

    That bounds the loss for any λ ≥ 0, so the proof doesn't rest on the solver.
    """
    priced = multipliers @ cut.matrix
    slope = np.maximum(np.maximum(up - priced, down + priced), 0)
    return float(cut.bound @ multipliers + ball.support(slope, np.zeros(len(slope), int))[0])


def problem_over_cut_set(costs: Floats, ball: Balls, cut: Limits) -> Problem:
    """Minimise costs·(u⁺, u⁻) over the cut set. The limits are the first rows."""
    order = float(ball.order[0])
    radius = float(ball.radius[0])
    count = len(costs) // 2
    rows = Constraints.new(len(cut.bound), Kind.GE)
    matrix = sp.hstack([-cut.matrix, cut.matrix], format="csr")
    builder = Builder(Problem(Variables.new(len(costs), lower=0), rows, matrix, cut.bound, costs))

    each = np.arange(count)
    magnitude = Terms.of(np.tile(each, 2), np.arange(2 * count), 1)  # row j is u⁺_j + u⁻_j, which stands for |u_j|
    box = Terms.of(each, CONSTANT, min(radius, ball.box[0]))
    builder.add(Constraints.new(count, Kind.GE), magnitude.scaled(-1), box)

    head = Terms.of(0, CONSTANT, radius)
    row_zero = np.zeros(count, int)
    if order == 1:
        builder.add(Constraints.new(1, Kind.GE), head, magnitude.scaled(-1).moved(row_zero))
    elif order == 2:
        builder.add_cones(Constraints.new(1, Kind.Q, size=count + 1), [head], magnitude)
    elif order < math.inf:  # ‖u‖_p ≤ r is Σ t_j ≤ r with t_j·r^(p − 1) ≥ |u_j|^p.
        t = Terms.of(each, builder.add_variables(count), 1)
        builder.add(Constraints.new(1, Kind.GE), head, t.scaled(-1).moved(row_zero))
        cones = Constraints.new(count, Kind.POW, size=3, weights=builder.weights_index((1.0, order - 1)))
        builder.add_cones(cones, [t, head.pick(row_zero), magnitude])
    return builder.build()
