"""Check a solver's claim against our own copy of the problem. docs/solvers.md states the tests."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, maxima, sums
from formats.problem import OBJECTIVE, OrderedSet, Problem

FEASIBILITY = 1e-6
OPTIMALITY = 1e-5
_ZERO_OBJECTIVE = 1e-2  # An objective below this is held to an absolute error.
_CERTIFICATE = 1e-7


def largest_in_rows(problem: Problem) -> Array:
    """The magnitude of each row's largest linear coefficient."""
    return abs(problem.A).max(axis=1).toarray().ravel()


def row_scales(problem: Problem, x: Array) -> Array:
    """The size of the numbers that make up each row at x, which its violation is measured against."""
    A, q, m = abs(problem.A), problem.quadratic[problem.quadratic.owner != OBJECTIVE], len(problem.b)
    rows = problem.start[q.owner]
    largest = np.maximum(largest_in_rows(problem), maxima(rows, np.abs(q.value), m))
    return A @ np.abs(x) + np.abs(problem.b) + sums(rows, np.abs(q.value * x[q.i] * x[q.j]), m) + np.minimum(largest, 1)


def shortfalls(problem: Problem, x: Array) -> Array:
    """How far x is from meeting each constraint: negative inside, in the constraint's own units."""
    values, table = problem.row_values(x), problem.constraints
    lower, upper = problem.row_limits()
    first = values[problem.start[:-1]]
    result = np.maximum(lower - first, first - upper)
    for cone, index, rows in problem.cone_groups():
        result[index] = -cone.depth(values[rows], cone.center)
    return np.where(switched_off(problem, x), -np.inf, result) if (table.trigger >= 0).any() else result


def switched_off(problem: Problem, x: Array) -> Array:
    table = problem.constraints
    return (table.trigger >= 0) & ((x[table.trigger] > 0.5) != table.trigger_value)


class Violation(NamedTuple):
    amount: float  # relative
    what: str


def worst_violation(problem: Problem, x: Array) -> Violation:
    """The constraint, bound or discrete demand that x misses by most."""
    if not np.isfinite(x).all():
        return Violation(np.inf, "every constraint, being infinite or NaN")
    variables, table = problem.variables, problem.constraints
    scale = maxima(problem.row_owner, row_scales(problem, x), len(table))
    by_constraint = np.append(np.maximum(shortfalls(problem, x), 0) / np.maximum(scale, 1e-300), 0)
    outside = np.maximum(variables.lower - x, x - variables.upper) / (1 + np.abs(x))
    outside = np.where(variables.semi, np.minimum(outside, np.abs(x)), outside)
    fraction = np.abs(x - np.round(x)) * variables.integer
    k, i, j = by_constraint.argmax(), outside.argmax(), fraction.argmax()
    found = [
        Violation(by_constraint[k], problem.label(int(k)) if k < len(table) else ""),
        Violation(outside[i], f"a bound of '{variables.names[i].decode()}'"),
        Violation(fraction[j], f"the integrality of '{variables.names[j].decode()}'"),
    ]
    for members in problem.sos:
        excess = np.abs(x[outside_window(members, x)])
        found.append(Violation(excess.max(initial=0), f"the ordered set '{members.name.decode()}'"))
    return max(found)


def outside_window(members: OrderedSet, x: Array) -> Array:
    """The columns of an ordered set, less the `order` neighbours that are largest at x."""
    columns, order = members.columns[np.argsort(members.weights, kind="stable")], members.order
    first = int(np.convolve(np.abs(x[columns]), np.ones(order), "valid").argmax()) if len(columns) else 0
    return np.append(columns[:first], columns[first + order :])


def allowed_error(objective: float) -> float:
    return OPTIMALITY * max(abs(objective), _ZERO_OBJECTIVE)


def _into_dual_cone(problem: Problem, z: Array) -> tuple[Array, Array]:
    """Multipliers that are valid, and for each row the end of its interval that its multiplier pushes against."""
    lower, upper = (side[problem.row_owner] for side in problem.row_limits())
    linear = problem.constraints.linear[problem.row_owner]
    end = np.where(linear, np.where(z > 0, lower, upper), 0)
    z = np.where(np.isfinite(end), z, 0)
    for cone, _, rows in problem.cone_groups():
        z[rows] += cone.dual_shortfall(z[rows])
    return z, np.where(np.isfinite(end), end, 0)


def optimality_fault(problem: Problem, x: Array, z: Array) -> str | None:
    """Why z fails to prove that x is optimal, or None."""
    if not np.isfinite(z).all():
        return "its multipliers are not finite"
    z, end = _into_dual_cone(problem, z)
    q, variables = problem.quadratic, problem.variables
    gradient = problem.c + sums(q.i, q.value * x[q.j], problem.n) + sums(q.j, q.value * x[q.i], problem.n)
    reduced = gradient - problem.A.T @ z
    size = np.abs(reduced) / (1 + np.abs(gradient) + abs(problem.A).T @ np.abs(z))
    # A reduced cost either pushes against a bound, or is a residual that must be small. Each has its price.
    room = np.abs(x - np.where(reduced > 0, variables.lower, variables.upper))
    room = np.where(size <= FEASIBILITY, np.minimum(room, np.abs(x)), room)
    if np.isinf(room).any():
        return f"its dual residual is {size[np.isinf(room)].max():.1e}"
    slackness = sums(problem.row_owner, z * (problem.row_values(x) - end), len(problem.constraints))
    gap = np.abs(slackness).sum() + np.abs(reduced) @ room
    objective = problem.objective_value(x)
    return (
        None
        if gap <= allowed_error(objective)
        else f"its duality gap is {gap / max(abs(objective), _ZERO_OBJECTIVE):.1e}"
    )


def proves_infeasible(problem: Problem, z: Array) -> bool:
    """Whether z·(Ax + b) is negative for every x within bounds, although the constraints say that it isn't."""
    if not np.isfinite(z).all() or not z.any():
        return False
    z, end = _into_dual_cone(problem, z / np.abs(z).max())
    slope, variables = problem.A.T @ z, problem.variables
    bound = np.where(slope > 0, variables.upper, variables.lower)
    bounded = np.isfinite(bound)
    terms = np.append(z * (problem.b - end), slope[bounded] * bound[bounded])
    proof = -terms.sum()
    # A slope on an unbounded variable lets a far x through. It must be rounding, or put that x beyond all the data.
    rounding = 1e-13 * (abs(problem.A).T @ np.abs(z))
    leak = np.maximum(np.abs(slope) - rounding, 0)[~bounded].max(initial=0)
    reach = max(np.abs(terms).sum() / np.abs(z).sum(), 1)
    return bool(proof > 1e-9 * np.abs(terms).sum() and leak * reach <= _CERTIFICATE * proof)


def recession(problem: Problem) -> Problem:
    """The directions in which the feasible set goes on for ever."""
    variables, table = problem.variables, problem.constraints
    lower, upper = (np.where(np.isfinite(side), 0, side) for side in (variables.lower, variables.upper))
    return replace(
        problem,
        variables=replace(variables, lower=lower, upper=upper, integer=np.zeros(problem.n, bool)),
        constraints=replace(table, width=np.where(np.isfinite(table.width), 0, table.width)),
        b=np.zeros(len(problem.b)),
        c0=0.0,
    )


def is_improving_ray(problem: Problem, ray: Array) -> bool:
    if not np.isfinite(ray).all() or not ray.any():
        return False
    cone = recession(problem)
    ray = np.clip(ray / np.abs(ray).max(), cone.variables.lower, cone.variables.upper)
    gain, q = -float(problem.c @ ray), problem.quadratic
    bend = np.abs(sums(q.i, q.value * ray[q.j], problem.n) + sums(q.j, q.value * ray[q.i], problem.n))
    miss = max(shortfalls(cone, ray).max(initial=0), bend.max())
    return bool(
        gain > 1e-9 * (np.abs(problem.c) @ np.abs(ray)) and miss * np.abs(problem.c).max() <= FEASIBILITY * gain
    )
