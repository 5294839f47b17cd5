"""Integers beside a big M. A solver takes 1e-6 for zero, so with M = 1e9 it lets 1000 through a row that is shut."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import feasibility
from formats.arrays import Array, mask, maxima, owners, sums
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.problem import OBJECTIVE, Problem
from rcli.solvers.answer import DOUBTFUL, Answer

_BIG = 1e6  # A coefficient is a big M if it is this many times the size of the rest of its row.
_HELD_BACK = 12  # Up to this many integers with a big M, no solver sees their rows before they are fixed.
_FEW = 3  # For more than these, a solver with indicators is quicker than our own branching.
_NODES = 300
_ROUNDING = 4 * np.finfo(float).eps


def _with_data(problem: Problem, data: Array, b: Array) -> Problem:
    A = sp.csr_array((data, problem.A.indices, problem.A.indptr), shape=problem.A.shape, copy=True)
    A.eliminate_zeros()
    return replace(problem, A=A, b=b)


def substituted(problem: Problem) -> Problem:
    """With the fixed integers moved into the rows' constants."""
    variables = problem.variables
    A = problem.A
    fixed = variables.integer & (variables.lower == variables.upper) & ~variables.semi
    if not fixed.any():
        return problem
    x = np.where(fixed, variables.lower, 0)
    b, rounding = problem.b + A @ x, _ROUNDING * (np.abs(problem.b) + abs(A) @ np.abs(x))
    settled = (abs(A) @ ~fixed == 0) & ~mask(problem.quadratic.owner, len(problem.constraints) + 1)[problem.row_owner]
    rounding += settled * feasibility.FEASIBILITY / 2 * feasibility.smallest_in_rows(problem)
    return _with_data(problem, np.where(fixed[A.indices], 0, A.data), np.where(np.abs(b) <= rounding, 0, b))


def tightened(problem: Problem) -> Problem:
    """With each big M cut down to what frees its row. The points with whole integers stay the same."""
    table = problem.constraints
    A = problem.A
    m = len(problem.b)
    plain = np.isin(table.kind, (Kind.GE, Kind.LE)) & np.isinf(table.width)
    plain[problem.quadratic.owner[problem.quadratic.owner != OBJECTIVE]] = False
    row = owners(np.diff(A.indptr))
    integer = problem.variables.integer[A.indices]
    sign = np.where(table.kind == Kind.GE, 1.0, -1.0)[problem.row_owner]
    lower, upper = problem.variables.hull()
    worst = np.where(sign[row] * A.data > 0, lower[A.indices], upper[A.indices])
    terms = np.where(A.data != 0, A.data * worst, 0)
    constant = problem.b + sums(row, np.where(integer, terms, 0), m)
    deficit = -sign * (constant + sums(row, np.where(integer, 0, terms), m))
    usable = plain[problem.row_owner] & np.isfinite(deficit) & (deficit != 0)
    # Twice the deficit, so that a freed row is slack beyond any rounding. A row with no deficit always holds.
    enough = 2 * np.abs(deficit)[row]
    cut = integer & usable[row] & (np.abs(A.data) > 100 * enough) & (worst == np.round(worst))
    if not cut.any():
        return problem
    data = np.where(cut, np.sign(A.data) * enough, A.data)
    b = constant - sums(row, np.where(integer, data * worst, 0), m)
    return _with_data(problem, data, np.where(sums(row, cut, m) > 0, b, problem.b))


def _big_entries(problem: Problem) -> tuple[Array, Array]:
    """The constraint of each big M, and its place in A.data."""
    A = problem.A
    m = len(problem.b)
    variables = problem.variables
    row = owners(np.diff(A.indptr))
    integer = variables.integer[A.indices]
    size = np.abs(A.data)
    reach = feasibility.column_scales(problem, np.zeros(problem.n)) / feasibility.NEAR_ZERO
    rest = maxima(row, np.where(integer, 0, size * reach[A.indices]), m)
    rest = np.where(rest > 0, rest, feasibility.smallest_in_rows(problem))
    big = integer & (size > _BIG * rest[row]) & (problem.constraints.kind != Kind.FREE)[problem.row_owner[row]]
    return problem.row_owner[row[big]], np.flatnonzero(big)


def _as_indicators(problem: Problem, constraint: Array, entry: Array) -> Problem | None:
    """A relaxation in which each big M frees its row altogether, if all of them are plain switches."""
    table = problem.constraints
    variables = problem.variables
    column = problem.A.indices[entry]
    rows = table[constraint]
    big = problem.A.data[entry]
    plain = np.isin(rows.kind, (Kind.GE, Kind.LE)) & np.isinf(rows.width) & (rows.trigger < 0)
    plain &= (variables.lower[column] == 0) & (variables.upper[column] == 1)
    if not plain.all() or len(np.unique(constraint)) < len(entry) or np.isin(constraint, problem.quadratic.owner).any():
        return None
    trigger = table.trigger.copy()
    value = table.trigger_value.copy()
    data = problem.A.data.copy()
    b = problem.b.copy()
    trigger[constraint] = column
    value[constraint] = (big < 0) == (rows.kind == Kind.GE)
    data[entry] = 0
    b[problem.start[constraint]] += big * value[constraint]
    return replace(_with_data(problem, data, b), constraints=replace(table, trigger=trigger, trigger_value=value))


def _branches(problem: Problem, column: int, value: float) -> list[Problem]:
    """The integer below the value, above it and at it."""
    variables = problem.variables
    found = []
    for low, high in ((-np.inf, value - 1), (value + 1, np.inf), (value, value)):
        lower = variables.lower.copy()
        upper = variables.upper.copy()
        semi = variables.semi.copy()
        lower[column] = max(lower[column], low)
        upper[column] = min(upper[column], high)
        semi[column] &= low <= 0 <= high
        if lower[column] > upper[column] and semi[column]:
            lower[column] = 0
            upper[column] = 0
            semi[column] = False
        if lower[column] <= upper[column]:
            found.append(replace(problem, variables=replace(variables, lower=lower, upper=upper, semi=semi)))
    return found


def _solve_node(node: Problem, solve: Callable[[Problem], Answer], indicators: bool) -> Answer:
    """A row that a fixed big M has freed would distort the units, so it is left out unless that changes the answer."""
    fixed = substituted(node)
    table = node.constraints
    if fixed is not node:
        constraint, entry = _big_entries(node)
        side = np.select([table.kind == Kind.GE, table.kind == Kind.LE], [1, -1], 0) * np.isinf(table.width)
        slack = (side * fixed.b[node.start[:-1]])[constraint]
        settled = (node.variables.lower == node.variables.upper)[node.A.indices[entry]]
        freed = mask(constraint[settled & (slack > np.abs(node.A.data[entry]) / 2)], len(table))
        if freed.any():
            answer = _solve_fixed(keep_constraints(fixed, np.flatnonzero(~freed)), solve, indicators)
            broken = answer.x is not None and feasibility.violations(fixed, answer.x)[freed].any()
            if answer.status != "unbounded" and not broken:
                return answer
    return _solve_fixed(fixed, solve, indicators)


def _solve_fixed(problem: Problem, solve: Callable[[Problem], Answer], indicators: bool) -> Answer:
    """An optimum with a suspect is only that of a relaxation."""
    tight = tightened(problem)
    constraint, entry = _big_entries(tight)
    column = tight.A.indices[entry]
    count = len(np.unique(column))
    if indicators and count > _FEW and (switched := _as_indicators(tight, constraint, entry)):
        answer = solve(switched)
        holds = answer.x is not None and feasibility.worst_violation(tight, answer.x).amount <= feasibility.FEASIBILITY
        if answer.status in ("infeasible", "limit") or (answer.status == "optimal" and holds):
            return answer
    if not 0 < count <= _HELD_BACK:
        return solve(tight)
    answer = solve(keep_constraints(tight, np.flatnonzero(~mask(constraint, len(tight.constraints)))))
    answer.conflict = None
    if answer.status in ("infeasible", "limit"):
        return answer
    x = np.clip(0, tight.variables.lower, tight.variables.upper) if answer.x is None else answer.x
    missed = feasibility.violations(tight, x)[constraint]
    if answer.status == "optimal" and missed.max() <= feasibility.FEASIBILITY / 1000:
        return answer
    suspect = int(column[missed.argmax()])
    return replace(answer, suspect=(suspect, float(np.round(x[suspect]))))


def branch_and_bound(problem: Problem, solve: Callable[[Problem], Answer], indicators: bool) -> Answer:
    """Leave the search to `solve`, which may take `indicators`, but for the integers that it can't be trusted with."""
    variables = problem.variables
    lower = np.where(variables.integer, np.ceil(variables.lower - feasibility.FEASIBILITY / 2), variables.lower) + 0.0
    upper = np.where(variables.integer, np.floor(variables.upper + feasibility.FEASIBILITY / 2), variables.upper)
    nodes = [replace(problem, variables=replace(variables, lower=lower, upper=upper))]
    best = Answer("infeasible")
    cutoff = np.inf
    doubt = None
    for number in range(_NODES):
        node = nodes.pop()
        answer = _solve_node(node, solve, indicators)
        value = np.inf if answer.x is None else problem.sense * problem.objective_value(answer.x)
        missed = None if answer.x is None else feasibility.worst_violation(problem, answer.x)
        if missed is not None and missed.amount <= feasibility.FEASIBILITY and value < cutoff:
            best = answer
            cutoff = value
        elif best.x is None:
            best = Answer("infeasible", answer.solver, attempts=answer.attempts)
        if answer.status == "limit":
            return replace(answer, x=best.x, bound=None if number else answer.bound)
        if answer.status == "optimal" and value >= cutoff:
            pass
        elif answer.suspect:
            nodes += _branches(node, *answer.suspect)
        elif answer.status == "unbounded":
            return answer
        elif answer.status in DOUBTFUL:
            doubt = answer
        elif missed is not None:
            doubt = replace(answer, status="inaccurate", message=f"The best point misses {missed.what}.")
        if not nodes:
            break
    else:
        message = "The coefficients of some integers are too large for a solver's tolerances. Use a smaller big M."
        doubt = replace(answer, status="inaccurate", message=message)
    if doubt:
        return replace(doubt, x=best.x)
    return best if best.x is None else replace(best, status="optimal", message="")
