"""Try solvers in turn until an answer passes the check."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from formats.arrays import Array, sums
from formats.errors import InputError
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from rcli.solvers import check, prepare, proofs
from rcli.solvers.base import INTEGERS, LOGIC, Claim, Options, Solver, features
from rcli.solvers.choose import NoSolver, advice, make_plan, named_solver
from rcli.solvers.running import run_solver

_DOUBTFUL = ("inaccurate", "failed")


@dataclass
class Answer:
    status: str  # optimal, infeasible, unbounded, inaccurate, limit or failed
    solver: str | None = None
    x: Array | None = None  # always checked to be feasible
    objective: float | None = None
    conflict: Array | None = None  # for each constraint, its share in the proof of infeasibility
    message: str = ""
    attempts: list[str] = field(default_factory=list)  # why earlier answers were turned down


@dataclass(frozen=True)
class _Task:
    standard: Rewritten  # of `original`
    original: Problem  # what a solution must be feasible for as well
    solver: str = "auto"
    bounded: bool = False  # known to be

    @property
    def problem(self) -> Problem:
        """What the task's points, and the x of its answer, belong to."""
        return self.standard.problem

    def about(self, problem: Problem) -> _Task:
        """The task of a bounded variant of the problem, in the same variables."""
        return replace(self, standard=replace(self.standard, problem=problem), bounded=True)

    @property
    def discrete(self) -> bool:
        return bool(features(self.problem) & {INTEGERS, LOGIC})

    def value(self, x: Array | None) -> float:
        return math.inf if x is None else self.problem.objective_value(x)

    def fault(self, x: Array, tolerance: float = check.FEASIBILITY) -> str | None:
        worst = max(check.worst_violation(self.original, self.standard.back(x)), check.worst_violation(self.problem, x))
        return f"its point misses {worst.what} by {worst.amount:.1e}" if worst.amount > tolerance else None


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

    def solve(self, problem: Problem) -> Answer:
        count = len(problem.constraints)
        tracked = replace(problem, constraints=replace(problem.constraints, origin=np.arange(count, dtype=np.int32)))
        try:
            with np.errstate(all="ignore"):
                standard = prepare.standard_form(tracked)
                answer = self._solve(_Task(standard, problem, self.solver))
        except NoSolver as error:
            return Answer("failed", message=str(error))
        if answer.x is not None:
            answer.x = standard.back(answer.x) + 0.0  # -0.0 becomes 0.0
            answer.objective = problem.objective_value(answer.x)
        if answer.conflict is not None:
            answer.conflict = np.pad(answer.conflict, (0, count))[:count]
        return answer

    def _solve(self, task: _Task) -> Answer:
        turned_down: list[str] = []
        best, tried_elastic = Answer("failed"), set()
        for solver, options in make_plan(task.problem, task.solver):
            lowered = solver.lower(task.problem)
            answer = self._judge(task, lowered, run_solver(solver, lowered.problem, options, self.seconds))
            if answer.status in _DOUBTFUL and answer.x is None and best.x is None and solver.name not in tried_elastic:
                tried_elastic.add(solver.name)
                answer = self._prove_infeasible(task, solver, options) or answer
            answer.solver = solver.name
            if answer.status == "limit" and answer.x is None:
                answer.x = best.x
            if answer.status not in _DOUBTFUL:
                return replace(answer, attempts=turned_down)
            turned_down.append(f"{solver.name}: {answer.message}")
            best = min(answer, best, key=lambda found: (task.value(found.x), found.status == "failed"))
        message = f"No answer passed the check ({turned_down[-1]}).{advice(task.problem)}"
        return replace(best, message=message, attempts=turned_down)

    def _judge(self, task: _Task, lowered: Rewritten, claim: Claim) -> Answer:
        if claim.status == "infeasible":
            if task.discrete:  # Branch and bound leaves no certificate.
                return Answer("infeasible")
            doubt = Answer("inaccurate", message="it calls the problem infeasible without a valid certificate")
            return _certified(lowered.problem, claim.z) or doubt
        if claim.status == "unbounded":
            return self._settle_unbounded(task, lowered.problem, claim.x)
        if claim.status == "limit":
            x = None if claim.x is None else lowered.back(_snapped(lowered.problem, claim.x))
            feasible = x is not None and not task.fault(x)
            return Answer("limit", x=x if feasible else None, message="The time ran out.")
        if claim.x is None:
            return Answer("failed", message=claim.detail)
        point = _snapped(lowered.problem, claim.x)
        if claim.bound is not None:
            return self._confirm_branching(task, lowered.back(point), claim.bound)
        if task.fault(lowered.back(point)):  # Moving a point into its bounds can break a row.
            point = claim.x
        x = lowered.back(point)
        if fault := task.fault(x):
            return Answer("inaccurate", message=fault)
        fault = (
            "it gives no multipliers" if claim.z is None else proofs.optimality_fault(lowered.problem, point, claim.z)
        )
        return Answer("inaccurate" if fault else "optimal", x=x, message=fault or "")

    def _confirm_branching(self, task: _Task, x: Array, bound: float) -> Answer:
        """Tolerances on integers and on squares let much through, so the continuous part is solved again."""
        problem = task.problem
        if not problem.constraints.linear.all() or len(problem.quadratic) or task.fault(x, 1e-9):
            continuous = task.about(prepare.with_choices_fixed(problem, x))
            polished = self._solve(replace(continuous, solver="auto"))
            if polished.status == "optimal" and polished.x is not None:
                x = _snapped(problem, polished.x)
        if fault := task.fault(x):
            return Answer("inaccurate", message=fault)
        if abs(gap := task.value(x) - bound) > check.allowed_error(problem, x):
            return Answer("inaccurate", x=x, message=f"its bound is {gap:.1e} from its point's value")
        return Answer("optimal", x=x)

    def _settle_unbounded(self, task: _Task, lowered: Problem, ray: Array | None) -> Answer:
        """Unbounded means a ray and a feasible point; solvers say it for either alone."""
        problem = task.problem
        if task.bounded:
            return Answer("inaccurate", message="it calls a bounded problem unbounded")
        start = self._solve(task.about(prepare.without_objective(problem)))
        if start.x is None:
            return start
        if LOGIC not in features(problem) and (ray is None or not proofs.is_improving_ray(lowered, ray)):
            search = prepare.ray_search(problem)
            ray = self._solve(_Task(Rewritten.unchanged(search), search, bounded=True)).x
            if ray is None or not proofs.is_improving_ray(problem, ray):
                return Answer("inaccurate", x=start.x, message="it calls the problem unbounded without a valid ray")
        return Answer("unbounded")

    def _prove_infeasible(self, task: _Task, solver: Solver, options: Options) -> Answer | None:
        if task.discrete:
            return None
        if solver.name == "scip":  # It gives no multipliers.
            solver, options = named_solver("clarabel"), {}
        elastic = prepare.elastic(task.problem).problem
        theta = np.flatnonzero(elastic.c)
        lowered = solver.lower(elastic)
        claim = run_solver(solver, lowered.problem, options, self.seconds)
        return _certified(prepare.with_zero(lowered.problem, lowered.columns[theta]), claim.z)


def _certified(problem: Problem, z: Array | None) -> Answer | None:
    if z is None or not proofs.proves_infeasible(problem, z):
        return None
    return Answer("infeasible", conflict=_shares(problem, z))


def _snapped(problem: Problem, x: Array) -> Array:
    variables = problem.variables
    return np.clip(np.where(variables.integer, np.round(x), x), variables.lower, variables.upper)


def _shares(problem: Problem, z: Array) -> Array:
    """The weight of each tracked constraint in a certificate."""
    largest = np.maximum(check.largest_in_rows(problem), np.abs(problem.b))
    origin = problem.constraints.origin[problem.row_owner]
    shares = sums(origin + 1, np.abs(z) * largest, 1)[1:]
    return shares / max(shares.sum(), 1e-300)
