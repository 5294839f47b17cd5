"""Integers with cones, by outer approximation.

HiGHS solves a master problem in which cuts stand for the cones, and so gives a lower bound and values for the integers.
With those fixed, Clarabel gives either a feasible point or a certificate, and the cuts from its multipliers keep the
master from underrating the same values again.
"""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.arrays import Array, sums
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.cones.second_order import Rotated
from formats.problem import Problem
from formats.rewrites.power import power_to_triples
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers import prepare
from rcli.solvers.backends.base import LOGIC, Claim, Options, Solver
from rcli.solvers.backends.clarabel import Clarabel
from rcli.solvers.checks import certificates
from rcli.solvers.outer.master import Master, Progress

_GAP = 0.7  # the share of the check's allowance that the search leaves open
_NEARLY = 2e-3  # A search with this gap may be cut short even at its root.
_ROOT_ROUNDS = 20
_RAY_ROUNDS = 200
_POINTS = 4  # of one search that get a subproblem
_TOLERANCES = (1e-6, 1e-7, 1e-8, 1e-9)  # the master's, tightened whenever it returns to the same integers
_CLARABEL = Clarabel()


class OuterApproximation(Solver):
    name = "highs-oa"
    module = "highspy"
    attempts = ({}, {"presolve": "off"})

    def takes(self, needs: frozenset[str]) -> bool:
        return LOGIC not in needs

    def lower(self, problem: Problem) -> Rewritten:
        if not problem.variables.integer.any():
            return _CLARABEL.lower(problem)
        return chain(problem, all_quadratics_to_cones, power_to_triples)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        if not problem.variables.integer.any():
            return _CLARABEL.run(problem, _CLARABEL.attempts[bool(options)], seconds)
        with np.errstate(all="ignore"):
            return _Search(problem, options, seconds).run()


class _Search:
    def __init__(self, problem: Problem, options: Options, seconds: float) -> None:
        self.problem = problem
        self.deadline = time.monotonic() + seconds
        self.master = Master(problem, options | {"mip_rel_gap": feasibility.OPTIMALITY * _GAP / 2, "mip_abs_gap": 0.0})
        self.best: Array | None = None
        self.bound = -np.inf
        self.cutoff = np.inf
        self.tolerances = list(_TOLERANCES[1:])
        self.visited: dict[bytes, tuple[Problem, Claim]] = {}
        self.known: set[bytes] = set()  # the integers that earlier searches visited
        self.looked_at: Array | None = None
        self.is_new = False
        self.reserve = 0.0  # seconds for the last subproblems, without which their points wouldn't count

    @property
    def seconds(self) -> float:
        return max(self.deadline - time.monotonic(), 0)

    def _claim(self, status: str, detail: str = "") -> Claim:
        return Claim(status, self.best, bound=self.bound, detail=detail)

    def run(self) -> Claim:
        if self.master.families and (ended := self._root()):
            return ended
        while self.seconds > self.reserve:
            self.known = set(self.visited)
            self.looked_at = None
            if self.best is not None and not self.master.add_secants(self.cutoff, self.seconds / 2):
                self.bound = self.cutoff
                return self._claim("solved")
            outcome = self.master.search(self.cutoff, max(self.seconds - self.reserve, 0), self._enough)
            if outcome.word.startswith("kUnbounded"):
                return Claim("unbounded")
            self.bound = max(self.bound, outcome.bound)
            if outcome.word == "kInfeasible" and self.best is None:
                return Claim("infeasible")
            repeated = bool(outcome.points) and self._key(outcome.points[0]) in self.known
            cuts = 0
            seen = set[bytes]()
            for x in outcome.points:
                if self.bound < self.cutoff and self._key(x) not in seen and len(seen) < _POINTS:
                    seen.add(self._key(x))
                    cuts += self._visit(x)
            if self.best is not None and self.bound >= self.cutoff:
                self.bound = min(self.bound, self.problem.objective_value(self.best))
                return self._claim("solved")
            if outcome.word == "kTimeLimit":
                break
            if outcome.word not in ("kOptimal", "kInterrupt") or not outcome.points:
                return self._claim("failed", f"its master problem ended with {outcome.word[1:]}")
            if repeated and not self._move_on(outcome.points[0], cuts):
                return self._claim("failed", "its cuts no longer move the master problem")
        return self._claim("limit")

    def _enough(self, progress: Progress) -> bool:
        """A search should start anew once the cuts' error at its best point is more than its own gap."""
        gap = progress.value - progress.bound
        if not self.master.families or not (progress.branching or gap <= _NEARLY * abs(progress.value)):
            return False
        if progress.point is not self.looked_at:
            self.looked_at, key = progress.point, self._key(progress.point)
            self.is_new = key not in self.known
            if key not in self.visited:
                self.visited[key] = self._subproblem(self._whole(progress.point))
        return progress.bound >= self.cutoff or (self.is_new and self.cutoff - progress.value > gap)

    def _root(self) -> Claim | None:
        """Cut the master down to the continuous relaxation, or further where cuts for binaries allow."""
        relaxation = prepare.relaxed(self.problem)
        started = time.monotonic()
        claim = self._continuous(relaxation, _CLARABEL.attempts[0])
        self.reserve = min(_POINTS * (time.monotonic() - started) + 0.1, self.seconds / 5)
        if claim.status == "unbounded" and claim.x is not None and certificates.is_improving_ray(relaxation, claim.x):
            return Claim("unbounded", claim.x)
        if claim.status == "solved" and claim.x is not None:
            self.master.hold_back(claim.x)
        if claim.status in ("solved", "infeasible") and claim.z is not None:
            self.master.add_dual(claim.z)
        rounds = 0
        first = None
        for _ in range(_RAY_ROUNDS):
            outcome = self.master.relax(self.seconds)
            ray = outcome.word.startswith("kUnbounded")
            rounds = rounds + (not ray)
            first = first or self.master.highs.getNumRow()
            self.bound = max(self.bound, outcome.bound)
            if not outcome.points or rounds > _ROOT_ROUNDS or not self.master.separate(outcome.points[0], ray=ray):
                break
        if first and outcome.word == "kOptimal" and self.master.nearly_linear:
            self.master.drop_idle(first)
        return None

    def _whole(self, x: Array) -> Array:
        variables = self.problem.variables
        x = x[: self.problem.n]
        return np.clip(np.where(variables.integer, np.round(x), x), variables.lower, variables.upper) + 0.0

    def _key(self, x: Array) -> bytes:
        return self._whole(x)[self.problem.variables.integer].tobytes()

    def _offer(self, x: Array, tolerance: float) -> bool:
        """Keep a point if it is feasible and the best so far. Returns whether it is feasible."""
        problem = self.problem
        if not feasibility.worst_violation(problem, x).amount <= tolerance:
            return False
        value = problem.objective_value(x)
        if self.best is None or value < problem.objective_value(self.best):
            self.best = x
            self.cutoff = value - _GAP * feasibility.allowed_error(problem, x)
        return True

    def _visit(self, point: Array) -> int:
        """Learn from a point of the master. Returns the number of cuts that it breaks."""
        x = self._whole(point)
        key = self._key(point)
        if key not in self.visited:
            self.visited[key] = self._subproblem(x)
        return self.master.separate(point, whole=True)

    def _subproblem(self, x: Array) -> tuple[Problem, Claim]:
        """Solve with the integers fixed. Rows that are then constant would leave Clarabel no interior."""
        problem, free = self.problem, ~self.problem.variables.integer
        A = problem.A[:, np.flatnonzero(free)]
        fixed = np.where(free, 0, x)
        kept = np.flatnonzero(sums(problem.row_owner, np.diff(A.indptr), len(problem.constraints)))
        rest = replace(problem, variables=problem.variables[free], A=A, b=problem.row_values(fixed), c=problem.c[free])
        rest = keep_constraints(replace(rest, c0=problem.objective_value(fixed)), kept)
        settled = np.delete(feasibility.violations(problem, x), kept)
        if settled.max(initial=0) > feasibility.FEASIBILITY:
            return rest, Claim("broken")
        if rest.constraints.linear.all() and self._offer(x, feasibility.FEASIBILITY) and not free.any():
            return rest, Claim("settled")
        for options in _CLARABEL.attempts[:3]:
            claim = self._continuous(rest, options)
            if claim.status == "solved" and claim.x is not None:
                fixed[free] = claim.x
                if self._offer(self._whole(fixed), feasibility.FEASIBILITY):
                    break
                claim.status = "inaccurate"
            elif claim.status in ("infeasible", "limit"):
                break
        if claim.status != "solved":
            self._offer(x, feasibility.FEASIBILITY / 10)
        if claim.status != "unbounded" and claim.z is not None:
            z = np.zeros(len(problem.b))
            z[problem.rows(kept)] = claim.z
            self.master.add_dual(z)
        return rest, claim

    def _continuous(self, problem: Problem, options: Options) -> Claim:
        """Clarabel's answer, with multipliers for the rows of `problem`."""
        if not self.seconds:
            return Claim("limit")
        claim = _CLARABEL.run(_CLARABEL.lower(problem).problem, options, self.seconds)
        if claim.z is None or not np.isfinite(claim.z).all():
            return replace(claim, z=None)
        table = problem.constraints
        z = claim.z[: len(problem.b)].copy()
        z[problem.start[np.flatnonzero(np.isfinite(table.width))]] -= claim.z[len(z) :]  # the far ends of ranges
        z[problem.start[table.where(Kind.LE)]] *= -1
        heads = problem.start[table.where(Kind.QR), None] + np.arange(2)
        z[heads] = Rotated(2).upright(z[heads])
        return replace(claim, z=z)

    def _move_on(self, point: Array, cuts: int) -> bool:
        """The master came back to the same integers, through its tolerances or for want of multipliers."""
        rest, claim = self.visited[self._key(point)]
        done = claim.status in ("broken", "settled")
        if claim.status == "infeasible" and claim.z is not None:
            done = certificates.proves_infeasible(rest, claim.z)
        elif claim.status == "solved" and claim.x is not None and claim.z is not None:
            done = not certificates.optimality_fault(rest, claim.x, claim.z)
        if done and self.master.exclude(self._whole(point)):
            return True
        if self.tolerances:
            self.master.set(mip_feasibility_tolerance=self.tolerances.pop(0))
            return True
        return cuts > 0
