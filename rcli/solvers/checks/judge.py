"""Try solvers in turn, in one choice of units, until an answer passes the check."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from formats import feasibility
from formats.arrays import Array, owners, sums
from formats.natural_units import Units, in_units
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from rcli.solvers import prepare
from rcli.solvers.answer import DOUBTFUL, Answer
from rcli.solvers.backends.base import INTEGERS, LOGIC, Claim, Options, Solver, features
from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks import certificates
from rcli.solvers.choose import make_plan, named_solver

_MARGIN = 1e-2  # The share of a protected row's margin that a point may use up.
_SHARE = 5
_LEAST_SHARE = 2  # At first a fallback gets this many times the first try's time, and these seconds more.
_DROPPED = 1e-9  # Branch and bound takes a coefficient up to this for zero.


@dataclass(frozen=True)
class Task:
    standard: Rewritten  # of `original` in `units`
    original: Problem  # what a solution must be feasible for
    units: Units
    solver: str = "auto"
    bounded: bool = False  # known to be

    @classmethod
    def of(cls, problem: Problem, units: Units, solver: str) -> Task:
        origin = np.arange(len(problem.constraints), dtype=np.int32)
        tracked = replace(problem, constraints=replace(problem.constraints, origin=origin))
        return cls(prepare.standard_form(in_units(tracked, units)), problem, units, solver)

    @property
    def problem(self) -> Problem:
        """What the task's points, and the x of its answer, belong to."""
        return self.standard.problem

    def back(self, x: Array) -> Array:
        return self.standard.back(x) * self.units.column + 0.0  # -0.0 becomes 0.0

    def about(self, problem: Problem) -> Task:
        """The task of a bounded variant of the problem, in the same variables."""
        return replace(self, standard=replace(self.standard, problem=problem), bounded=True)

    @property
    def discrete(self) -> bool:
        return bool(features(self.problem) & {INTEGERS, LOGIC})

    def value(self, x: Array | None) -> float:
        return math.inf if x is None else self.problem.objective_value(x)

    def fault(self, x: Array, tolerance: float = feasibility.FEASIBILITY) -> str | None:
        worst = feasibility.worst_violation(self.original, self.back(x))
        if worst.amount <= tolerance:
            worst = feasibility.swallowed_margin(self.original, self.back(x))
            tolerance = _MARGIN
        return None if worst.amount <= tolerance else f"its point misses {worst.what} by {worst.amount:.1e}"


@dataclass
class Judge:
    deadline: float
    polish: Callable[[Problem], Answer]  # solves a continuous problem afresh
    tries: int | None = None  # how many of the plan's attempts to make
    rough: Array | None = None  # the first point that was claimed, feasible or not
    suspect: tuple[int, float] | None = None

    @property
    def seconds(self) -> float:
        return self.deadline - time.monotonic()

    def solve(self, task: Task) -> Answer:
        turned_down: list[str] = []
        best = Answer("failed")
        tried_elastic = set()
        queue = [(*attempt, False) for attempt in make_plan(task.problem, task.solver)[: self.tries]]
        share = math.inf
        while queue:
            solver, options, again = queue.pop(0)
            lowered = solver.lower(task.problem)
            started = time.monotonic()
            seconds = min(self.seconds, share if queue and not again else math.inf)
            claim = run_solver(solver, lowered.problem, options, seconds)
            answer = self._judge(task, lowered, claim)
            if answer.status == "limit" and self.seconds > share:  # It gets the rest once the others have had a turn.
                queue.append((solver, options, True))
                answer = Answer("inaccurate", x=answer.x, message="it took more than its share of the time")
            if math.isinf(share):
                share = _SHARE * (time.monotonic() - started) + _LEAST_SHARE
            doubtful = answer.status in DOUBTFUL and answer.x is None and best.x is None and claim.status != "limit"
            if doubtful and solver.name not in tried_elastic:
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

    def _judge(self, task: Task, lowered: Rewritten, claim: Claim) -> Answer:
        unproven = task.discrete and claim.status in ("infeasible", "solved")
        if unproven and _drops_a_coefficient(lowered.problem):
            x = None if claim.x is None else lowered.back(_snapped(lowered.problem, claim.x))
            feasible = x is not None and not task.fault(x)
            return Answer("inaccurate", x=x if feasible else None, message="it takes a small coefficient for zero")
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
            answer = Answer("limit", x=x if feasible else None, message="The time ran out.")
            if x is not None and feasible and claim.bound is not None and task.value(x):
                # The standard form's objective is a multiple of the original's.
                answer.bound = claim.bound * task.original.objective_value(task.back(x)) / task.value(x)
            return answer
        if claim.x is None:
            return Answer("failed", message=claim.detail)
        point = _snapped(lowered.problem, claim.x)
        if self.rough is None and np.isfinite(point).all():
            self.rough = task.back(lowered.back(point))
        if claim.bound is not None:
            answer = self._confirm_branching(task, lowered.back(point), claim.bound)
            if answer.status != "optimal":
                self.suspect = _least_whole(task.original, task.back(lowered.back(claim.x)))
            return answer
        if task.fault(lowered.back(point)):  # Moving a point into its bounds can break a row.
            point = claim.x
        x = lowered.back(point)
        if fault := task.fault(x):
            return Answer("inaccurate", message=fault)
        fault = (
            "it gives no multipliers"
            if claim.z is None
            else certificates.optimality_fault(lowered.problem, point, claim.z)
        )
        return Answer("inaccurate" if fault else "optimal", x=x, message=fault or "")

    def _confirm_branching(self, task: Task, x: Array, bound: float) -> Answer:
        """Tolerances on integers and on squares let much through, so the continuous part is solved again."""
        problem = task.problem
        if not problem.variables.integer.all():
            polished = self.polish(prepare.with_choices_fixed(problem, x))
            if polished.status == "optimal" and polished.x is not None:
                better = task.value(polished.x) < task.value(x) - feasibility.objective_noise(problem, x)
                curved = not problem.constraints.linear.all() or len(problem.quadratic)
                if better or curved or task.fault(x, 1e-9):
                    x = _snapped(problem, polished.x)
            elif polished.status == "unbounded":
                return polished
        if fault := task.fault(x):
            return Answer("inaccurate", message=fault)
        if abs(gap := task.value(x) - bound) > feasibility.allowed_error(problem, x):
            return Answer("inaccurate", x=x, message=f"its bound is {gap:.1e} from its point's value")
        return Answer("optimal", x=x)

    def _settle_unbounded(self, task: Task, lowered: Problem, ray: Array | None) -> Answer:
        """Unbounded means a ray and a feasible point; solvers say it for either alone."""
        problem = task.problem
        if task.bounded:
            return Answer("inaccurate", message="it calls a bounded problem unbounded")
        start = self.solve(task.about(prepare.without_objective(problem)))
        if start.x is None:
            return start
        if LOGIC not in features(problem) and (ray is None or not certificates.is_improving_ray(lowered, ray)):
            search = prepare.ray_search(problem)
            ray = (
                Judge(self.deadline, self.polish)
                .solve(Task(Rewritten.unchanged(search), search, Units.given(search), bounded=True))
                .x
            )
            if ray is None or not certificates.is_improving_ray(problem, ray):
                return Answer("inaccurate", x=start.x, message="it calls the problem unbounded without a valid ray")
        return Answer("unbounded")

    def _prove_infeasible(self, task: Task, solver: Solver, options: Options, seconds: float) -> Answer | None:
        if task.discrete:
            return None
        if solver.name == "scip":  # It gives no multipliers.
            solver = named_solver("clarabel")
            options = {}
        elastic = prepare.elastic(task.problem).problem
        theta = np.flatnonzero(elastic.c)
        lowered = solver.lower(elastic)
        claim = run_solver(solver, lowered.problem, options, min(seconds, self.seconds))
        return _certified(prepare.with_zero(lowered.problem, lowered.columns[theta]), claim.z)


def _drops_a_coefficient(problem: Problem) -> bool:
    """Whether terms that a solver takes for zero can add up to more than its tolerance."""
    A = problem.A
    variables = problem.variables
    tiny = (np.abs(A.data) <= _DROPPED) & (A.data != 0)
    reach = np.maximum(np.abs(variables.lower), np.abs(variables.upper))[A.indices[tiny]]
    lost = sums(owners(np.diff(A.indptr))[tiny], np.abs(A.data[tiny]) * reach, len(problem.b))
    return bool((lost > feasibility.FEASIBILITY / 10).any())


def _least_whole(problem: Problem, x: Array) -> tuple[int, float] | None:
    """The integer whose rounding moves a row by most, if that is by more than the tolerance."""
    variables = problem.variables
    A = problem.A
    whole = np.where(variables.integer, np.round(x), x)
    sizes = np.repeat(feasibility.row_scales(problem, whole), np.diff(A.indptr))
    moves = np.abs(A.data * ((x - whole) * (variables.lower < variables.upper))[A.indices]) / (sizes + 1e-300)
    if not moves.max(initial=0) > feasibility.FEASIBILITY:
        return None
    column = int(A.indices[moves.argmax()])
    return column, float(whole[column])


def _certified(problem: Problem, z: Array | None) -> Answer | None:
    if z is None or not certificates.proves_infeasible(problem, z):
        return None
    return Answer("infeasible", conflict=shares(problem, z))


def _snapped(problem: Problem, x: Array) -> Array:
    variables = problem.variables
    return np.clip(np.where(variables.integer, np.round(x), x), variables.lower, variables.upper)


def shares(problem: Problem, z: Array) -> Array:
    """The weight of each tracked constraint in a certificate."""
    largest = np.maximum(feasibility.largest_in_rows(problem), np.abs(problem.b))
    origin = problem.constraints.origin[problem.row_owner]
    shares = sums(origin + 1, np.abs(z) * largest, 1)[1:]
    return shares / max(shares.sum(), 1e-300)
