"""Try solvers in turn, in one choice of units, until an answer passes the check."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formats import feasibility
from formats.arrays import Floats
from formats.natural_units import Units
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from rcli.solvers import prepare
from rcli.solvers.answer import DOUBTFUL, OUT_OF_TIME, Answer
from rcli.solvers.backends.base import LOGIC, Claim, Options, Solver, features
from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks import certificates
from rcli.solvers.checks.rounding import drops_a_coefficient, snapped, suspect_integer
from rcli.solvers.checks.task import Task
from rcli.solvers.choose import make_plan, named_solver

# At first a fallback gets this many times the first attempt's time, and this many seconds more.
_SHARE = 5
_LEAST_SHARE = 2
_EXACT = 1e-9  # A MILP's point that is feasible to this tolerance gains nothing from being polished.


class _Attempt(NamedTuple):
    solver: Solver
    options: Options
    repeated: bool = False  # It has used up its share of the time once, and now gets all that is left.


@dataclass
class Judge:
    deadline: float
    polish: Callable[[Problem], Answer]  # solves a continuous problem afresh
    tries: int | None = None  # how many of the plan's attempts to make
    first_point: Floats | None = None  # the first that was claimed, feasible or not, in the original's variables
    suspect: tuple[int, float] | None = None  # as in Answer

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    def solve(self, task: Task) -> Answer:
        """The first answer that isn't doubtful, or else the doubtful one with the best point."""
        turned_down: list[str] = []
        best = Answer("failed")
        tried_elastic = set()
        queue = [_Attempt(*attempt) for attempt in make_plan(task.problem, task.solver)[: self.tries]]
        share = math.inf  # the seconds for an attempt that others wait behind
        while queue:
            solver, options, repeated = queue.pop(0)
            lowered = solver.lower(task.problem)
            started = time.monotonic()
            seconds = min(self.seconds, share) if queue and not repeated else self.seconds
            claim = run_solver(solver, lowered.problem, options, seconds)
            answer = self.check(task, lowered, claim)
            if answer.status == "limit" and self.seconds > share:
                queue.append(_Attempt(solver, options, repeated=True))
                answer = Answer("inaccurate", x=answer.x, message="it took more than its share of the time")
            if math.isinf(share):
                share = _SHARE * (time.monotonic() - started) + _LEAST_SHARE

            no_point = answer.x is None and best.x is None
            may_be_infeasible = answer.status in DOUBTFUL and no_point and claim.status != "limit"
            if may_be_infeasible and solver.name not in tried_elastic:
                tried_elastic.add(solver.name)
                answer = self._prove_infeasible(task, solver, options, share) or answer

            answer.solver = solver.name
            if answer.status == "limit" and answer.x is None:
                answer.x = best.x
            if answer.status not in DOUBTFUL:
                return replace(answer, attempts=turned_down)
            turned_down.append(f"{solver.name}: {answer.message}")
            best = min(answer, best, key=lambda found: (task.value(found.x), found.status == "failed"))
            if self.suspect:  # Branching on it does better than other settings.
                break
        return replace(best, attempts=turned_down, suspect=self.suspect)

    def check(self, task: Task, lowered: Rewritten, claim: Claim) -> Answer:
        """The answer that a solver's claim about `lowered`, its form of the task's problem, supports."""
        on_its_word = task.discrete and claim.status in ("infeasible", "solved")
        if on_its_word and drops_a_coefficient(lowered.problem):
            x = _feasible_point(task, lowered, claim)
            return Answer("inaccurate", x=x, message="it takes a small coefficient for zero")
        if claim.status == "infeasible":
            return _check_infeasible(task, lowered, claim)
        if claim.status == "unbounded":
            return self._check_unbounded(task, lowered.problem, claim.x)
        if claim.status == "limit":
            return _check_limit(task, lowered, claim)
        if claim.x is None:
            return Answer("failed", message=claim.detail)

        point = snapped(lowered.problem, claim.x)
        if self.first_point is None and np.isfinite(point).all():
            self.first_point = task.back(lowered.back(point))
        if claim.bound is not None:
            answer = self._check_branching(task, lowered.back(point), claim.bound)
            if answer.status != "optimal":
                self.suspect = suspect_integer(task.original, task.back(lowered.back(claim.x)))
            return answer
        if task.fault(lowered.back(point)):  # Moving a point into its bounds can break a row.
            point = claim.x
        return _check_optimal(task, lowered, point, claim.z)

    def _check_branching(self, task: Task, x: Floats, bound: float) -> Answer:
        """Check the optimum of branch and bound against its bound.

        Tolerances on integers and on squares let much through, so the continuous part is solved again.
        """
        problem = task.problem
        if not problem.variables.integer.all():
            polished = self.polish(prepare.with_choices_fixed(problem, x))
            if polished.status == "unbounded":
                return polished
            if polished.status == "optimal" and polished.x is not None:
                better = task.value(polished.x) < task.value(x) - feasibility.objective_noise(problem, x)
                curved = not problem.constraints.linear.all() or len(problem.quadratic) > 0
                if better or curved or task.fault(x, _EXACT):
                    x = snapped(problem, polished.x)
        if fault := task.fault(x):
            return Answer("inaccurate", message=fault)
        gap = task.value(x) - bound
        if abs(gap) > feasibility.allowed_error(problem, x):
            return Answer("inaccurate", x=x, message=f"its bound is {gap:.1e} from its point's value")
        return Answer("optimal", x=x)

    def _check_unbounded(self, task: Task, lowered: Problem, ray: Floats | None) -> Answer:
        """Unbounded means a ray and a feasible point; solvers say it for either alone."""
        if task.bounded:
            return Answer("inaccurate", message="it calls a bounded problem unbounded")
        start = self.solve(task.without_objective())
        if start.x is None:
            return start
        if LOGIC in features(task.problem):  # No ray can be checked against those.
            return Answer("unbounded")
        if ray is not None and certificates.is_improving_ray(lowered, ray):
            return Answer("unbounded")
        ray = self._search_ray(task.problem)
        if ray is not None and certificates.is_improving_ray(task.problem, ray):
            return Answer("unbounded")
        return Answer("inaccurate", x=start.x, message="it calls the problem unbounded without a valid ray")

    def _search_ray(self, problem: Problem) -> Floats | None:
        search = prepare.ray_search(problem)
        task = Task(Rewritten.unchanged(search), search, Units.given(search), bounded=True)
        return Judge(self.deadline, self.polish).solve(task).x

    def _prove_infeasible(self, task: Task, solver: Solver, options: Options, seconds: float) -> Answer | None:
        """The answer `infeasible`, if the multipliers of the elastic problem certify it."""
        if task.discrete:
            return None
        if solver.name == "scip":  # It gives no multipliers.
            solver = named_solver("clarabel")
            options = {}
        elastic = prepare.elastic(task.problem).problem
        theta = np.flatnonzero(elastic.c)
        lowered = solver.lower(elastic)
        claim = run_solver(solver, lowered.problem, options, min(seconds, self.seconds))
        return _certified_infeasible(prepare.with_zero(lowered.problem, lowered.columns[theta]), claim.z)


def _feasible_point(task: Task, lowered: Rewritten, claim: Claim) -> Floats | None:
    """The claim's point, rounded and in the task's variables, if that passes the check."""
    if claim.x is None:
        return None
    x = lowered.back(snapped(lowered.problem, claim.x))
    return None if task.fault(x) else x


def _check_limit(task: Task, lowered: Rewritten, claim: Claim) -> Answer:
    x = _feasible_point(task, lowered, claim)
    answer = Answer("limit", x=x, message=OUT_OF_TIME)
    if x is not None and claim.bound is not None and task.value(x) != 0:
        # The standard form's objective is a multiple of the original's.
        answer.bound = claim.bound * task.original.objective_value(task.back(x)) / task.value(x)
    return answer


def _check_optimal(task: Task, lowered: Rewritten, point: Floats, z: Floats | None) -> Answer:
    x = lowered.back(point)
    if fault := task.fault(x):
        return Answer("inaccurate", message=fault)
    if z is None:
        return Answer("inaccurate", x=x, message="it gives no multipliers")
    if fault := certificates.optimality_fault(lowered.problem, point, z):
        return Answer("inaccurate", x=x, message=fault)
    return Answer("optimal", x=x)


def _check_infeasible(task: Task, lowered: Rewritten, claim: Claim) -> Answer:
    if task.discrete:  # Branch and bound leaves no certificate.
        return Answer("infeasible")
    if certified := _certified_infeasible(lowered.problem, claim.z):
        return certified
    return Answer("inaccurate", message="it calls the problem infeasible without a valid certificate")


def _certified_infeasible(problem: Problem, z: Floats | None) -> Answer | None:
    if z is None or not certificates.proves_infeasible(problem, z):
        return None
    return Answer("infeasible", conflict=certificates.conflict_shares(problem, z))
