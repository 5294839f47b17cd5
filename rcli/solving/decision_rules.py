"""The solves that rules add: one to break ties, and one for the plan that doesn't react."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem, Quadratic
from rcli.counterpart.result import Counterpart
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.prepare import with_zero
from rcli.solving.signed_parts import solve_by_parts

# What the guaranteed objective may give up, relatively. An interior-point solver needs some room.
_SLACK_OF_ROWS = 1e-9
_SLACK_OF_CONES = 1e-6
_PATIENCE = 20  # Breaking ties may take this many times as long as the solve, and as many seconds more.


def solve_rules(counterpart: Counterpart, engine: Engine) -> Answer:
    """Rules with the best worst case are many, and most are needlessly dear when nothing goes wrong."""
    problem, uncertainty, rules = counterpart.problem, counterpart.uncertainty, counterpart.uncertainty.rules
    assert rules is not None
    started = time.monotonic()
    answer = solve_by_parts(problem, rules.first, engine)
    if rules.expected or answer.status != "optimal" or not uncertainty.targets.objective.any():
        return answer
    assert answer.objective is not None
    announce("Breaking ties by the expected objective")
    linear = problem.constraints.linear.all() and not len(problem.quadratic)
    slack = (_SLACK_OF_ROWS if linear else _SLACK_OF_CONES) * abs(answer.objective) + answer.noise
    engine = engine.within(_PATIENCE * (time.monotonic() - started + 1))
    among_optima = _among_optima(problem, uncertainty.nominal, answer.objective + problem.sense * slack)
    better = solve_by_parts(among_optima, rules.first, engine)
    if better.status != "optimal" or better.x is None:
        counterpart.notes.append("Ties weren't broken, so a plan as safe may have a better expected objective.")
        return answer
    return replace(answer, x=better.x, objective=problem.objective_value(better.x))


def _among_optima(problem: Problem, nominal: Problem, level: float) -> Problem:
    q = problem.quadratic
    own = nominal.quadratic
    as_row = replace(q, owner=np.where(q.owner == OBJECTIVE, len(problem.constraints), q.owner))
    quadratic = Quadratic.join([as_row, own[own.owner == OBJECTIVE]])
    builder = Builder(
        replace(problem, c=np.pad(nominal.c, (0, problem.n - nominal.n)), c0=nominal.c0, quadratic=quadratic)
    )
    terms = Terms.of(0, np.append(np.arange(problem.n), CONSTANT), np.append(problem.c, problem.c0 - level))
    builder.add(Constraints.new(1, Kind.GE if problem.maximize else Kind.LE), terms)
    return builder.build()


def static_plan(counterpart: Counterpart, engine: Engine) -> Answer:
    """The optimum on the same sets with every slope zero."""
    uncertainty = counterpart.uncertainty
    assert uncertainty.rules is not None
    changes = uncertainty.errors.changes()
    target = uncertainty.target_of_slot[changes.slot[changes.col == CONSTANT]]
    always = uncertainty.problem.constraints.trigger[uncertainty.targets.constraint] < 0
    if (uncertainty.equality & always & (counterpart.protection.radius > 0))[target].any():
        return Answer("infeasible")
    announce("Solving the static plan")
    return engine.solve(with_zero(counterpart.problem, np.arange(uncertainty.rules.first, uncertainty.nominal.n)))
