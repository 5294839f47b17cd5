"""Second-order cones by cutting planes on HiGHS, for when an interior-point solver lacks accuracy.

The counterpart of a badly scaled LP is nearly that LP, so a few rounds of the simplex method settle it.
"""

from __future__ import annotations

import time

import numpy as np
import scipy.sparse as sp

from formats import feasibility
from formats.arrays import CONSTANT, Floats, Terms, runs
from formats.problem import Problem
from formats.rewrites.linear_images import rotated_to_plain
from formats.rewrites.rewritten import Rewritten, chain
from rcli.solvers.backends.base import SECOND_ORDER, Claim, Options, Solver
from rcli.solvers.outer.relaxation import UNBOUNDED, Relaxation
from rcli.solvers.outer.tangents.second_order import Squares

_ROUNDS = 100
_GOAL = feasibility.FEASIBILITY / 100  # the violation at which the rounds end
_REPAIR_COST = 0.1  # the share of the allowed gap that raising the heads may then cost


class Cuts(Solver):
    name = "highs-cuts"
    module = "highspy"

    def takes(self, needs: frozenset[str]) -> bool:
        return needs <= {SECOND_ORDER}

    def lower(self, problem: Problem) -> Rewritten:
        return chain(problem, rotated_to_plain)

    def run(self, problem: Problem, options: Options, seconds: float) -> Claim:
        with np.errstate(all="ignore"):
            return _CuttingPlanes(problem, options, seconds).run()


class _FineSquares(Squares):
    """Here the LP's own point is the answer, with no subproblem to polish it, so the cuts go on for longer."""

    tolerance = 1e-10
    flat = 1e-5


class _CuttingPlanes:
    def __init__(self, problem: Problem, options: Options, seconds: float) -> None:
        self.problem = problem
        self.deadline = time.monotonic() + seconds
        self.squares = _FineSquares(problem)
        self.lp = Relaxation(problem, self.squares, options)
        self.weights: list[sp.csr_array] = []  # of the cuts, in the order of their rows

    def run(self) -> Claim:
        self._add(self.squares.definitions())
        status = self._run_lp()
        if status in UNBOUNDED:
            self._bound_members()
            status = self._run_lp()
        rounds = 1
        while status == "kOptimal":
            point = self.lp.point()
            x = self._repaired(point)
            claim = Claim("solved", x, self._multipliers(self.lp.row_duals()))
            if self._is_accurate(x, point) or rounds == _ROUNDS:
                return claim
            if not self._add(self.squares.separate(self.lp.values(point))):
                return claim
            status = self._run_lp()
            rounds += 1
        if status == "kInfeasible":
            _, _, ray = self.lp.highs.getDualRay()
            return Claim("infeasible", z=self._multipliers(np.array(ray)))
        out_of_time = status == "kTimeLimit" or time.monotonic() >= self.deadline
        return Claim("limit" if out_of_time else "failed", detail=status.removeprefix("k"))

    def _is_accurate(self, x: Floats, point: Floats) -> bool:
        """Whether x, the repaired form of the LP's point, is feasible and costs hardly more."""
        problem = self.problem
        if not feasibility.worst_violation(problem, x).amount <= _GOAL:
            return False
        cost = problem.c @ (x - point[: problem.n])
        return bool(cost <= _REPAIR_COST * feasibility.allowed_error(problem, x))

    def _run_lp(self) -> str:
        return self.lp.run_lp(self.deadline - time.monotonic())

    def _add(self, cuts: list[Terms]) -> int:
        """Add cuts, and count them."""
        self.weights.append(self.lp.add_cuts(cuts))
        return int(self.weights[-1].shape[0])

    def _bound_members(self) -> None:
        """The tangents at the slopes ±1 keep each member within its head."""
        member = np.arange(len(self.squares.v))
        self._add([self.squares.tangents(member, np.full(len(member), t)) for t in (1.0, -1.0)])

    def _multipliers(self, duals: Floats) -> Floats:
        """The multipliers of the problem's rows. A cone's member gets Σ dual·weight over the cuts that it is in."""
        problem = self.problem
        cut_duals = duals[len(self.lp.linear.b) :]
        z = (cut_duals @ sp.vstack(self.weights, "csr"))[: len(problem.b)]
        linear = problem.start[:-1][problem.constraints.linear]
        z[linear] = duals[: len(linear)]
        return z

    def _repaired(self, point: Floats) -> Floats:
        """The problem's variables at the LP's point, with each head raised to its cone by its first variable that can.

        In a counterpart, the protected row moves by only Δ times as much.
        """
        squares = self.squares
        x = point[: self.problem.n].copy()
        values = self.problem.row_values(x)
        norm = np.sqrt(squares.cone_sums(values[squares.v] ** 2))
        shortfall = np.maximum(norm - values[squares.p], 0)
        heads = self.problem.terms(squares.p)
        raising = heads[(heads.col != CONSTANT) & (heads.value > 0)]
        first, _ = runs(raising.row)
        raising = raising[first]
        np.add.at(x, raising.col, shortfall[raising.row] / raising.value)
        return x
