"""The problems that solvers are given: the standard form, and the auxiliary ones that settle doubtful claims."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from formats.arrays import CONSTANT, Floats, Indices, Terms, mask, maxima
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.feasibility import largest_in_rows, outside_window, switched_off
from formats.problem import OBJECTIVE, Constraints, Problem, Variables
from formats.rewrites.discrete import semi_to_binary
from formats.rewrites.linear import drop_free_rows, nonnegative_rows, scale_constraints
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.quadratic_to_cone import objective_factor, quadratic_rows_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.big_m import with_fixed_integers_substituted
from rcli.solvers.checks.certificates import recession

_LARGEST_SEMI_BOUND = 1e6  # It becomes a binary's big M. Beyond this, an indicator is safer.
_NEGLIGIBLE = 1e-100  # Numbers up to this aren't scaled up.


def _raise_to_one(largest: Floats) -> Floats:
    """Powers of two that bring small numbers up to about 1, since solvers' tolerances are absolute there."""
    small = (largest > _NEGLIGIBLE) & (largest < 1)
    _, exponent = np.frexp(np.where(small, largest, 1.0))
    return np.ldexp(1.0, 1 - exponent)


def standard_form(problem: Problem) -> Rewritten:
    """The problem as a minimisation over plain rows and cones. The objective is a multiple of the original's."""
    return chain(
        problem,
        partial(semi_to_binary, largest=_LARGEST_SEMI_BOUND),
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
    largest = np.abs(np.append(problem.c, q.value)).max()
    factor = problem.sense * float(_raise_to_one(largest))
    return replace(
        problem,
        c=factor * problem.c,
        c0=factor * problem.c0,
        quadratic=replace(q, value=factor * q.value),
        maximize=False,
    )


def without_objective(problem: Problem) -> Problem:
    of_rows = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    return replace(problem, c=np.zeros(problem.n), c0=0.0, quadratic=of_rows)


def relaxed(problem: Problem) -> Problem:
    """The continuous relaxation, in which the rows that indicators switch are free."""
    lower, upper = problem.variables.hull()
    variables = Variables.new(problem.n, names=problem.variables.names, lower=lower, upper=upper)
    table = problem.constraints
    kind = np.where(table.trigger >= 0, Kind.FREE, table.kind)
    constraints = replace(table, kind=kind, trigger=np.full(len(table), -1))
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
    cost_plus_one = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, 1))
    builder.add(Constraints.new(1, Kind.GE), cost_plus_one)
    return builder.build()


def with_choices_fixed(problem: Problem, x: Floats) -> Problem:
    """The continuous problem that is left when every discrete choice is made as x makes it."""
    variables = problem.variables
    lower = np.where(variables.integer, np.round(x), variables.lower)
    upper = np.where(variables.integer, np.round(x), variables.upper)
    problem = with_fixed_integers_substituted(replace(problem, variables=replace(variables, lower=lower, upper=upper)))
    problem = keep_constraints(problem, np.flatnonzero(~switched_off(problem, x)))
    always = replace(problem.constraints, trigger=np.full(len(problem.constraints), -1))
    continuous = relaxed(replace(problem, constraints=always))
    outside = [outside_window(members, x) for members in problem.sos]
    return with_zero(continuous, np.concatenate([np.zeros(0, int), *outside]))


def with_zero(problem: Problem, columns: Indices) -> Problem:
    """The problem with these variables fixed at zero."""
    zero = mask(columns, problem.n)
    variables = problem.variables
    lower = np.where(zero, 0, variables.lower)
    upper = np.where(zero, 0, variables.upper)
    return replace(problem, variables=replace(variables, lower=lower, upper=upper))
