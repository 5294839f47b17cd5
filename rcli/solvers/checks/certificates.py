"""Check a solver's multipliers, certificates and rays, in the problem's natural units."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, sums
from formats.cones import Kind
from formats.cones.second_order import HALF_ROOT
from formats.feasibility import FEASIBILITY, allowed_error, largest_in_rows, switched_off
from formats.natural_units import in_units, natural_units
from formats.problem import Problem

_CERTIFICATE = 1e-7  # A certificate must rule out the points up to the inverse of this, in natural units.
_SIGNIFICANT = 1e-9  # A sum has a sign only if it is above this share of its terms' magnitudes.
_ROUNDING = 1e-13  # the share of its terms' magnitudes that rounding can leave of a slope
_CANCELS = 1e-3  # A slope below this share of its terms' magnitudes is taken to be meant as zero.
_TINY = 1e-300  # keeps a divisor above zero


def _shortfalls(problem: Problem, x: Floats) -> Floats:
    """How far x is from meeting each constraint: negative inside, in the constraint's own units."""
    values = problem.row_values(x)
    lower, upper = problem.row_limits()
    first = values[problem.start[:-1]]
    result = np.maximum(lower - first, first - upper)
    for cone, index, rows in problem.cone_groups():
        result[index] = -cone.depth(values[rows], cone.center)
    return np.where(switched_off(problem, x), -np.inf, result)


def _into_dual_cone(problem: Problem, z: Floats) -> tuple[Floats, Floats]:
    """Multipliers that are valid, and for each row the end of its interval that its multiplier pushes against."""
    lower, upper = (side[problem.row_owner] for side in problem.row_limits())
    linear = problem.constraints.linear[problem.row_owner]
    end = np.where(linear, np.where(z > 0, lower, upper), 0)
    z = np.where(np.isfinite(end), z, 0)
    for cone, _, rows in problem.cone_groups():
        z[rows] += cone.dual_shortfall(z[rows])
    return z, np.where(np.isfinite(end), end, 0)


def optimality_fault(problem: Problem, x: Floats, z: Floats) -> str | None:
    """Why z fails to prove that x is optimal, or None.

    With the reduced costs r = ∇f(x) − A'z, the duality gap is at most Σ_k |z_k·(Ax + b − end)_k| + Σ_j |r_j|·room_j.
    Here k is a constraint, and room_j is the distance from x_j to the bound that r_j pushes it against.
    """
    if not np.isfinite(z).all():
        return "its multipliers are not finite"
    units = natural_units(problem)
    allowed = allowed_error(problem, x) / units.objective
    problem = in_units(problem, units)
    x = x / units.column
    z = z * units.row / units.objective
    z, end = _into_dual_cone(problem, z)
    q = problem.quadratic
    variables = problem.variables
    gradient = problem.c + sums(q.i, q.value * x[q.j], problem.n) + sums(q.j, q.value * x[q.i], problem.n)
    reduced = gradient - problem.A.T @ z
    residual = np.abs(reduced) / (1 + np.abs(gradient) + abs(problem.A).T @ np.abs(z))
    # A reduced cost either pushes against a bound, or is a residual that must be small. Each has its price.
    room = np.abs(x - np.where(reduced > 0, variables.lower, variables.upper))
    room = np.where(residual <= FEASIBILITY, np.minimum(room, np.abs(x)), room)
    if np.isinf(room).any():
        return f"its dual residual is {residual[np.isinf(room)].max():.1e}"
    slackness = sums(problem.row_owner, z * (problem.row_values(x) - end), len(problem.constraints))
    gap = np.abs(slackness).sum() + np.abs(reduced) @ room
    if gap <= allowed:
        return None
    return f"its duality gap is {gap / allowed:.2g} times what is allowed"


def proves_infeasible(problem: Problem, z: Floats) -> bool:
    """Whether z is a Farkas certificate.

    The constraints say that z·(Ax + b − end) ≥ 0. `proof` is how far below zero it stays for every x within bounds.
    """
    if not np.isfinite(z).all() or not z.any():
        return False
    units = natural_units(problem)
    problem = in_units(problem, units)
    z = z * units.row
    z, end = _into_dual_cone(problem, z / np.abs(z).max())
    slope = problem.A.T @ z
    variables = problem.variables
    bound = np.where(slope > 0, variables.upper, variables.lower)
    bounded = np.isfinite(bound)
    terms = np.append(z * (problem.b - end), slope[bounded] * bound[bounded])
    proof = -terms.sum()
    # A slope on an unbounded variable lets a far x through. It must be rounding, or put that x beyond all the data.
    rounding = _ROUNDING * (abs(problem.A).T @ np.abs(z))
    leak = np.maximum(np.abs(slope) - rounding, 0)[~bounded].max(initial=0)
    reach = max(np.abs(terms).sum() / np.abs(z).sum(), 1)
    if not (proof > _SIGNIFICANT * np.abs(terms).sum() and leak * reach <= _CERTIFICATE * proof):
        return False
    # Squares and exponentials can put every feasible point beyond all the data: exp(40) is 2e17.
    problem, z = _rotated_back(problem, z)
    if (problem.constraints.kind <= Kind.Q).all():
        return True
    return _proof_without_leaks(problem, z, end) > proof / 2


def conflict_shares(problem: Problem, z: Floats) -> Floats:
    """The share that each constraint, numbered by its `origin`, has in a certificate of infeasibility."""
    largest = np.maximum(largest_in_rows(problem), np.abs(problem.b))
    origin = problem.constraints.origin[problem.row_owner]
    weights = sums(origin + 1, np.abs(z) * largest, 1)[1:]  # without the rows whose origin is -1
    return weights / max(weights.sum(), _TINY)


def _rotated_back(problem: Problem, z: Floats) -> tuple[Problem, Floats]:
    """Undo `rotated_to_plain` in the problem and in z, so that each head has its own multiplier.

    The first two members (p, q) of each such cone become (p + q, p − q)/√2.
    """
    table = problem.constraints
    m = len(problem.b)
    index = np.flatnonzero((table.kind == Kind.Q) & (table.size > 2))
    first = problem.A[problem.start[index]]
    second = problem.A[problem.start[index] + 1]
    index = index[np.diff(first.multiply(second).indptr) > 0]  # Turning left the heads' variables in both.
    p = problem.start[index]
    q = p + 1
    diagonal = np.ones(m)
    diagonal[p] = HALF_ROOT
    diagonal[q] = -HALF_ROOT
    mixing = sp.csr_array((np.full(len(p), HALF_ROOT), (p, q)), shape=(m, m))
    turn = sp.csr_array(sp.diags_array(diagonal) + mixing + mixing.T)
    kind = table.kind.copy()
    kind[index] = Kind.QR
    rotated = replace(problem, constraints=replace(table, kind=kind), A=turn @ problem.A, b=turn @ problem.b)
    return rotated, turn @ z


def _proof_without_leaks(problem: Problem, z: Floats, end: Floats) -> float:
    """What is left of the `proof` without the multipliers whose slope on an unbounded variable doesn't cancel."""
    variables = problem.variables
    size = abs(problem.A)
    while True:
        slope = problem.A.T @ z
        bound = np.where(slope > 0, variables.upper, variables.lower)
        leaking = np.isinf(bound) & (np.abs(slope) > _CANCELS * (size.T @ np.abs(z)))
        if not leaking.any():
            return -float(z @ (problem.b - end) + slope @ np.where(np.isinf(bound), 0, bound))
        dropped = size @ leaking > 0
        for cone, _, rows in problem.cone_groups():  # A head takes with it the members that it holds in the cone.
            shared = cone.unit_exponents()
            heads = dropped[rows] & cone.dual().nonnegative
            dropped[rows] |= (shared @ (shared.T @ heads.T)).T > 0
        z = np.where(dropped, 0, z)


def recession(problem: Problem) -> Problem:
    """The problem over its recession cone: the directions in which the feasible set goes on for ever."""
    variables = problem.variables
    table = problem.constraints
    lower, upper = (np.where(np.isfinite(side), 0, side) for side in (variables.lower, variables.upper))
    return replace(
        problem,
        variables=replace(variables, lower=lower, upper=upper, integer=np.zeros(problem.n, bool)),
        constraints=replace(table, width=np.where(np.isfinite(table.width), 0, table.width)),
        b=np.zeros(len(problem.b)),
        c0=0.0,
    )


def is_improving_ray(problem: Problem, ray: Floats) -> bool:
    """Whether the objective falls along the ray without bending up, while every constraint keeps holding."""
    if not np.isfinite(ray).all() or not ray.any():
        return False
    units = natural_units(problem)
    problem = in_units(problem, units)
    ray = ray / units.column
    directions = recession(problem)
    ray = np.clip(ray / np.abs(ray).max(), directions.variables.lower, directions.variables.upper)
    gain = -float(problem.c @ ray)
    q = problem.quadratic
    curvature = np.abs(sums(q.i, q.value * ray[q.j], problem.n) + sums(q.j, q.value * ray[q.i], problem.n))
    miss = max(_shortfalls(directions, ray).max(initial=0), curvature.max())
    improves = gain > _SIGNIFICANT * (np.abs(problem.c) @ np.abs(ray))
    return bool(improves and miss * np.abs(problem.c).max() <= FEASIBILITY * gain)
