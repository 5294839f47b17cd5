"""The problems that solvers are given: the standard form, and the auxiliary ones that settle doubtful claims."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.feasibility import largest_in_rows, outside_window, switched_off
from formats.problem import OBJECTIVE, Constraints, Problem, Variables
from formats.rewrites.discrete import semi_to_binary
from formats.rewrites.linear import drop_free_rows, nonnegative_rows, scale_constraints
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.quadratic_to_cone import objective_factor, quadratic_rows_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.checks.certificates import recession
from rcli.solvers.integers import substituted


def _raise_to_one(largest: Array) -> Array:
    """Powers of two that bring small numbers up to about 1, since solvers' tolerances are absolute there."""
    return np.where((largest > 1e-100) & (largest < 1), np.ldexp(1.0, 1 - np.maximum(np.frexp(largest)[1], -400)), 1)


def standard_form(problem: Problem) -> Rewritten:
    """Minimise, over plain rows and cones. The objective changes by a positive factor."""
    return chain(
        problem,
        partial(semi_to_binary, largest=1e6),
        drop_free_rows,
        quadratic_rows_to_cones,
        tiny_cones_to_rows,
        duals_to_primal,
        _scale_up_constraints,
        _minimise_scaled_up,
    )


def _scale_up_constraints(problem: Problem) -> Problem:
    largest = maxima(problem.row_owner, largest_in_rows(problem), len(problem.constraints))
    return scale_constraints(problem, _raise_to_one(largest))


def _minimise_scaled_up(problem: Problem) -> Problem:
    q = problem.quadratic
    if len(q):
        objective_factor(problem)  # refuses one that isn't convex
    factor = problem.sense * float(_raise_to_one(np.abs(np.append(problem.c, q.value)).max()))
    return replace(
        problem,
        c=factor * problem.c,
        c0=factor * problem.c0,
        quadratic=replace(q, value=factor * q.value),
        maximize=False,
    )


def without_objective(problem: Problem) -> Problem:
    return replace(
        problem, c=np.zeros(problem.n), c0=0.0, quadratic=problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    )


def relaxed(problem: Problem) -> Problem:
    """Without its discrete demands, and without the rows that indicators switch."""
    lower, upper = problem.variables.hull()
    variables = Variables.new(problem.n, names=problem.variables.names, lower=lower, upper=upper)
    table = problem.constraints
    constraints = replace(
        table, kind=np.where(table.trigger >= 0, Kind.FREE, table.kind), trigger=np.full(len(table), -1)
    )
    return replace(problem, variables=variables, constraints=constraints, sos=())


def elastic(problem: Problem) -> Rewritten:
    """Minimise θ, a new variable, with every constraint loosened by θ·V. The multipliers certify a θ above 0."""
    problem = nonnegative_rows(without_objective(problem))
    centers = np.ones(len(problem.b))
    for cone, _, rows in problem.cone_groups():
        centers[rows] = cone.center
    builder = Builder(problem)
    theta = builder.add_variables(1, lower=0)
    builder.amend(Terms.of(np.arange(len(centers)), theta, centers))
    builder.add_costs(Terms.of(0, theta, 1))
    return Rewritten.extending(problem, builder.build())


def ray_search(problem: Problem) -> Problem:
    """Minimise the objective over the recession directions, down to −1."""
    builder = Builder(recession(problem))
    builder.add(
        Constraints.new(1, Kind.GE), Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, 1))
    )
    return builder.build()


def with_choices_fixed(problem: Problem, x: Array) -> Problem:
    """The continuous problem that is left when every discrete choice is made as x makes it."""
    variables = problem.variables
    lower, upper = (np.where(variables.integer, np.round(x), side) for side in (variables.lower, variables.upper))
    problem = substituted(replace(problem, variables=replace(variables, lower=lower, upper=upper)))
    problem = keep_constraints(problem, np.flatnonzero(~switched_off(problem, x)))
    always = replace(problem.constraints, trigger=np.full(len(problem.constraints), -1))
    continuous = relaxed(replace(problem, constraints=always))
    return with_zero(
        continuous, np.concatenate([np.zeros(0, int), *(outside_window(members, x) for members in problem.sos)])
    )


def with_zero(problem: Problem, columns: Array) -> Problem:
    zero = mask(columns, problem.n)
    variables = problem.variables
    return replace(
        problem,
        variables=replace(
            variables, lower=np.where(zero, 0, variables.lower), upper=np.where(zero, 0, variables.upper)
        ),
    )
