"""Try solvers in turn until an answer passes the check."""

from __future__ import annotations

import math
import threading
import time
import warnings
from dataclasses import dataclass, field, replace

import numpy as np

from formats.arrays import Array, maxima, owners, sums
from formats.errors import InputError
from formats.problem import Problem
from rcli.solvers import check, prepare
from rcli.solvers.base import INTEGERS, LOGIC, Claim, Options, Solver, features
from rcli.solvers.choose import NoSolver, advice, make_plan, named_solver


@dataclass
class Answer:
    status: str  # optimal, infeasible, unbounded, inaccurate, limit or failed
    solver: str | None = None
    x: Array | None = None  # always checked to be feasible
    objective: float | None = None
    conflict: Array | None = None  # for each constraint, its share in the proof of infeasibility
    message: str = ""
    attempts: list[str] = field(default_factory=list)  # why earlier answers were turned down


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
                answer = self._solve(prepare.standard_form(tracked), self.solver, problem)
        except NoSolver as error:
            return Answer("failed", message=str(error))
        if answer.x is not None:
            answer.x = answer.x[: problem.n] + 0.0
            answer.objective = problem.objective_value(answer.x)
        if answer.conflict is not None:
            answer.conflict = np.pad(answer.conflict, (0, count))[:count]
        return answer

    def _solve(self, problem: Problem, name: str, original: Problem) -> Answer:
        """Solve a problem in standard form, whose solution must also be feasible for `original`."""
        turned_down: list[str] = []
        best, tried_elastic = Answer("failed"), set()
        for solver, options in make_plan(problem, name):
            lowered = solver.lower(problem)
            claim = self._run(solver, lowered, options)
            answer = self._judge(problem, original, lowered, claim, name)
            if answer.status in ("inaccurate", "failed") and solver.name not in tried_elastic and answer.x is None:
                tried_elastic.add(solver.name)
                answer = self._prove_infeasible(problem, solver, options) or answer
            answer.solver = solver.name
            if answer.status not in ("inaccurate", "failed"):
                return replace(answer, attempts=turned_down)
            turned_down.append(f"{solver.name}: {answer.message}")
            if (answer.x is not None, answer.status == "inaccurate") >= (
                best.x is not None,
                best.status == "inaccurate",
            ):
                best = answer
        return replace(
            best, message=f"No answer passed the check ({turned_down[-1]}).{advice(problem)}", attempts=turned_down
        )

    def _run(self, solver: Solver, problem: Problem, options: Options) -> Claim:
        seconds = self.seconds
        if seconds <= 0:
            return Claim("limit")
        claims = []

        def work() -> None:
            try:
                claims.append(solver.run(problem, options, seconds))
            except BaseException as error:  # Clarabel's panics are not Exceptions.
                claims.append(Claim("failed", detail=f"{type(error).__name__}: {error}"))

        # Native code doesn't return for Ctrl-C, but a main thread that only waits does.
        thread = threading.Thread(target=work, daemon=True)
        with warnings.catch_warnings(action="ignore"):
            thread.start()
            thread.join(1.2 * seconds + 5 if seconds < 1e6 else None)
        return claims[0] if claims else Claim("limit")

    def _judge(self, problem: Problem, original: Problem, lowered: Problem, claim: Claim, name: str) -> Answer:
        discrete = bool(features(problem) & {INTEGERS, LOGIC})
        if claim.status == "infeasible":
            if discrete:  # Branch and bound leaves no certificate.
                return Answer("infeasible")
            if claim.z is not None and check.proves_infeasible(lowered, claim.z):
                return Answer("infeasible", conflict=_shares(lowered, claim.z))
            return Answer("inaccurate", message="it calls the problem infeasible without a valid certificate")
        if claim.status == "unbounded":
            return self._settle_unbounded(problem, original, lowered, claim, name)
        if claim.x is None:
            return (
                Answer("limit", message="The time ran out.")
                if claim.status == "limit"
                else Answer("failed", message=claim.detail)
            )
        if claim.bound is not None and claim.status == "solved":
            return self._confirm_branching(problem, original, claim)
        x = _snapped(lowered, claim.x)
        if (violation := _violation(x, original, problem)).amount > check.FEASIBILITY:
            x, violation = claim.x, _violation(claim.x, original, problem)
        feasible = x[: problem.n] if violation.amount <= check.FEASIBILITY else None
        if claim.status == "limit":
            return Answer("limit", x=feasible, message="The time ran out.")
        if feasible is None:
            return Answer("inaccurate", message=f"its point misses {violation.what} by {violation.amount:.1e}")
        fault = "it gives no multipliers" if claim.z is None else check.optimality_fault(lowered, x, claim.z)
        return Answer("inaccurate" if fault else "optimal", x=feasible, message=fault or "")

    def _confirm_branching(self, problem: Problem, original: Problem, claim: Claim) -> Answer:
        """Tolerances on integers and on squares let much through, so the continuous part is solved again."""
        assert claim.x is not None and claim.bound is not None
        x = _snapped(problem, claim.x[: problem.n])
        if not problem.constraints.linear.all() or check.worst_violation(original, x[: original.n]).amount > 1e-9:
            polished = self._solve(prepare.with_choices_fixed(problem, x), "auto", original)
            x = x if polished.status != "optimal" or polished.x is None else _snapped(problem, polished.x)
        violation = _violation(x, original, problem)
        if violation.amount > check.FEASIBILITY:
            return Answer("inaccurate", message=f"its point misses {violation.what} by {violation.amount:.1e}")
        value = problem.objective_value(x)
        if abs(value - claim.bound) > check.allowed_error(value):
            return Answer("inaccurate", x=x, message=f"its bound is {value - claim.bound:.1e} from its point's value")
        return Answer("optimal", x=x)

    def _settle_unbounded(
        self, problem: Problem, original: Problem, lowered: Problem, claim: Claim, name: str
    ) -> Answer:
        """Unbounded means a ray and a feasible point; solvers say it for either alone."""
        if not problem.c.any():
            return Answer("inaccurate", message="it calls a constant objective unbounded")
        start = self._solve(prepare.without_objective(problem), name, original)
        if start.x is None:
            return start
        ray = claim.x
        if not features(problem) & {LOGIC} and (ray is None or not check.is_improving_ray(lowered, ray)):
            search = prepare.ray_search(problem)
            ray = self._solve(search, "auto", search).x
            if ray is None or not check.is_improving_ray(problem, ray):
                return Answer("inaccurate", x=start.x, message="it calls the problem unbounded without a valid ray")
        return Answer("unbounded")

    def _prove_infeasible(self, problem: Problem, solver: Solver, options: Options) -> Answer | None:
        if features(problem) & {INTEGERS, LOGIC}:
            return None
        if solver.name == "scip":  # It gives no multipliers.
            solver, options = named_solver("clarabel"), {}
        loosened = solver.lower(prepare.elastic(problem))
        claim = self._run(solver, loosened, options)
        strict = prepare.with_zero(loosened, np.array([problem.n]))
        if claim.z is not None and check.proves_infeasible(strict, claim.z):
            return Answer("infeasible", conflict=_shares(strict, claim.z))
        return None


def _violation(x: Array, *problems: Problem) -> check.Violation:
    return max(check.worst_violation(problem, x[: problem.n]) for problem in problems)


def _snapped(problem: Problem, x: Array) -> Array:
    variables = problem.variables
    return np.clip(np.where(variables.integer, np.round(x), x), variables.lower, variables.upper)


def _shares(problem: Problem, z: Array) -> Array:
    """The weight of each tracked constraint in a certificate."""
    largest = np.maximum(maxima(owners(np.diff(problem.A.indptr)), np.abs(problem.A.data), len(z)), np.abs(problem.b))
    origin = problem.constraints.origin[problem.row_owner]
    shares = sums(origin + 1, np.abs(z) * largest, 1)[1:]
    return shares / max(shares.sum(), 1e-300)
