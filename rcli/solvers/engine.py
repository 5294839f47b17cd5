"""Solve a problem in one choice of units after another, until an answer passes the check."""

from __future__ import annotations

import math
import time
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from formats import feasibility
from formats.arrays import Floats
from formats.cones import Kind
from formats.errors import InputError
from formats.natural_units import Units, natural_units, units_at
from formats.problem import Problem
from rcli.solvers.answer import DOUBTFUL, OUT_OF_TIME, Answer
from rcli.solvers.backends.base import QUADRATIC, SECOND_ORDER, features
from rcli.solvers.checks.judge import Judge
from rcli.solvers.checks.task import Task
from rcli.solvers.choose import SOLVERS, NoSolver, advice, named_solver
from rcli.solvers.integers import branch_and_bound, whole_bounds

__all__ = ["Answer", "Engine"]

# The user's units come first if the natural ones are within this factor of them.
_NEAR = 2.0**10
_NEAR_IF_DISCRETE = 2.0**5
_TRIES_AT_A_POINT = 3  # attempts in the units that a first answer suggests


class Engine:
    """Solves with one choice of solver, within one time limit for everything that it is asked."""

    def __init__(self, solver: str = "auto", time_limit: float | None = None) -> None:
        if time_limit is not None and not time_limit > 0:
            raise InputError(f"The time limit must be above 0 seconds, not {time_limit}.")
        if solver.lower() != "auto":
            named_solver(solver)
        self.solver = solver
        self.deadline = time.monotonic() + (time_limit or math.inf)

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    def within(self, seconds: float) -> Engine:
        """An engine with the same solver, and with no more time than this."""
        other = copy(self)
        other.deadline = min(self.deadline, time.monotonic() + seconds)
        return other

    def solve(self, problem: Problem) -> Answer:
        """The checked answer, with its objective's value if it has a point."""
        problem = with_sorted_indices(problem)
        if crossed := crossed_bounds(problem):
            return Answer("infeasible", message=crossed)
        solve = partial(self._in_any_units, solver=self.solver)
        try:
            with np.errstate(all="ignore"):
                if problem.variables.integer.any():
                    answer = branch_and_bound(problem, solve, self._takes_indicators(problem))
                else:
                    answer = solve(problem)
        except NoSolver as error:
            return Answer("failed", message=str(error))
        return with_objective(problem, answer)

    def _takes_indicators(self, problem: Problem) -> bool:
        scip = SOLVERS["scip"]
        return self.solver.lower() in ("auto", "scip") and scip.available() and scip.takes(features(problem))

    def _in_any_units(self, problem: Problem, solver: str = "auto") -> Answer:
        """The first answer that isn't doubtful, or else the doubtful one with the best point."""
        best = Answer("failed")
        turned_down: list[str] = []
        if _has_rotated_cones_at_most(problem):
            quick = self._first_attempt_rebalanced(problem, solver)
            if quick.status not in DOUBTFUL:
                return quick
            best = quick
        choices: list[tuple[Units, int | None]] = [(units, None) for units in _first_choices(problem)]
        tried_units_of_point = False
        while choices:
            units, tries = choices.pop(0)
            task = Task.of(problem, units, solver)
            judge = Judge(self.deadline, self._in_any_units, tries)
            answer = task.answer_for_original(judge.solve(task))
            turned_down += answer.attempts
            if answer.status == "limit" and answer.x is None:
                answer.x = best.x
            if answer.status not in DOUBTFUL:
                return replace(answer, attempts=turned_down)
            best = min(answer, best, key=lambda found: (_cost(problem, found.x), found.status == "failed"))
            if answer.suspect:
                break
            if not tried_units_of_point and judge.first_point is not None:
                tried_units_of_point = True
                point = judge.first_point if answer.x is None else answer.x
                choices.insert(0, (_units_of_point(problem, point), _TRIES_AT_A_POINT))
        if self.seconds <= 0:  # The deadline may be what spoiled the last attempt, or its check.
            return replace(best, status="limit", message=OUT_OF_TIME, attempts=turned_down)
        message = f"No answer passed the check ({turned_down[-1]}).{advice(task.problem)}"
        return replace(best, message=message, attempts=turned_down, suspect=answer.suspect)

    def _first_attempt_rebalanced(self, problem: Problem, solver: str) -> Answer:
        """The plan's first attempt, and if that is doubtful, the same in the units of its point.

        Only a point shows how far apart a rotated cone's heads are. Other settings and cutting planes don't cure that.
        """
        task = Task.of(problem, _first_choices(problem)[0], solver)
        judge = Judge(self.deadline, self._in_any_units, tries=1)
        first = task.answer_for_original(judge.solve(task))
        if first.status not in DOUBTFUL or judge.first_point is None:
            return first
        task = Task.of(problem, _units_of_point(problem, judge.first_point), solver)
        second = task.answer_for_original(judge.solve(task))
        if second.status == "limit" and second.x is None:
            second.x = first.x
        return replace(second, attempts=first.attempts + second.attempts)


def _has_rotated_cones_at_most(problem: Problem) -> bool:
    """Whether it is continuous, with rotated cones and none harder."""
    return len(problem.constraints.where(Kind.QR)) > 0 and features(problem) <= {SECOND_ORDER, QUADRATIC}


def with_sorted_indices(problem: Problem) -> Problem:
    """The problem with A's indices sorted. Rescaled copies share them, and SciPy would sort them in place."""
    return problem if problem.A.has_sorted_indices else replace(problem, A=problem.A.sorted_indices())


def with_objective(problem: Problem, answer: Answer) -> Answer:
    """The answer with the objective's value and noise at its point, if it has one."""
    x = answer.x
    if x is None:
        return answer
    return replace(answer, objective=problem.objective_value(x), noise=feasibility.objective_noise(problem, x))


def _first_choices(problem: Problem) -> list[Units]:
    """The units to solve in, in order."""
    natural = natural_units(problem)
    given = Units.given(problem)
    variables = problem.variables
    if variables.integer.any() or variables.semi.any() or problem.sos:
        # Branch and bound proves nothing, so its word counts only in units where its tolerances are small.
        return [given, natural] if natural.distance_from_one() <= _NEAR_IF_DISCRETE else [natural]
    return [given, natural] if natural.distance_from_one() <= _NEAR else [natural, given]


def _units_of_point(problem: Problem, x: Floats) -> Units:
    objective = feasibility.allowed_error(problem, x) / feasibility.OPTIMALITY
    return units_at(problem, feasibility.column_scales(problem, x), feasibility.row_scales(problem, x), objective)


def _cost(problem: Problem, x: Floats | None) -> float:
    return math.inf if x is None else problem.sense * problem.objective_value(x)


def crossed_bounds(problem: Problem) -> str | None:
    """A message that names a variable whose bounds leave it no value, or None."""
    variables = problem.variables
    lower, upper = whole_bounds(variables)
    crossed = (lower > upper) & ~variables.semi
    if not crossed.any():
        return None
    j = int(crossed.argmax())
    what = "whole number" if variables.integer[j] else "value"
    name = variables.names[j].decode()
    bounds = f"the lower is {variables.lower[j]:.15g} and the upper {variables.upper[j]:.15g}"
    return f"The bounds of '{name}' leave it no {what}: {bounds}."
