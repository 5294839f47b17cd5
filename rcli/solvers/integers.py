"""Our own branching, on the integers whose big M a solver can't be trusted with. The solver does the rest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.arrays import Floats, mask
from formats.builder import keep_constraints
from formats.problem import Problem, Variables
from rcli.solvers import big_m
from rcli.solvers.answer import DOUBTFUL, Answer

_MOST_HIDDEN = 12  # Up to this many integers with a big M, no solver sees their rows before they are fixed.
_FEW = 3  # For more than these, a solver with indicators is quicker than our own branching.
_MOST_NODES = 300
_CLEARLY_FEASIBLE = feasibility.FEASIBILITY / 1000  # A big M inflates its row's size, so the usual test is too lax.

Solve = Callable[[Problem], Answer]


def whole_bounds(variables: Variables) -> tuple[Floats, Floats]:
    """The bounds, with those of integers rounded inward unless they are within the tolerance of a whole number."""
    slack = feasibility.FEASIBILITY / 2
    lower = np.where(variables.integer, np.ceil(variables.lower - slack), variables.lower) + 0.0  # -0.0 becomes 0.0
    upper = np.where(variables.integer, np.floor(variables.upper + slack), variables.upper)
    return lower, upper


def branch_and_bound(problem: Problem, solve: Solve, indicators: bool) -> Answer:
    """Solve each node with `solve`, and branch on its answer's `suspect`. `indicators` says whether it takes those."""
    lower, upper = whole_bounds(problem.variables)
    nodes = [replace(problem, variables=replace(problem.variables, lower=lower, upper=upper))]
    best = Answer("infeasible")
    cutoff = np.inf
    doubt = None  # the last answer that left its node undecided
    for number in range(_MOST_NODES):
        node = nodes.pop()
        answer = _solve_node(node, solve, indicators)
        value = np.inf
        missed = None
        if answer.x is not None:
            value = problem.sense * problem.objective_value(answer.x)
            missed = feasibility.worst_violation(problem, answer.x)
        if missed is not None and missed.amount <= feasibility.FEASIBILITY and value < cutoff:
            best = answer
            cutoff = value
        elif best.x is None:
            best = Answer("infeasible", answer.solver, attempts=answer.attempts)

        if answer.status == "limit":
            at_root = number == 0  # Only the root's bound holds for the whole problem.
            return replace(answer, x=best.x, bound=answer.bound if at_root else None)
        if answer.status == "optimal" and value >= cutoff:
            pass  # The node holds nothing better.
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

    if nodes:
        message = "The coefficients of some integers are too large for a solver's tolerances. Use a smaller big M."
        doubt = replace(answer, status="inaccurate", message=message)
    if doubt:
        return replace(doubt, x=best.x)
    return best if best.x is None else replace(best, status="optimal", message="")


def _branches(problem: Problem, column: int, value: float) -> list[Problem]:
    """The problems with the integer below the value, above it and at it, as far as its bounds allow."""
    variables = problem.variables
    found = []
    for low, high in ((-np.inf, value - 1), (value + 1, np.inf), (value, value)):
        lower = variables.lower.copy()
        upper = variables.upper.copy()
        semi = variables.semi.copy()
        lower[column] = max(lower[column], low)
        upper[column] = min(upper[column], high)
        semi[column] &= low <= 0 <= high
        if lower[column] > upper[column] and semi[column]:  # Only its zero is left.
            lower[column] = 0
            upper[column] = 0
            semi[column] = False
        if lower[column] <= upper[column]:
            found.append(replace(problem, variables=replace(variables, lower=lower, upper=upper, semi=semi)))
    return found


def _solve_node(node: Problem, solve: Solve, indicators: bool) -> Answer:
    """A row that a fixed big M has freed would distort the units, so it is left out unless that changes the answer."""
    substituted = big_m.with_fixed_integers_substituted(node)
    if substituted is not node:
        freed = big_m.freed_constraints(node, substituted)
        if freed.any():
            answer = _solve_without_big_m(keep_constraints(substituted, np.flatnonzero(~freed)), solve, indicators)
            broken = answer.x is not None and feasibility.violations(substituted, answer.x)[freed].any()
            if answer.status != "unbounded" and not broken:
                return answer
    return _solve_without_big_m(substituted, solve, indicators)


def _solve_without_big_m(problem: Problem, solve: Solve, indicators: bool) -> Answer:
    """Tighten each big M. Turn those that remain into indicators, or else leave their rows out if they are few.

    An answer that breaks such a row names its integer as the `suspect`, and is only the optimum of a relaxation.
    """
    tight = big_m.tightened(problem)
    constraint, entry = big_m.big_entries(tight)
    column = tight.A.indices[entry]
    count = len(np.unique(column))
    if indicators and count > _FEW and (switched := big_m.as_indicators(tight, constraint, entry)):
        answer = solve(switched)
        holds = answer.x is not None and feasibility.worst_violation(tight, answer.x).amount <= feasibility.FEASIBILITY
        if answer.status in ("infeasible", "limit") or (answer.status == "optimal" and holds):
            return answer
    if not 0 < count <= _MOST_HIDDEN:
        return solve(tight)

    hidden = mask(constraint, len(tight.constraints))
    answer = solve(keep_constraints(tight, np.flatnonzero(~hidden)))
    answer.conflict = None
    if answer.status in ("infeasible", "limit"):
        return answer
    x = np.clip(0, tight.variables.lower, tight.variables.upper) if answer.x is None else answer.x
    missed = feasibility.violations(tight, x)[constraint]
    if answer.status == "optimal" and missed.max() <= _CLEARLY_FEASIBLE:
        return answer
    suspect = int(column[missed.argmax()])
    return replace(answer, suspect=(suspect, float(np.round(x[suspect]))))
