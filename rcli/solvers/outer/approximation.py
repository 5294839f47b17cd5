"""Integers with cones, by outer approximation.

HiGHS solves a master problem in which cuts stand for the cones, and so gives a lower bound and an *assignment* of
values to the integers. With those fixed, Clarabel gives either a feasible point or a certificate, and the cuts from its
multipliers keep the master from underrating the same assignment again.
"""

from __future__ import annotations

import time
from typing import NamedTuple

import numpy as np

from formats import feasibility
from formats.arrays import Floats
from formats.problem import Problem
from formats.rewrites.power import power_to_triples
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers import prepare
from rcli.solvers.backends.base import LOGIC, Claim, Options, Solver
from rcli.solvers.backends.highs import set_options
from rcli.solvers.checks import certificates
from rcli.solvers.checks.rounding import snapped
from rcli.solvers.outer.master import Master, Progress
from rcli.solvers.outer.subproblems import CLARABEL, solve_continuous, without_integers

_GAP = 0.7  # the share of the check's allowance that the search leaves open
_SMALL_GAP = 2e-3  # A search with this relative gap may be cut short even at its root.
_ROOT_ROUNDS = 20  # of cuts on the points of the master's LP
_RAY_ROUNDS = 200  # of cuts on its points and its rays together
_POINTS = 4  # of one search that get a subproblem
_SUBPROBLEM_TRIES = 3  # of Clarabel's settings
_MASTER_POINT_TOLERANCE = feasibility.FEASIBILITY / 10  # for a point that comes from the master, not from Clarabel
_TIGHTER_TOLERANCES = (1e-7, 1e-8, 1e-9)  # for the master, one more each time that it returns to an assignment
# The searches leave time for their last subproblems: this many seconds more than those should take, up to this share.
_LEAST_RESERVE = 0.1
_RESERVE_SHARE = 0.2


class OuterApproximation(Solver):
    name = "highs-oa"
    module = "highspy"
    attempts = ({}, {"presolve": "off"})

    def takes(self, needs: frozenset[str]) -> bool:
        return LOGIC not in needs

    def lower(self, problem: Problem) -> Rewritten:
        if not problem.variables.integer.any():
            return CLARABEL.lower(problem)
        return chain(problem, all_quadratics_to_cones, power_to_triples)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        if not problem.variables.integer.any():
            attempt = 1 if options else 0  # Our second attempt stands for Clarabel's second.
            return CLARABEL.run(problem, CLARABEL.attempts[attempt], seconds)
        with np.errstate(all="ignore"):
            return _Search(problem, options, seconds).run()


class _Subproblem(NamedTuple):
    problem: Problem
    claim: Claim | None  # None if the assignment needed no solver: it breaks a constraint, or leaves nothing to choose

    def is_settled(self) -> bool:
        """Whether it is proven that the assignment holds no better point than the one found, if any."""
        claim = self.claim
        if claim is None:
            return True
        if claim.status == "infeasible" and claim.z is not None:
            return certificates.proves_infeasible(self.problem, claim.z)
        if claim.status == "solved" and claim.x is not None and claim.z is not None:
            return not certificates.optimality_fault(self.problem, claim.x, claim.z)
        return False


class _Search:
    def __init__(self, problem: Problem, options: Options, seconds: float) -> None:
        self.problem = problem
        self.deadline = time.monotonic() + seconds
        self.reserve = 0.0  # seconds for the last subproblems, without which their points wouldn't count
        self.master = Master(problem, options | {"mip_rel_gap": feasibility.OPTIMALITY * _GAP / 2, "mip_abs_gap": 0.0})
        self.tolerances = list(_TIGHTER_TOLERANCES)
        self.best: Floats | None = None
        self.bound = -np.inf
        self.cutoff = np.inf  # Only a point that costs less would be worth finding.
        self.visited: dict[bytes, _Subproblem] = {}  # by assignment
        self.visited_before: set[bytes] = set()  # the assignments from before the current search
        self.incumbent: Floats | None = None  # the current search's best point, when it was last looked at
        self.incumbent_is_new = False  # whether its assignment is

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    def _claim(self, status: str, detail: str = "") -> Claim:
        return Claim(status, self.best, bound=self.bound, detail=detail)

    def _failure(self, detail: str) -> Claim:
        """A master or a subproblem that the deadline cuts short can look like one that has failed."""
        return self._claim("failed" if self.seconds > self.reserve else "limit", detail)

    def run(self) -> Claim:
        if self.master.families:
            ray = self._solve_relaxation()
            if ray is not None:
                return Claim("unbounded", ray)
            self._cut_root()
        while self.seconds > self.reserve:
            if claim := self._round():
                return claim
        return self._claim("limit")

    def _solve_relaxation(self) -> Floats | None:
        """Give the master the cuts of the continuous relaxation. Returns a ray if that is unbounded."""
        relaxation = prepare.relaxed(self.problem)
        started = time.monotonic()
        claim = solve_continuous(relaxation, CLARABEL.attempts[0], self.seconds)
        taken = time.monotonic() - started
        self.reserve = min(_POINTS * taken + _LEAST_RESERVE, _RESERVE_SHARE * self.seconds)
        if claim.status == "unbounded" and claim.x is not None and certificates.is_improving_ray(relaxation, claim.x):
            return claim.x
        if claim.status == "solved" and claim.x is not None:
            self.master.defer_small_margins(claim.x)
        if claim.status in ("solved", "infeasible") and claim.z is not None:
            self.master.add_dual_cuts(claim.z)
        return None

    def _cut_root(self) -> None:
        """Cut the master's LP down to the continuous relaxation, or further where cuts for binaries allow."""
        master = self.master
        rounds = 0
        first_cut = 0  # the row of the first cut that these rounds add
        for _ in range(_RAY_ROUNDS):
            outcome = master.relax(self.seconds)
            if not first_cut:
                first_cut = master.highs.getNumRow()
            if not outcome.unbounded:
                rounds += 1
            self.bound = max(self.bound, outcome.bound)
            if not outcome.points or rounds > _ROOT_ROUNDS or not master.separate(outcome):
                break
        if first_cut and outcome.status == "kOptimal" and master.nearly_linear:
            master.drop_inactive_cuts(first_cut)

    def _round(self) -> Claim | None:
        """Search the master once, and learn from its points. Returns the final claim, or None to go on."""
        if self.best is not None and not self.master.add_secants(self.cutoff, self.seconds / 2):
            self.bound = self.cutoff
            return self._claim("solved")
        self.visited_before = set(self.visited)
        self.incumbent = None
        outcome = self.master.search(self.cutoff, self.seconds - self.reserve, self._should_restart)
        if outcome.unbounded:
            return Claim("unbounded")
        if outcome.status == "kInfeasible" and self.best is None:
            return Claim("infeasible")
        self.bound = max(self.bound, outcome.bound)
        cuts = self._learn_from(outcome.points)

        if self.best is not None and self.bound >= self.cutoff:
            self.bound = min(self.bound, self.problem.objective_value(self.best))
            return self._claim("solved")
        if outcome.status == "kTimeLimit":
            return self._claim("limit")
        if outcome.status not in ("kOptimal", "kInterrupt") or not outcome.points:
            return self._failure(f"its master problem ended with {outcome.status.removeprefix('k')}")
        repeated = self._assignment(outcome.points[0]) in self.visited_before
        if repeated and not self._prevent_return(outcome.points[0]) and not cuts:
            return self._failure("its cuts no longer move the master problem")
        return None

    def _should_restart(self, progress: Progress) -> bool:
        """A search should start anew once the cuts' error at its best point is more than its own gap."""
        gap = progress.value - progress.bound
        worth_a_look = progress.branching or gap <= _SMALL_GAP * abs(progress.value)
        if not self.master.families or not worth_a_look:
            return False
        if progress.point is not self.incumbent:
            self.incumbent = progress.point
            self.incumbent_is_new = self._assignment(progress.point) not in self.visited_before
            self._visit(progress.point)
        if progress.bound >= self.cutoff:
            return True
        return self.incumbent_is_new and self.cutoff - progress.value > gap

    def _learn_from(self, points: list[Floats]) -> int:
        """Visit the best few assignments of a search, and cut off their points. Returns the number of those cuts."""
        cuts = 0
        seen: set[bytes] = set()
        for point in points:
            if self.bound >= self.cutoff or len(seen) == _POINTS:
                break
            assignment = self._assignment(point)
            if assignment not in seen:
                seen.add(assignment)
                self._visit(point)
                cuts += self.master.separate_integral(point)
        return cuts

    def _rounded(self, point: Floats) -> Floats:
        """The problem's own variables at a point of the master, whole where they should be and within bounds."""
        return snapped(self.problem, point[: self.problem.n]) + 0.0  # -0.0 would have other bytes

    def _assignment(self, point: Floats) -> bytes:
        return self._rounded(point)[self.problem.variables.integer].tobytes()

    def _offer(self, x: Floats, tolerance: float = feasibility.FEASIBILITY) -> bool:
        """Keep a point if it is feasible and the best so far. Returns whether it is feasible."""
        problem = self.problem
        if not feasibility.worst_violation(problem, x).amount <= tolerance:
            return False
        value = problem.objective_value(x)
        if self.best is None or value < problem.objective_value(self.best):
            self.best = x
            self.cutoff = value - _GAP * feasibility.allowed_error(problem, x)
        return True

    def _visit(self, point: Floats) -> None:
        assignment = self._assignment(point)
        if assignment not in self.visited:
            self.visited[assignment] = self._solve_subproblem(self._rounded(point))

    def _solve_subproblem(self, x: Floats) -> _Subproblem:
        """Solve with the integers as in x. Offer the point, and give the master the cuts of the multipliers."""
        problem = self.problem
        rest, kept = without_integers(problem, x)
        constant_violations = np.delete(feasibility.violations(problem, x), kept)
        if constant_violations.max(initial=0) > feasibility.FEASIBILITY:
            return _Subproblem(rest, None)
        feasible_as_it_is = rest.constraints.linear.all() and self._offer(x)
        if feasible_as_it_is and not rest.n:
            return _Subproblem(rest, None)

        for options in CLARABEL.attempts[:_SUBPROBLEM_TRIES]:
            claim = solve_continuous(rest, options, self.seconds)
            if claim.status in ("infeasible", "limit"):
                break
            if claim.status == "solved" and claim.x is not None:
                completed = x.copy()
                completed[~problem.variables.integer] = claim.x
                if self._offer(self._rounded(completed)):
                    break
                claim.status = "inaccurate"
        if claim.status != "solved":
            self._offer(x, _MASTER_POINT_TOLERANCE)
        if claim.status != "unbounded" and claim.z is not None:
            z = np.zeros(len(problem.b))
            z[problem.rows(kept)] = claim.z
            self.master.add_dual_cuts(z)
        return _Subproblem(rest, claim)

    def _prevent_return(self, point: Floats) -> bool:
        """The master came back to an assignment, through its tolerances or for want of multipliers.

        Exclude the assignment, or else tighten the master. Returns whether either could be done.
        """
        if self.visited[self._assignment(point)].is_settled() and self.master.exclude(self._rounded(point)):
            return True
        if not self.tolerances:
            return False
        set_options(self.master.highs, {"mip_feasibility_tolerance": self.tolerances.pop(0)})
        return True
