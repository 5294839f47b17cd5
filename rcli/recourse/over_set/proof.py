"""Find the point of the set with the largest shortfall by a MILP, whose every bound follows from the data.

The cost is one more row, held to a level. By duality, the least total shortfall of W·y + h + H·u ≥ 0 is

    max  −π·(h + H·u) + α·lower − β·upper     with  W'π + α − β = 0,  0 ≤ π ≤ 1,  α ≥ 0  and  β ≥ 0

If that is zero on the whole set, the plan always has a recourse that costs no more than the level.
"""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Indices, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.feasibility import FEASIBILITY, NEAR_ZERO
from formats.problem import Constraints, Problem, Variables
from rcli.recourse.over_set.linear import Stopped, check_time
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.second_stage import Rows, SecondStage
from rcli.solvers.backends.running import run_solver
from rcli.solvers.choose import SOLVERS
from rcli.solvers.engine import Engine

# A point with half of the largest shortfall will do.
_OPTIONS = {"mip_rel_gap": 1.0, "mip_abs_gap": FEASIBILITY / 10, "mip_feasibility_tolerance": 1e-8}
# The climbs have done the heuristics' work.
_OPTIONS |= {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")}
_ALWAYS_TIGHT = 1e-9  # A limit that never has more slack than this is an equality.


def counterexample(stage: SecondStage, polytope: Polytope, level: float, engine: Engine) -> Floats | None:
    """A point with no recourse within the level, or None. An infinite level asks only for a recourse."""
    rows = _with_cost_row(stage, level) if np.isfinite(level) else stage.rows
    builder = Builder(_dual(rows, stage.lower, stage.upper))
    gains = sp.csr_array(-(rows.H @ polytope.lift).T)  # by v and π
    v, sizes = (_optimal_point if polytope.is_cut else _chosen_vertex)(builder, polytope, gains)
    problem = builder.build()
    claim = run_solver(SOLVERS["highs"], problem, _OPTIONS, engine.seconds)
    if claim.status != "solved" or claim.x is None:
        check_time(engine)
        raise Stopped("limit" if claim.status == "limit" else "failed", "HiGHS didn't finish the worst case.")
    bound = problem.objective_value(claim.x) if claim.bound is None else claim.bound  # An LP has none.
    if -bound <= FEASIBILITY:
        return None
    point = np.where(problem.variables.integer, claim.x.round(), claim.x)
    return polytope.lift @ (sizes @ point[v])


def _with_cost_row(stage: SecondStage, level: float) -> Rows:
    """It is in units of the largest cost, unless that is a penalty which dwarfs the level."""
    costs = np.abs(np.append(stage.d, stage.f))
    if not costs.any():
        return stage.rows
    scale = np.clip(abs(level) / stage.unit, NEAR_ZERO * costs[costs > 0].min(), costs.max())
    scale = max(scale, FEASIBILITY * costs.max())
    W, h, H = stage.rows
    return Rows(
        sp.vstack([W, sp.csr_array(-stage.d[None] / scale)], format="csr"),
        np.append(h, (level - stage.constant) / stage.unit / scale),
        sp.vstack([H, sp.csr_array(-stage.f[None] / scale)], format="csr"),
    )


def _dual(rows: Rows, lower: Floats, upper: Floats) -> Problem:
    """At u = 0, as a minimum. The π come first."""
    identity = sp.eye_array(len(lower), format="csc")
    has_lower = np.isfinite(lower)
    has_upper = np.isfinite(upper)
    A = sp.hstack([rows.W.T, identity[:, has_lower], -identity[:, has_upper]], format="csr")
    c = np.concatenate([rows.h, -lower[has_lower], upper[has_upper]])
    variables = Variables.new(len(c), lower=0, upper=np.where(np.arange(len(c)) < len(rows.h), 1, np.inf))
    return Problem(variables, Constraints.new(len(lower), Kind.EQ), A, np.zeros(len(lower)), c)


def _chosen_vertex(builder: Builder, polytope: Polytope, gains: sp.csr_array) -> tuple[Indices, Floats]:
    """Binaries pick the v that are 1, and the one that takes the budget's fraction. Returns them, and their sizes."""
    whole, fraction = divmod(polytope.budget, 1)
    choices = [(1.0, whole), (fraction, 1.0)] if fraction else [(1.0, whole)]
    count = gains.shape[0]
    picked = []
    for size, most in choices:
        chosen = builder.add_variables(count, lower=0, upper=1, integer=True)
        builder.add_costs(Terms.of(0, _products(builder, gains, chosen), -size))
        builder.add(Constraints.new(1, Kind.LE), Terms.of(0, chosen, 1), Terms.of(0, CONSTANT, -most))
        picked.append(chosen)
    uses = [_terms(abs(polytope.lift), chosen) for chosen in picked]
    builder.add(Constraints.new(len(polytope), Kind.LE), *uses, Terms.of(np.arange(len(polytope)), CONSTANT, -1))
    return np.array(picked), np.array([size for size, _ in choices])


def _optimal_point(builder: Builder, polytope: Polytope, gains: sp.csr_array) -> tuple[Indices, Floats]:
    """The optimality conditions of max {g·v : A·v ≤ b}, whose value is b·λ.

    At any point of the set, Σ λ_i·slack_i is what g·v falls short of that value. So λ_i is at most the range of g·v
    over the largest slack of row i. A row that never has slack needs neither a bound nor a binary.
    """
    A = polytope.lifted.matrix
    b = polytope.lifted.bound
    slack = b - np.array([row @ polytope.lifted_extreme(-row) for row in A.toarray()])
    steepest = np.sort(abs(gains).sum(axis=1))[::-1]
    widest = float(steepest @ np.clip(2 * polytope.budget - np.arange(len(steepest)), 0, 1))

    v = builder.add_variables(A.shape[1], lower=0, upper=1)
    multiplier = builder.add_variables(len(b), lower=0)
    builder.add_costs(Terms.of(0, multiplier, -b))
    builder.add(Constraints.new(len(b), Kind.LE), _terms(A, v), Terms.of(np.arange(len(b)), CONSTANT, -b))
    builder.add(Constraints.new(len(v), Kind.EQ), _terms(A.T, multiplier), _terms(-gains, np.arange(gains.shape[1])))

    loose = np.flatnonzero(slack > _ALWAYS_TIGHT)
    each = np.arange(len(loose))
    tight = builder.add_variables(len(loose), lower=0, upper=1, integer=True)
    priced = Terms.of(each, multiplier[loose], slack[loose])
    builder.add(Constraints.new(len(loose), Kind.LE), priced, Terms.of(each, tight, -widest))
    room = Terms.of(each, CONSTANT, slack[loose] - b[loose])
    builder.add(Constraints.new(len(loose), Kind.GE), _terms(A[loose], v), room, Terms.of(each, tight, -slack[loose]))
    # This is implied, but it tightens the relaxation.
    builder.add(Constraints.new(1, Kind.GE), Terms.of(0, _products(builder, gains, v), 1), Terms.of(0, multiplier, -b))
    return v[None], np.ones(1)


def _products(builder: Builder, gains: sp.csr_array, v: Indices) -> Indices:
    """Variables that are at most (gains·π)·v where v is 0 or 1, by McCormick's envelope."""
    least = gains.minimum(0).sum(axis=1)
    most = gains.maximum(0).sum(axis=1)
    each = np.arange(len(v))
    products = builder.add_variables(len(v), lower=least, upper=most)
    below = Terms.of(each, products, -1)
    builder.add(Constraints.new(len(v), Kind.GE), below, Terms.of(each, v, most))
    gain = _terms(gains, np.arange(gains.shape[1]))
    builder.add(
        Constraints.new(len(v), Kind.GE), below, gain, Terms.of(each, v, least), Terms.of(each, CONSTANT, -least)
    )
    return products


def _terms(matrix: sp.sparray, columns: Indices) -> Terms:
    cells = sp.coo_array(matrix)
    return Terms.of(cells.row, columns[cells.col], cells.data)
