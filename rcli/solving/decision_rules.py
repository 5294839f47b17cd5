"""The solves that affine rules add: one to break ties, and one for the plan that doesn't react."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Terms
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.uncertain import UncertainModel
from rcli.reductions.affine_rules import AffineRules
from rcli.reductions.expected_objective import with_expected_objective
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.prepare import with_zero
from rcli.solving.signed_parts import solve_by_parts
from rcli.solving.solved import Solved

# What the guaranteed objective may give up, relatively. An interior-point solver needs some room.
_SLACK_OF_ROWS = 1e-9
_SLACK_OF_CONES = 1e-6
_PATIENCE = 20  # Breaking ties may take this many times as long as the solve, and as many seconds more.


def solve_with_rules(counterpart: RobustCounterpart, rules: AffineRules, engine: Engine) -> Solved:
    """Rules with the best worst case are many, and most are needlessly dear when nothing goes wrong."""
    model = counterpart.model
    absolute = counterpart.built.absolute_values
    slopes = absolute[(absolute.variable >= rules.columns.start) & (absolute.variable < rules.columns.stop)]
    started = time.monotonic()
    answer = solve_by_parts(counterpart.problem, slopes, engine)
    notes = []
    if answer.status == "optimal" and model.guarantees_objective and model.targets.objective.any():
        announce("Breaking ties by the expected objective")
        engine = engine.within(_PATIENCE * (time.monotonic() - started + 1))
        better = solve_by_parts(_among_optima(counterpart, answer), slopes, engine)
        if better.status == "optimal" and better.x is not None:
            x = better.x[: counterpart.problem.n]
            answer = replace(answer, x=x, objective=counterpart.problem.objective_value(x))
        else:
            notes.append("Ties weren't broken, so a plan as safe may have a better expected objective.")
    if answer.x is not None:
        answer = replace(answer, x=counterpart.built.back(answer.x))
    return Solved(counterpart, answer).noting(*notes)


def _among_optima(counterpart: RobustCounterpart, answer: Answer) -> Problem:
    """The counterpart with its objective held at the optimum, and the expected objective in its place."""
    assert answer.objective is not None
    problem = counterpart.problem
    linear = problem.constraints.linear.all() and not len(problem.quadratic)
    slack = (_SLACK_OF_ROWS if linear else _SLACK_OF_CONES) * abs(answer.objective) + answer.noise
    level = answer.objective + problem.sense * slack

    q = problem.quadratic
    as_row = replace(q, owner=np.where(q.owner == OBJECTIVE, len(problem.constraints), q.owner))
    builder = with_expected_objective(replace(problem, quadratic=as_row), counterpart.model, counterpart.conic)
    terms = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0 - level))
    builder.add(Constraints.new(1, Kind.GE if problem.maximize else Kind.LE), terms)
    return builder.build()


def static_optimum(counterpart: RobustCounterpart, rules: AffineRules, engine: Engine) -> Answer:
    """The optimum on the same sets with every slope zero."""
    if _needs_slopes(counterpart.model):
        return Answer("infeasible")
    announce("Solving the static plan")
    return engine.solve(with_zero(counterpart.problem, np.arange(rules.columns.start, rules.columns.stop)))


def _needs_slopes(model: UncertainModel) -> bool:
    """Whether some error moves an equality's constant and none of its coefficients, which no fixed plan can meet."""
    always = (
        model.equality
        & (model.scenario_count == 0)
        & ~model.limited
        & (model.row_form.constraints.trigger[model.targets.constraint] < 0)
    )
    changes = model.errors.changes()
    changes = changes[always[model.target_of_slot[changes.slot]]]
    direction = changes.slot * len(model.errors) + changes.error  # The pair is packed into one key.
    return not np.isin(direction[changes.col == CONSTANT], direction[changes.col != CONSTANT]).all()
