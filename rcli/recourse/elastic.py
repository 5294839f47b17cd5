"""Solve a problem in which some variables are fixed. If its constraints can't be met, miss them by the least."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Terms, mask
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.natural_units import natural_units
from formats.problem import OBJECTIVE, Problem
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.prepare import without_objective

# A shortfall costs this many times as much in a row without errors, so that it falls where the errors are.
_CERTAIN_ROW = 100.0


class Elastic(NamedTuple):
    problem: Problem  # with the slacks as its last variables, and their sum as its objective
    widening: sp.csr_array  # by row, what a unit of each slack adds

    def added(self, x: Floats) -> Floats:
        """What the slacks of this point add to each row."""
        return self.widening @ x[len(x) - self.widening.shape[1] :]


def elastic(problem: Problem, uncertain: Flags) -> Elastic:
    """Each constraint may be missed, by slacks in its natural unit. Bounds stay hard."""
    lower, upper = problem.row_limits()
    table = problem.constraints
    direction = np.ones(len(problem.b))
    for cone, _, rows in problem.cone_groups():
        direction[rows] = cone.center
    direction *= natural_units(problem).row
    raised = np.flatnonzero(np.isfinite(lower) | ~table.linear)
    lowered = np.flatnonzero(np.isfinite(upper))
    constraint = np.append(raised, lowered)
    sign = np.append(np.ones(len(raised)), -np.ones(len(lowered)))

    slack = np.repeat(np.arange(len(constraint)), table.size[constraint])
    rows = problem.rows(constraint)
    widening = Terms(rows, slack, sign[slack] * direction[rows])
    builder = Builder(replace(without_objective(problem), maximize=False))
    columns = builder.add_variables(len(constraint), lower=0)
    builder.amend(replace(widening, col=columns[slack]))
    builder.add_costs(Terms.of(0, columns, np.where(uncertain[constraint], 1, _CERTAIN_ROW)))
    return Elastic(builder.build(), widening.split((len(problem.b), len(constraint)))[0])


def constraints_with(problem: Problem, free: Flags) -> Flags:
    """Which constraints hold any of these variables."""
    q = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    table = problem.constraints
    linear = problem.row_owner[np.flatnonzero(abs(problem.A) @ free)]
    holds = mask(np.append(linear, q.owner[free[q.i] | free[q.j]]), len(table))
    return (holds | ((table.trigger >= 0) & free[table.trigger])) & (table.kind != Kind.FREE)


class Attempt(NamedTuple):
    answer: Answer
    widened: bool = False  # whether the constraints had to give way


def solve_the_rest(problem: Problem, free: Flags, x: Floats, uncertain: Flags, engine: Engine) -> Attempt:
    """The other variables keep their values in x. The constraints on those alone are the caller's to judge."""
    variables = problem.variables
    lower = np.where(free, np.minimum(variables.lower, variables.upper), x)
    switches = mask(problem.constraints.trigger, problem.n + 1)[:-1]
    variables = replace(
        variables,
        lower=lower,
        upper=np.where(free, variables.upper, x),
        integer=variables.integer & (free | switches),
        semi=variables.semi & free,
    )
    kept = np.flatnonzero(constraints_with(problem, free))
    ordered_sets = tuple(members for members in problem.sos if free[members.columns].any())
    rest = keep_constraints(replace(problem, variables=variables, sos=ordered_sets), kept)
    answer = engine.solve(rest)
    if answer.status not in ("infeasible", "failed"):
        return Attempt(answer)
    loose = elastic(rest, uncertain[kept])
    least = engine.solve(loose.problem)
    if least.status != "optimal" or least.x is None:
        return Attempt(replace(least, status="limit" if least.status == "limit" else "failed", x=None))
    cheapest = engine.solve(replace(rest, b=rest.b + loose.added(least.x)))
    if cheapest.x is None:
        cheapest = replace(least, status="inaccurate", x=least.x[: rest.n])
    return Attempt(cheapest, widened=True)
