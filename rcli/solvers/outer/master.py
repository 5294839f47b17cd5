"""The master problem of outer approximation: the linear rows and the integers in HiGHS, with cuts for the cones."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, Terms, mask, maxima
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem
from rcli.solvers.backends.base import Options
from rcli.solvers.backends.highs import set_options
from rcli.solvers.outer.relaxation import UNBOUNDED, Relaxation
from rcli.solvers.outer.tangents.family import Family
from rcli.solvers.outer.tangents.integer_margins import IntegerSquares
from rcli.solvers.outer.tangents.semidefinite import Matrices
from rcli.solvers.outer.tangents.triples import Exponentials, Powers

_RESIDUE = 1e-7  # Multipliers below this share of the largest are only what an interior-point method leaves.
_SECANTS = 3  # Each takes two LPs, so they are only for problems with few cones that could have one.
_SECANT_ROOM = 1e-5  # A secant's interval is widened by this share, for the LPs' tolerances.
# These take most of the time of a search that is nearly linear, or that has a point to beat.
_HEURISTICS = [f"mip_heuristic_run_{name}" for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")]


@dataclass
class Outcome:
    status: str  # HiGHS's
    bound: float = -np.inf
    points: list[Floats] = field(default_factory=list)  # the best first

    @property
    def unbounded(self) -> bool:
        return self.status in UNBOUNDED


@dataclass
class Progress:
    """The state of a search that is still running."""

    point: Floats  # its best
    value: float
    bound: float
    branching: bool  # whether it has left its root


class Master(Relaxation):
    def __init__(self, problem: Problem, options: Options) -> None:
        self.squares = IntegerSquares(problem)
        super().__init__(problem, self.squares, options)
        self.families = _families(problem, self.squares)
        self.searches = 0
        # The variables of the small margins that the first search leaves uncut, and the least that each can be.
        self.deferred: Indices = np.zeros(0, int)
        self.least_deferred: Floats = np.zeros(0)
        self.least_rest = -np.inf  # the first search's bound on the objective without them and its constant
        self._add(family.initial() for family in self.families)

    @property
    def nearly_linear(self) -> bool:
        """Whether the cones are only margins on binaries, or small ones on the objective."""
        only_squares = all(family is self.squares for family in self.families)
        return only_squares and bool((self.squares.binary | self.squares.small_in_objective).all())

    def _add(self, by_family: Iterable[list[Terms]]) -> int:
        """Add cuts, and count them."""
        return int(self.add_cuts([batch for batches in by_family for batch in batches]).shape[0])

    def add_dual_cuts(self, z: Floats) -> None:
        """Add the cuts of these multipliers of the problem's rows, for the cones where they aren't mere residue."""
        problem = self.problem
        sizes = maxima(problem.row_owner, np.abs(z), len(problem.constraints))
        active = sizes > _RESIDUE * sizes[~problem.constraints.linear].max(initial=0)
        z = np.where(active[problem.row_owner], z, 0)
        self._add(family.from_dual(z) for family in self.families)

    def separate(self, outcome: Outcome) -> int:
        """Cut off the point or the ray that `relax` gave. Returns the number of cuts."""
        x = outcome.points[0]
        values = self.A @ x if outcome.unbounded else self.values(x)
        return self._add(family.separate(values) for family in self.families)

    def separate_integral(self, x: Floats) -> int:
        """Cut off a point that `search` gave. Returns the number of cuts."""
        values = self.values(x)
        return self._add(family.separate_integral(values) for family in self.families)

    def exclude(self, x: Floats) -> bool:
        """Cut off just these values of the integers, by the no-good cut Σ|x'_j − x_j| ≥ 1.

        That is linear only if each is at a bound. Returns whether they are.
        """
        variables = self.problem.variables
        free = variables.integer & (variables.lower < variables.upper)
        sign = np.select([free & (x == variables.lower), free & (x == variables.upper)], [1.0, -1.0], 0)
        if (sign[free] == 0).any():
            return False
        row = sp.csr_array(np.pad(sign, (0, self.linear.n - len(x)))[None])
        self.queue_rows(row, np.array([-sign @ x - 1]))
        return True

    def relax(self, seconds: float) -> Outcome:
        """Solve without the integers. If that is unbounded, the outcome's point is a ray."""
        outcome = Outcome(self.run_lp(seconds))
        if outcome.status == "kOptimal":
            outcome.bound = self.highs.getInfo().objective_function_value
            outcome.points = [self.point()]
        elif outcome.unbounded:
            _, found, ray = self.highs.getPrimalRay()
            if found:
                outcome.points = [np.array(ray) / np.abs(ray).max()]
        return outcome

    def drop_inactive_cuts(self, first: int) -> None:
        """Remove the cuts from this row on that have no multiplier in the relaxation that was just solved."""
        inactive = first + np.flatnonzero(self.row_duals()[first:] == 0)
        self.highs.deleteRows(len(inactive), inactive.astype(np.int32))

    def defer_small_margins(self, x: Floats) -> None:
        """Leave margins that are small at x out of the first search's objective, to keep its steps whole."""
        self.deferred, self.least_deferred = self.squares.mark_small_in_objective(self.problem, x)

    def add_secants(self, cutoff: float, seconds: float) -> bool:
        """Add cuts that hold only below the cutoff. They settle the ties that a margin on the objective leaves.

        Returns whether any point may be left.
        """
        linear = self.linear
        cones = np.flatnonzero(self.squares.binary & ~self.squares.small_in_rows)
        if not 0 < len(cones) <= _SECANTS:
            return True
        deadline = time.monotonic() + seconds
        # These two rows would slow a search down, so they are only for the LPs.
        row = self.highs.getNumRow()
        self._add_range(-np.inf, cutoff - linear.c0, linear.c)
        self._add_range(self.least_rest, np.inf, np.where(mask(self.deferred, linear.n), 0, linear.c))
        for cone in cones.tolist():
            if ends := self._range_of_square(cone, deadline):
                self.add_cuts([self.squares.secant(cone, *ends)])
        self._set_costs(linear.c)
        status = self.run_lp(deadline - time.monotonic())
        self.highs.deleteRows(2, np.array([row, row + 1], np.int32))
        return status != "kInfeasible"

    def _add_range(self, low: float, high: float, a: Floats) -> None:
        """Add low ≤ a·x ≤ high at once, ahead of the queued rows."""
        columns = np.flatnonzero(a).astype(np.int32)
        self.highs.addRow(low, high, len(columns), columns, a[columns])

    def _set_costs(self, c: Floats) -> None:
        self.highs.changeColsCost(len(c), np.arange(len(c), dtype=np.int32), c)

    def _range_of_square(self, cone: int, deadline: float) -> tuple[float, float] | None:
        """The least and the most that a binary cone's ‖v‖² can be in the LP, if both are found. Changes the costs."""
        weights, _ = self.squares.square(cone).split((1, len(self.b)))
        costs = (weights @ self.A).toarray()[0]
        constant = (weights @ self.b)[0]
        ends = []
        for sign in (1, -1):
            self._set_costs(sign * costs)
            if self.run_lp(deadline - time.monotonic()) == "kOptimal":
                square = costs @ self.point() + constant
                ends.append(max(square - sign * _SECANT_ROOM * (1 + square), 0))
        return (ends[0], ends[1]) if len(ends) == 2 else None

    def search(self, cutoff: float, seconds: float, should_stop: Callable[[Progress], bool]) -> Outcome:
        """Branch and bound among the points that cost less than the cutoff."""
        if seconds <= 0:
            return Outcome("kTimeLimit")
        highs = self.highs
        points: list[Floats] = []

        def keep_point(event: Any) -> None:
            points.insert(0, np.array(event.data_out.mip_solution))

        def ask_to_stop(event: Any) -> None:
            state = event.data_out
            stop = False
            if points:
                branching = state.mip_node_count > 0
                stop = should_stop(Progress(points[0], state.mip_primal_bound, state.mip_dual_bound, branching))
            event.data_in.user_interrupt = bool(stop)

        highs.clearSolver()  # It would otherwise spend time completing the last point.
        highs.cbMipImprovingSolution.subscribe(keep_point)
        highs.cbMipInterrupt.subscribe(ask_to_stop)
        set_options(highs, dict.fromkeys(_HEURISTICS, cutoff == np.inf and not self.nearly_linear))
        status = self.run({"solve_relaxation": False, "objective_bound": cutoff, "time_limit": seconds})
        highs.clearCallbacks()
        self.searches += 1
        if status in ("kInfeasible", "kObjectiveBound"):
            return Outcome("kInfeasible", cutoff)
        if status not in ("kOptimal", "kTimeLimit", "kInterrupt"):
            return Outcome(status)
        if highs.getSolution().value_valid:
            points.insert(0, self.point())
        bound = min(highs.getInfo().mip_dual_bound, cutoff)
        if self.searches == 1:
            self.least_rest = bound - self.linear.c0 - float(self.linear.c[self.deferred] @ self.least_deferred)
        return Outcome(status, bound, points)


def _families(problem: Problem, squares: IntegerSquares) -> list[Family]:
    """A family of cuts for each kind of cone in the problem, whose power cones must have three members."""
    table = problem.constraints
    exponential = table.where(Kind.EXP)
    power = table.where(Kind.POW)
    families: list[Family] = []
    if len(squares.p):
        families.append(squares)
    if len(exponential):
        families.append(Exponentials(problem.rows(exponential).reshape(-1, 3)))
    if len(power):
        exponents = np.array([weights[0] / sum(weights) for weights in problem.weights])
        families.append(Powers(problem.rows(power).reshape(-1, 3), exponents[table.weights[power]]))
    for cone, _, rows in problem.cone_groups(table.where(Kind.PSD)):
        assert isinstance(cone, Semidefinite)
        families.append(Matrices(cone, rows))
    return families
