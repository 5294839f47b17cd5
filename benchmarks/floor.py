"""The floor: no solution that meets epsilon under normal errors beats the exact counterpart on the ball of radius
Φ⁻¹(1 − epsilon), because a convex set with probability 1 − epsilon > ½ contains that ball.
"""

from typing import NamedTuple

import numpy as np

import rcli
from formats.arrays import Terms, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import Constraints
from rcli.api.inputs import as_resolved
from rcli.counterpart.robust import counterpart_of
from rcli.solvers.engine import Engine

ROUNDS = 40
LARGE_ROUNDS = 6
LARGE = 100  # members of a matrix past which dense cuts solve too slowly, and worst points take their place
STARTS = 12
STEPS = 15  # of the search for cuts, for each cone in each round
BROKEN = 1e-3  # the share of its margin by which a cut must fail to be worth adding


class Floor(NamedTuple):
    objective: float | None
    source: str


def floor(problem, items, omega, seconds):
    sidecar = {"omega": omega, "uncertain": items}
    try:
        report = rcli.solve(problem, sidecar, method="exact", time_limit=seconds, diagnose=False)
    except InputError:  # It refuses the cones that have no exact form.
        return by_cuts(counterpart_of(as_resolved(problem, sidecar, None, {})).conic, omega, seconds)
    return Floor(report["objective"] if report["status"] == "optimal" else None, "`exact`")


def by_cuts(model, omega, seconds):
    """Each y in the dual cone demands y·A(x) ≥ Ω·‖(y·R_j(x))_j‖, so every round's optimum is a floor."""
    assert not len(model.general), "Each direction must move one number."
    problem = model.problem
    engine = Engine(time_limit=seconds)
    random = np.random.default_rng(0)
    builder = Builder(problem)
    found = Floor(None, "")
    # The only dual vector of a linear row is its sign.
    for k in model.constraint[problem.constraints.linear[model.constraint]]:
        sign = -1.0 if problem.constraints.kind[k] == Kind.LE else 1.0
        add_cut(builder, model, k, np.array([sign]), omega)
    large = model.constraint[problem.constraints.size[model.constraint] > LARGE]
    large = large[problem.constraints.kind[large] == Kind.PSD]
    for number in range(1 + (LARGE_ROUNDS if len(large) else ROUNDS)):
        answer = engine.solve(builder.build())
        if answer.status == "infeasible":
            return Floor(problem.sense * np.inf, "cuts")
        if answer.status != "optimal":
            break
        cuts = list(broken_cuts(model, answer.x, omega, random))
        if not cuts:
            return Floor(answer.objective, "cuts")
        found = Floor(answer.objective, f"{number} rounds")
        copied = set()
        for k, y in cuts:
            if k not in large:
                add_cut(builder, model, k, y, omega)
            elif k not in copied:
                copied.add(k)
                add_worst_point(builder, model, k, y, answer.x, omega)
    return found


def broken_cuts(model, x, omega, random):
    """Alternate between the ball's worst point for y and the cone's normal y at that point. The worst come first."""
    problem = model.problem
    entries = model.entries
    values = problem.row_values(x)
    spreads = omega * np.sqrt(sums(entries.row, (entries.value * np.append(x, 1)[entries.col]) ** 2, len(values)))
    for cone, index, members in problem.cone_groups(model.constraint):
        value = values[members][:, None]
        spread = spreads[members][:, None]
        # Starts far outside the ball reach normals that the nominal slack doesn't point to.
        noise = np.geomspace(0.3, 100, STARTS)[:, None] * random.standard_normal((len(members), STARTS, cone.size))
        y = cone.gradient(value + spread * noise)
        for _ in range(STEPS):
            margin = np.linalg.norm(spread * y, axis=-1, keepdims=True)
            y = cone.gradient(value - spread**2 * y / np.maximum(margin, 1e-150))
        margin = np.linalg.norm(spread * y, axis=-1)
        short = (1 - BROKEN) * margin - (value * y).sum(axis=-1) - 1e-7 * np.abs(value * y).sum(axis=-1)
        for k in np.flatnonzero(short.max(axis=1) > 1e-9):
            kept = []
            for start in np.argsort(-short[k])[: np.count_nonzero(short[k] > 1e-9)]:
                unit = y[k, start] / np.linalg.norm(y[k, start])
                if all(unit @ other < 0.99 for other in kept):
                    kept.append(unit)
                    yield index[k], unit


def add_cut(builder, model, k, y, omega):
    """The errors on one variable share a member of the cut's cone, which keeps it small."""
    rows = model.problem.rows(np.array([k]))
    head = model.problem.terms(rows)
    entries = model.entries.pick(rows)
    columns, member = np.unique(entries.col, return_inverse=True)
    tail = omega * np.sqrt(sums(member, (y[entries.row] * entries.value) ** 2, len(columns)))
    builder.add(
        Constraints.new(1, Kind.Q, size=1 + len(columns)),
        Terms.of(0, head.col, y[head.row] * head.value),
        Terms.of(1 + np.arange(len(columns)), columns, tail),
    )


def add_worst_point(builder, model, k, y, x, omega):
    """The whole cone again, with the data of the ball that is worst for y at x."""
    problem = model.problem
    rows = problem.rows(np.array([k]))
    entries = model.entries.pick(rows)
    slope = y[entries.row] * entries.value * np.append(x, 1)[entries.col]
    builder.add(
        Constraints.new(1, problem.constraints.kind[k], size=len(rows)),
        problem.terms(rows),
        entries.scaled(-omega * slope / np.linalg.norm(slope)),
    )
