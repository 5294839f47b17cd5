"""A problem's linear rows in HiGHS, with room for cuts in place of its cones."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Terms, owners, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.feasibility import largest_in_rows
from formats.problem import Constraints, Problem
from rcli.solvers.backends.base import Options
from rcli.solvers.backends.highs import DROPPED, add_rows, loaded, model_status, set_options
from rcli.solvers.outer.tangents.second_order import Squares

UNBOUNDED = ("kUnbounded", "kUnboundedOrInfeasible")
_LONG = 3  # A cone's member with more terms gets a variable, which keeps its cuts short.
_NEGLIGIBLE = 100 * DROPPED  # A tiny term of a cut is replaced by its largest value only if that is below this.


class Relaxation:
    """Its variables are the problem's, then the shares of the second-order cones, then the long members.

    Its rows are the problem's linear ones, then those that define the long members, then the cuts.
    At its point x, the values that the cuts are written in are Ax + b.
    """

    def __init__(self, problem: Problem, squares: Squares, options: Options) -> None:
        table = problem.constraints
        builder = Builder(problem)
        builder.drop(np.flatnonzero(~table.linear))
        shares = builder.add_variables(len(squares.u), lower=0)

        is_member = (~table.linear & (table.kind != Kind.PSD))[problem.row_owner]
        is_long = is_member & (np.diff(problem.A.indptr) > _LONG)
        long = np.flatnonzero(is_long)
        unit = np.minimum(largest_in_rows(problem)[long], 1)
        members = builder.add_variables(len(long))
        terms = problem.terms(long)
        own = Terms.of(np.arange(len(long)), members, -1)
        builder.add(Constraints.new(len(long), Kind.EQ), terms.scaled(1 / unit[terms.row]), own)

        others = np.flatnonzero(~is_long)
        values = [problem.terms(others).moved(others), Terms.of(long, members, unit), Terms.of(squares.u, shares, 1)]
        self.A, self.b = Terms.join(values).split((squares.one + 1, builder.n))
        self.b[squares.one] = 1
        self.problem = problem
        self.linear = builder.build()
        self.highs = loaded(self.linear, options, np.inf)
        self._queued: list[tuple[sp.csr_array, Floats]] = []  # HiGHS takes no rows while it runs.

    def values(self, x: Floats) -> Floats:
        return self.A @ x + self.b

    def add_cuts(self, batches: list[Terms]) -> sp.csr_array:
        """Queue the cuts, each batch with its own row numbers. Returns the weights of those that say anything."""
        parts = [Terms.of()]
        count = 0
        for batch in batches:
            numbers, row = np.unique(batch.row, return_inverse=True)
            parts.append(Terms(row + count, batch.col, batch.value))
            count += len(numbers)
        weights, _ = Terms.join(parts).split((count, len(self.b)))
        A = weights @ self.A
        b = weights @ self.b + self._remove_tiny_terms(A)
        finite = np.isfinite(b + abs(A).sum(axis=1))
        can_fail = (np.diff(A.indptr) > 0) | (b < 0)
        useful = np.flatnonzero(finite & can_fail)
        self.queue_rows(A[useful], b[useful])
        return weights[useful]

    def _remove_tiny_terms(self, A: sp.csr_array) -> Floats:
        """Take from A the terms that HiGHS might drop. Returns the most that they can add to each row."""
        variables = self.linear.variables
        most = A.data * np.where(A.data > 0, variables.upper[A.indices], variables.lower[A.indices])
        tiny = (np.abs(A.data) <= DROPPED) & (np.abs(most) <= _NEGLIGIBLE)
        removed = sums(owners(np.diff(A.indptr))[tiny], most[tiny], A.shape[0])
        A.data[tiny] = 0
        A.eliminate_zeros()
        return removed

    def queue_rows(self, A: sp.csr_array, b: Floats) -> None:
        """Add Ax + b ≥ 0 before the next run."""
        self._queued.append((A, b))

    def run(self, options: Options) -> str:
        """Run HiGHS with the queued rows, and return its status."""
        for A, b in self._queued:
            add_rows(self.highs, A, b)
        self._queued.clear()
        set_options(self.highs, options)
        self.highs.run()
        return model_status(self.highs)

    def run_lp(self, seconds: float) -> str:
        """Solve without the integers, and return HiGHS's status."""
        if seconds <= 0:
            return "kTimeLimit"
        time_limit = self.highs.getRunTime() + seconds  # For an LP, HiGHS counts the time of all its runs.
        return self.run({"solve_relaxation": True, "objective_bound": np.inf, "time_limit": time_limit})

    def point(self) -> Floats:
        return np.array(self.highs.getSolution().col_value)

    def row_duals(self) -> Floats:
        return np.array(self.highs.getSolution().row_dual)
