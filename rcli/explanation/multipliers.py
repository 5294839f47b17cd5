"""What each target's margin costs, to first order: the margin times its multiplier.

Solvers see rescaled and rewritten rows. So each margin becomes the column of a *probe*, a variable fixed at zero, whose
reduced cost is the figure wanted. One more probe has a known cost, which gives the objective's scale.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, owners
from formats.builder import Builder
from formats.cones import Kind
from formats.natural_units import natural_units
from formats.problem import Problem
from rcli.counterpart.robust import RobustCounterpart
from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks.task import Task
from rcli.solvers.choose import NoSolver, make_plan
from rcli.solvers.engine import Answer, Engine, with_sorted_indices
from rcli.solvers.prepare import relaxed


def margin_costs(counterpart: RobustCounterpart, answer: Answer, engine: Engine) -> Floats:
    """For each target; NaN where it can't be told. Integers are held at their values."""
    assert answer.x is not None and answer.objective is not None
    model = counterpart.model
    conic = counterpart.conic
    problem = counterpart.problem
    costs = np.full(len(model.targets), np.nan)
    if model.guarantees_objective:
        at_nominal_data = model.problem.objective_value(answer.x[: model.problem.n])
        costs[model.targets.objective] = problem.sense * (answer.objective - at_nominal_data)

    probed = np.flatnonzero(_keeps_its_rows(counterpart))
    own = conic.constraint[probed]
    built = _first_constraints_from(problem, conic.problem.constraints.origin[own])
    # Where a target binds, its slack at the nominal data is its margin. Elsewhere its multiplier is zero.
    slack = conic.problem.row_values(answer.x)[conic.problem.rows(own)]
    columns = Terms(problem.rows(built), owners(problem.constraints.size[built]), -slack)
    held = _with_integers_held(problem, answer.x[: model.problem.n])
    costs[probed] = _reduced_costs(held, columns[slack != 0], len(probed), engine)
    return costs


def _first_constraints_from(problem: Problem, origins: Indices) -> Indices:
    """For each of the `origins`, the first constraint of `problem` that came from it."""
    distinct, first = np.unique(problem.constraints.origin, return_index=True)
    return first[np.searchsorted(distinct, origins)]


def _keeps_its_rows(counterpart: RobustCounterpart) -> Flags:
    """The targets that stand in the counterpart as they were, less one margin."""
    model = counterpart.model
    conic = counterpart.conic
    table = conic.problem.constraints[conic.constraint[: len(model.targets)]]
    one_sided = np.isin(table.kind, (Kind.GE, Kind.LE)) & np.isinf(table.width) & (table.trigger < 0)
    whole_cone = ~table.linear & (counterpart.protection.method == "paper") & (model.scenario_count == 0)
    return (one_sided | whole_cone) & ~model.targets.objective


def _with_integers_held(problem: Problem, x: Floats) -> Problem:
    continuous = relaxed(problem)
    integer = np.flatnonzero(problem.variables.integer[: len(x)])
    lower = continuous.variables.lower.copy()
    upper = continuous.variables.upper.copy()
    lower[integer] = upper[integer] = np.round(x[integer])
    return replace(continuous, variables=replace(continuous.variables, lower=lower, upper=upper))


def _reduced_costs(problem: Problem, columns: Terms, count: int, engine: Engine) -> Floats:
    builder = Builder(problem)
    probes: Indices = builder.add_variables(count + 1, lower=0, upper=0)
    builder.amend(replace(columns, col=probes[columns.col]))
    known_cost = float(np.abs(problem.c).max(initial=0)) or 1.0
    builder.add_costs(Terms.of(0, probes[-1:], problem.sense * known_cost))
    probed = with_sorted_indices(builder.build())
    task = Task.of(probed, natural_units(probed), engine.solver)
    try:
        plan = make_plan(task.problem, engine.solver)
    except NoSolver:
        plan = []
    for solver, options in plan:
        if engine.seconds <= 0:
            break
        lowered = solver.lower(task.problem)
        claim = run_solver(solver, lowered.problem, options, engine.seconds)
        if claim.status == "solved" and claim.z is not None:
            reduced = lowered.problem.c - lowered.problem.A.T @ claim.z
            # The standard form renumbers the columns, and lowering does so again.
            solver_columns = lowered.columns[task.standard.columns[probes]]
            of_probes = reduced[solver_columns] / task.units.column[probes]
            return known_cost * of_probes[:-1] / of_probes[-1] + 0.0
    return np.full(count, np.nan)
