"""The master problem of outer approximation: the linear rows and the integers in HiGHS, with cuts for the cones."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms, mask, maxima, owners, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem
from rcli.solvers.backends.base import Options
from rcli.solvers.backends.highs import loaded
from rcli.solvers.outer.tangents import Squares, families

_LONG = 3  # A cone's member with more terms gets a variable, which keeps its cuts short.
_SECANTS = 3  # Each takes two LPs, so they are only for problems with few cones that could have one.
# These take most of the time of a search that is nearly linear, or that has a point to beat.
_HEURISTICS = [f"mip_heuristic_run_{name}" for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")]
_NEGLIGIBLE = 1e-9  # Branch and bound takes a coefficient up to this for zero.


@dataclass
class Outcome:
    word: str  # HiGHS's status
    bound: float = -np.inf
    points: list[Array] = field(default_factory=list)  # the best first


@dataclass
class Progress:
    point: Array  # the best of this search
    value: float
    bound: float
    branching: bool


class Master:
    """Its variables are the problem's, then the shares of the second-order cones, then the long members."""

    def __init__(self, problem: Problem, options: Options) -> None:
        table = problem.constraints
        m = len(problem.b)
        squares = Squares(problem)
        self.problem, self.squares, self.families = problem, squares, families(problem, squares)
        self.waiting: list[tuple[sp.csr_array, Array]] = []  # HiGHS takes no rows while it runs.
        self.held = np.zeros(0, int), np.zeros(0)  # the heads that the first search leaves at their least, and that
        self.least_rest = -np.inf
        self.searches = 0  # its bound on the rest of the objective
        builder = Builder(problem)
        shares = builder.add_variables(len(squares.u), lower=0)
        long = (~table.linear & (table.kind != Kind.PSD))[problem.row_owner] & (np.diff(problem.A.indptr) > _LONG)
        rows = np.flatnonzero(long)
        others = np.flatnonzero(~long)
        each = np.arange(long.sum())
        unit = np.minimum(maxima(owners(np.diff(problem.A.indptr)), np.abs(problem.A.data), m)[rows], 1)
        members = builder.add_variables(len(rows))
        terms = problem.terms(rows)
        builder.add(Constraints.new(len(rows), Kind.EQ), terms.scaled(1 / unit[terms.row]), Terms.of(each, members, -1))
        builder.drop(np.flatnonzero(~table.linear))
        self.linear = builder.build()
        values = [problem.terms(others).moved(others), Terms.of(rows, members, unit), Terms.of(squares.u, shares, 1)]
        self.A, self.b = Terms.join(values).split((squares.one + 1, builder.n))
        self.b[squares.one] = 1
        self.highs = loaded(self.linear, options, np.inf)
        self.add([cuts for family in self.families for cuts in family.first()])

    @property
    def nearly_linear(self) -> bool:
        """Whether the cones are only margins on binaries, or small ones on the objective."""
        return self.families in ([], [self.squares]) and bool((self.squares.binary | self.squares.faint).all())

    def add(self, batches: list[Terms]) -> int:
        """Add cuts, and count them."""
        parts = [Terms.of()]
        count = 0
        for batch in batches:
            numbers, row = np.unique(batch.row, return_inverse=True)
            parts.append(Terms(row + count, batch.col, batch.value))
            count += len(numbers)
        weights = Terms.join(parts).split((count, len(self.b)))[0]
        return self._add_rows(weights @ self.A, weights @ self.b)

    def _add_rows(self, A: sp.csr_array, b: Array) -> int:
        variables = self.linear.variables
        row = owners(np.diff(A.indptr))
        # A term that HiGHS might drop is replaced by the most that it can be.
        most = A.data * np.where(A.data > 0, variables.upper[A.indices], variables.lower[A.indices])
        tiny = (np.abs(A.data) <= _NEGLIGIBLE) & (np.abs(most) <= 100 * _NEGLIGIBLE)
        b = b + sums(row[tiny], most[tiny], len(b))
        A.data[tiny] = 0
        A.eliminate_zeros()
        useful = np.flatnonzero(((np.diff(A.indptr) > 0) | (b < 0)) & np.isfinite(b + abs(A).sum(axis=1)))
        self.waiting.append((A[useful], b[useful]))
        return len(useful)

    def _run(self, **options: float | bool) -> str:
        for A, b in self.waiting:
            self.highs.addRows(len(b), -b, np.full(len(b), np.inf), A.nnz, A.indptr[:-1], A.indices, A.data)
        self.waiting.clear()
        self.set(**options)
        self.highs.run()
        return str(self.highs.getModelStatus().name)

    def _run_relaxed(self, seconds: float) -> str:
        # For an LP, HiGHS counts the time of all its runs.
        return self._run(solve_relaxation=True, objective_bound=np.inf, time_limit=self.highs.getRunTime() + seconds)

    def add_dual(self, z: Array) -> int:
        """A cone whose multipliers are only an interior-point method's residue gets no cuts."""
        problem = self.problem
        sizes = maxima(problem.row_owner, np.abs(z), len(problem.constraints))
        z = np.where((sizes > 1e-7 * sizes[~problem.constraints.linear].max(initial=0))[problem.row_owner], z, 0)
        return self.add([cuts for family in self.families for cuts in family.of_dual(z)])

    def separate(self, x: Array, whole: bool = False, ray: bool = False) -> int:
        values = self.A @ x + (0 if ray else self.b)
        return self.add([cuts for family in self.families for cuts in family.against(values, whole)])

    def exclude(self, x: Array) -> bool:
        """Cut off just these values of the integers, which takes one row if each is at a bound."""
        variables = self.problem.variables
        free = variables.integer & (variables.lower < variables.upper)
        sign = np.select([free & (x == variables.lower), free & (x == variables.upper)], [1.0, -1.0], 0)
        if (sign[free] == 0).any():
            return False
        row = sp.csr_array(np.pad(sign, (0, self.linear.n - len(x)))[None])
        return bool(self._add_rows(row, np.array([-sign @ x - 1])))

    def set(self, **options: float | bool) -> None:
        for key, value in options.items():
            self.highs.setOptionValue(key, value)

    def relax(self, seconds: float) -> Outcome:
        """Solve without the integers. If that is unbounded, the point is a ray."""
        word = self._run_relaxed(seconds)
        if word == "kOptimal":
            value = self.highs.getInfo().objective_function_value
            return Outcome(word, value, [np.array(self.highs.getSolution().col_value)])
        if word.startswith("kUnbounded"):
            _, found, ray = self.highs.getPrimalRay()
            return Outcome(word, points=[np.array(ray) / np.abs(ray).max()] if found else [])
        return Outcome(word)

    def drop_idle(self, first: int) -> None:
        """Remove the cuts from this row on that have no multiplier in the relaxation that was just solved."""
        idle = first + np.flatnonzero(np.array(self.highs.getSolution().row_dual)[first:] == 0)
        self.highs.deleteRows(len(idle), idle.astype(np.int32))

    def hold_back(self, x: Array) -> None:
        """Leave small margins out of the first search's objective, where they would spoil its whole steps."""
        self.held = self.squares.find_faint(self.problem, x)

    def add_secants(self, cutoff: float, seconds: float) -> bool:
        """Cuts that hold only below the cutoff. They settle the ties that a margin on the objective leaves.

        Returns whether any point may be left.
        """
        squares = self.squares
        highs = self.highs
        linear = self.linear
        cones = np.flatnonzero(squares.binary & ~squares.slight)
        if not 0 < len(cones) <= _SECANTS:
            return True
        deadline = time.monotonic() + seconds
        columns = np.arange(linear.n, dtype=np.int32)
        row = highs.getNumRow()
        # These two rows would slow a search down, so they are only for the LPs.
        rest = np.where(mask(self.held[0], linear.n), 0, linear.c)
        for low, high, c in ((-np.inf, cutoff - linear.c0, linear.c), (self.least_rest, np.inf, rest)):
            highs.addRow(low, high, np.count_nonzero(c), columns[c != 0], c[c != 0])
        for cone in cones.tolist():
            weights = squares.square(cone).split((1, len(self.b)))[0]
            ends = []
            costs = (weights @ self.A).toarray()[0]
            constant = (weights @ self.b)[0]
            for sign in (1, -1):
                highs.changeColsCost(linear.n, columns, sign * costs)
                if self._run_relaxed(max(deadline - time.monotonic(), 0)) == "kOptimal":
                    found = costs @ np.array(highs.getSolution().col_value) + constant
                    ends.append(max(found - sign * 1e-5 * (1 + found), 0))
            if len(ends) == 2:
                self.add([squares.secant(cone, *ends)])
        highs.changeColsCost(linear.n, columns, linear.c)
        word = self._run_relaxed(max(deadline - time.monotonic(), 0))
        highs.deleteRows(2, np.array([row, row + 1], np.int32))
        return word != "kInfeasible"

    def search(self, cutoff: float, seconds: float, enough: Callable[[Progress], bool]) -> Outcome:
        """Branch and bound among the points that cost less than the cutoff, until that is `enough`."""
        highs = self.highs
        points = list[Array]()

        def keep(event: Any) -> None:
            points.insert(0, np.array(event.data_out.mip_solution))

        def ask(event: Any) -> None:
            out = event.data_out
            event.data_in.user_interrupt = bool(points) and bool(
                enough(Progress(points[0], out.mip_primal_bound, out.mip_dual_bound, out.mip_node_count > 0))
            )

        highs.clearSolver()  # It would otherwise spend time completing the last point.
        highs.cbMipImprovingSolution.subscribe(keep)
        highs.cbMipInterrupt.subscribe(ask)
        self.set(**dict.fromkeys(_HEURISTICS, cutoff == np.inf and not self.nearly_linear))
        word = self._run(solve_relaxation=False, objective_bound=cutoff, time_limit=seconds)
        highs.clearCallbacks()
        self.searches += 1
        if word in ("kInfeasible", "kObjectiveBound"):
            return Outcome("kInfeasible", cutoff)
        if word not in ("kOptimal", "kTimeLimit", "kInterrupt"):
            return Outcome(word)
        if (solution := highs.getSolution()).value_valid:
            points.insert(0, np.array(solution.col_value))
        bound = min(highs.getInfo().mip_dual_bound, cutoff)
        heads, least = self.held
        if self.searches == 1:
            self.least_rest = bound - self.linear.c0 - float(self.linear.c[heads] @ least)
        return Outcome(word, bound, points)
