"""Second-order cones in a problem with integers, where two kinds of margin do better without most of their tangents.

A *binary* cone is a plain one whose members are each a constant or a multiple of one binary. It has cuts of its own,
which are exact at whole points. A *small* margin, in a row or in the objective, is cut late and roughly, since cuts
would hide from HiGHS the knapsacks and the whole steps of the objective that make its search quick.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, maxima, owners, runs, sums
from formats.problem import Problem
from rcli.solvers.outer.tangents.family import dense_cuts
from rcli.solvers.outer.tangents.second_order import Separation, Squares

_SMALL_IN_ROW = 0.01  # the share of its row's largest coefficient that a small margin stays below
_SMALL_IN_OBJECTIVE = 2e-3  # the share of the objective that a small margin stays below
_POLYMATROID_MISSES = 4  # A binary cone gets tangents too once more whole points than this have broken it.
_GRADIENT_MISSES = 2  # A small margin on the objective gets tangents once this many whole points have broken it.
_POLYMATROID_TOLERANCE = 1e-6  # the relative amount by which a point must break such a cut
_DECIMALS = 6  # Binaries that agree to this many places are ordered by their coefficients.


class IntegerSquares(Squares):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        variables = problem.variables
        length = np.diff(problem.A.indptr)[self.v]
        constant = problem.b[self.v]
        is_binary = variables.integer & (variables.lower >= 0) & (variables.upper <= 1)
        # Where a member is step·x with x binary, its square is linear: step times the member.
        one_term = (length == 1) & (constant == 0)
        self.step = np.where(one_term, (problem.A @ is_binary.astype(float))[self.v], 0)
        self.constant = np.where(length == 0, constant, 0)  # of the members that are nothing else
        other = (self.step == 0) & (length > 0)

        # By cone.
        self.least_square = self.cone_sums(self.constant**2)
        self.binary = ~self.rotated & (self.cone_sums(other) == 0) & (self.cone_sums(self.step != 0) > 0)
        self.small_in_rows = self.binary & self._small_in_rows(problem)
        self.small_in_objective = np.zeros(len(self.p), bool)
        self.misses = np.zeros(len(self.p), int)  # how many whole points have broken it

    def _small_in_rows(self, problem: Problem) -> Flags:
        """Which cones are only small margins in rows whose other variables are all integers."""
        A = abs(problem.A[problem.start[:-1][problem.constraints.linear]])
        m = A.shape[0]
        integer = problem.variables.integer
        row = owners(np.diff(A.indptr))
        largest = maxima(row, A.data * integer[A.indices], m)
        one_continuous = sums(row, ~integer[A.indices], m) == 1
        share = np.where(one_continuous[row], A.data / largest[row], np.inf)
        # For each variable, the most that one unit of it takes from a row, as a share of that row's largest step.
        effect = np.where((problem.c != 0) | integer, np.inf, maxima(A.indices, share, problem.n))
        heads = abs(problem.A[self.p])
        largest_head = np.sqrt(self.cone_sums(self.step**2 + self.constant**2)) / heads.sum(axis=1)
        return (np.diff(heads.indptr) == 1) & (largest_head * (heads.sign() @ effect) < _SMALL_IN_ROW)

    def mark_small_in_objective(self, problem: Problem, x: Floats) -> tuple[Indices, Floats]:
        """Mark the cones whose head is a variable that does nothing but add a little to the objective at x.

        Returns those variables for the binary cones, which have no cuts yet, and the least that each can be.
        """
        variables = problem.variables
        heads = problem.A[self.p]
        column = np.append(heads.indices, 0)[heads.indptr[:-1]]  # the first variable of each head
        slope = heads.sum(axis=1)
        one_term = (np.diff(heads.indptr) == 1) & (slope > 0) & (problem.b[self.p] == 0)
        in_no_other_row = np.bincount(problem.A.indices, minlength=problem.n)[column] == 1
        free_to_fall = ~variables.integer[column] & (variables.lower[column] <= 0)
        cost = problem.c[column]
        cheap = (cost > 0) & (cost * x[column] < _SMALL_IN_OBJECTIVE * abs(problem.objective_value(x)))
        self.small_in_objective = ~self.rotated & one_term & in_no_other_row & free_to_fall & cheap
        uncut = self.small_in_objective & self.binary
        return column[uncut], (np.sqrt(self.least_square) / slope)[uncut]

    @property
    def _rough(self) -> Flags:
        """The cones that still get gradient cuts in place of tangents."""
        return self.small_in_objective & ~self.binary & (self.misses < _GRADIENT_MISSES)

    def _gradient_cuts(self, chosen: Flags, t: Floats) -> Terms:
        """P ≥ t·v for each chosen cone, where ‖t‖ ≤ 1."""
        cones = np.flatnonzero(chosen)
        member = np.flatnonzero(chosen[self.cone] & (np.abs(t) > self.flat))
        heads = Terms.of(cones, self.p[cones], 1)
        tails = Terms.of(self.cone[member], self.v[member], -t[member])
        cuts = Terms.join([heads, tails])
        return cuts.scaled(1 / self.unit[cuts.row])

    def _polymatroid_cuts(self, chosen: Flags, values: Floats) -> Terms:
        """P ≥ √s_0 + Σ_i (√s_i − √s_(i−1))·x_i for each chosen binary cone, with s_i = s_(i−1) + step_i².

        The root of a sum of binaries is submodular, so this holds in any order of them. It is deepest at the values
        with the largest x first. Row k of the result belongs to cone k.
        """
        member = np.flatnonzero(chosen[self.cone] & (self.step != 0))
        step = self.step[member]
        x = np.round(values[self.v[member]] / step, _DECIMALS)
        member = member[np.lexsort((-np.abs(step), -x, self.cone[member]))]
        step = self.step[member]
        cone = self.cone[member]
        # Each cone is summed as a share of its own total, so that a large one doesn't round away the next.
        total = self.cone_sums(self.step**2)[cone]
        first, count = runs(cone)
        running = np.append(0, np.cumsum(step**2 / total))[:-1]
        s_before = (running - np.repeat(running[first], count)) * total + self.least_square[cone]
        weight = step / (np.sqrt(s_before + step**2) + np.sqrt(s_before))  # on v_i = step_i·x_i
        cones = np.flatnonzero(chosen)
        terms = [
            Terms.of(cones, self.p[cones], 1),
            Terms.of(cones, self.one, -np.sqrt(self.least_square[cones])),
            Terms.of(cone, self.v[member], -weight),
        ]
        cuts = Terms.join(terms)
        return cuts.scaled(1 / self.unit[cuts.row])

    def _broken_polymatroid_cuts(self, chosen: Flags, values: Floats, point: Separation) -> Terms:
        cuts = self._polymatroid_cuts(chosen, values)
        slack = sums(cuts.row, cuts.value * values[cuts.col], len(self.p))
        broken = slack < -_POLYMATROID_TOLERANCE * (1 + point.norm / self.unit)
        return cuts[broken[cuts.row]]

    def square(self, cone: int) -> Terms:
        """‖v‖² for a binary cone, in its unit, as a linear function of the values."""
        member = np.flatnonzero(self.cone == cone)
        return Terms.of(0, self.v[member], (self.step + self.constant)[member] / self.unit[cone] ** 2)

    def secant(self, cone: int, low: float, high: float) -> Terms:
        """P ≥ (a·b + ‖v‖²)/(a + b), with a = √low and b = √high.

        The root is concave, so it lies above this secant while `square` is between low and high.
        """
        a = np.sqrt(low)
        b = np.sqrt(high)
        head_and_constant = Terms.of(0, [self.p[cone], self.one], [1 / self.unit[cone], -a * b / (a + b)])
        return Terms.join([head_and_constant, self.square(cone).scaled(-1 / (a + b))])

    def initial(self) -> list[Terms]:
        """A binary cone starts only with P ≥ the norm of its constants."""
        least = np.sqrt(self.least_square)[self.binary]
        columns = np.column_stack([self.p[self.binary], np.full(len(least), self.one)])
        at_least = dense_cuts(columns, np.column_stack([np.ones(len(least)), -least]))
        return [*self.definitions(), at_least, *self._initial_tangents(~self.binary)]

    def from_dual(self, z: Floats) -> list[Terms]:
        active, t = self._dual_slopes(z)
        member = np.flatnonzero((active & ~self.binary & ~self._rough)[self.cone])
        return [self.tangents(member, t[member]), self._gradient_cuts(active & self._rough, t)]

    def separate(self, values: Floats) -> list[Terms]:
        point = self._separation(values)
        member = np.flatnonzero((point.outside & ~self.binary & ~self._rough)[self.cone] & point.broken)
        large = self.binary & ~self.small_in_rows & ~self.small_in_objective
        return [self.tangents(member, point.t[member]), self._broken_polymatroid_cuts(large, values, point)]

    def separate_integral(self, values: Floats) -> list[Terms]:
        point = self._separation(values)
        self.misses += point.outside
        binary = self.binary[self.cone]
        # With tangents for the binaries that are off too, the cuts are exact at every whole point of this norm.
        t = np.where(binary, (self.step + self.constant) * point.rate, point.t)
        wanted = np.where(binary, (self.misses > _POLYMATROID_MISSES)[self.cone], point.broken)
        member = np.flatnonzero((point.outside & ~self._rough)[self.cone] & wanted)
        return [
            self.tangents(member, t[member]),
            self._broken_polymatroid_cuts(self.binary, values, point),
            self._gradient_cuts(point.outside & self._rough, t),
        ]
