"""Linear inequalities that hold on a cone: a few to start with, those of a dual vector, and those that cut off a point.

A cut says Σ weight·value ≥ 0 over the master's *values*: the rows of the problem, then the shares u of `Squares`, then
the constant 1. Each is a tangent built from its slope, so it holds however inexact the vector that suggested it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from formats.arrays import Array, Terms, maxima, owners, ranges, runs, sums
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Problem

_OUTSIDE = 1e-8  # A point is cut off if it misses a cone by this share of its members.
_FLAT = 1e-4  # A tangent to a square with less slope than this adds nothing to u ≥ 0.
_SLIGHT = 0.01  # the share of its row's largest coefficient that a small margin stays below
_CHAINS_ALONE = 4  # A cone of binaries gets a tangent for each member once this many points have broken it.
_FAINT = 2e-3  # and the share of the objective that a small margin on it stays below
_SINGLE_CUTS = 2
_STEEP = 18.0  # the logarithm of the largest ratio between two weights of a cut
_EIGENVECTORS = 12  # cuts for one matrix at a time
_PAIRS = 2000  # Up to this many entries, a matrix starts with cuts for its minors of order 2.


def _each(rows: Array, weights: Array) -> Terms:
    """One cut for each line of `rows`, with its largest weight at 1."""
    weights = np.broadcast_to(weights, rows.shape)
    largest = np.abs(weights).max(axis=1, keepdims=True, initial=1e-300)
    return Terms.of(np.arange(len(rows))[:, None], rows, weights / largest)


class Family(ABC):
    @abstractmethod
    def first(self) -> list[Terms]: ...

    @abstractmethod
    def of_dual(self, z: Array) -> list[Terms]:
        """Cuts that together imply z·rows ≥ 0 for each cone where z isn't zero."""

    @abstractmethod
    def against(self, values: Array, whole: bool) -> list[Terms]:
        """Cuts that the values break. They are `whole` if the integers are."""


class Squares(Family):
    """Second-order cones as PQ ≥ ‖v‖², split into v_i² ≤ P·u_i and Σu_i ≤ Q. A tangent is u_i − 2t·v_i + t²·P ≥ 0.

    A few tangents for each member do the work of exponentially many for the whole cone.
    """

    def __init__(self, problem: Problem) -> None:
        table = problem.constraints
        A = problem.A
        m = len(problem.b)
        index = table.where(Kind.Q, Kind.QR)
        self.rotated = table.kind[index] == Kind.QR
        first = problem.start[index]
        count = table.size[index] - 1 - self.rotated
        length = np.diff(A.indptr)
        swap = self.rotated & (length[first + self.rotated] == 0)  # A constant head serves best as P.
        self.p = first + swap
        self.q = first + (self.rotated & ~swap)
        self.twice = 1.0 + self.rotated
        self.constant = self.rotated & (length[self.p] == 0)
        self.tails = ranges(first + 1 + self.rotated, count)
        self.cone = owners(count)
        self.u = m + np.arange(len(self.tails))
        self.one = m + len(self.tails)
        # A small Δ would leave a whole cone within the master's tolerance.
        sizes = np.maximum(maxima(owners(length), np.abs(A.data), m), np.abs(problem.b))[self.tails]
        self.unit = np.clip(maxima(self.cone, sizes, len(index)), 1e-6, 1)
        # Where a member is a·x with x binary, its square is linear: a times the member.
        variables = problem.variables
        single = (length[self.tails] == 1) & (problem.b[self.tails] == 0)
        binary = variables.integer & (variables.lower >= 0) & (variables.upper <= 1)
        self.step = np.where(single, (A @ binary.astype(float))[self.tails], 0)
        self.floor = np.where(length[self.tails] == 0, problem.b[self.tails], 0)
        other = (self.step == 0) & (length[self.tails] > 0)
        self.binary = ~self.rotated & (self._sums(other) == 0) & (self._sums(self.step != 0) > 0)
        self.slight = self.binary & self._slight(problem)
        self.faint = np.zeros(len(index), bool)  # the small margins on the objective
        self.missed = np.zeros(len(index), int)  # how many whole points have broken each cone

    def _slight(self, problem: Problem) -> Array:
        """The cones that are only small margins in rows of integers. Cuts would hide those knapsacks from HiGHS."""
        A = abs(problem.A[problem.start[:-1][problem.constraints.linear]])
        integer = problem.variables.integer
        row = owners(np.diff(A.indptr))
        largest = maxima(row, A.data * integer[A.indices], A.shape[0])
        share = np.where((sums(row, ~integer[A.indices], A.shape[0]) == 1)[row], A.data / largest[row], np.inf)
        effect = np.where((problem.c != 0) | integer, np.inf, maxima(A.indices, share, problem.n))
        heads = abs(problem.A[self.p])
        most = np.sqrt(self._sums(self.step**2 + self.floor**2)) / heads.sum(axis=1)
        return (np.diff(heads.indptr) == 1) & (most * (heads.sign() @ effect) < _SLIGHT)

    def find_faint(self, problem: Problem, x: Array) -> tuple[Array, Array]:
        """Mark the cones that add little to the objective at x.

        Returns the heads of those of binaries, which have no cuts yet, and the least that each can be.
        """
        heads = problem.A[self.p]
        column = np.append(heads.indices, 0)[heads.indptr[:-1]]
        alone = (np.diff(heads.indptr) == 1) & (np.bincount(problem.A.indices, minlength=problem.n)[column] == 1)
        variables = problem.variables
        slope = heads.sum(axis=1)
        alone &= (slope > 0) & (problem.b[self.p] == 0) & ~variables.integer[column] & (variables.lower[column] <= 0)
        cost = problem.c[column]
        limit = _FAINT * abs(problem.objective_value(x))
        self.faint = alone & ~self.rotated & (cost > 0) & (cost * x[column] < limit)
        bare = self.faint & self.binary
        return column[bare], (np.sqrt(self._sums(self.floor**2)) / slope)[bare]

    @property
    def _coarse(self) -> Array:
        """A rough margin is enough for a small one, so its cone starts with single cuts in place of tangents."""
        return self.faint & ~self.binary & (self.missed < _SINGLE_CUTS)

    def _single(self, chosen: Array, t: Array) -> Terms:
        each = np.flatnonzero(chosen)
        member = np.flatnonzero(chosen[self.cone] & (np.abs(t) > _FLAT))
        cuts = Terms.join(
            [Terms.of(each, self.p[each], 1), Terms.of(self.cone[member], self.tails[member], -t[member])]
        )
        return cuts.scaled(1 / self.unit[cuts.row])

    def _sums(self, by_member: Array) -> Array:
        return sums(self.cone, by_member, len(self.p))

    def _tangents(self, member: Array, t: Array) -> Terms:
        member = member[np.abs(t) > _FLAT]
        t = np.clip(t[np.abs(t) > _FLAT], -1 / _FLAT, 1 / _FLAT)
        cone = self.cone[member]
        rows = np.column_stack([self.u[member], self.tails[member], self.p[cone]])
        weights = np.column_stack([self.unit[cone], -2 * t, t * t * self.twice[cone]])
        return Terms.of(np.arange(len(t))[:, None], rows, weights / (self.unit[cone] * np.maximum(abs(t), 1))[:, None])

    def _chains(self, chosen: Array, values: Array) -> Terms:
        """The root of a sum of binaries is submodular: each member counts for what it adds to those before it."""
        member = np.flatnonzero(chosen[self.cone] & (self.step != 0))
        step = self.step[member]
        order = np.lexsort((-np.abs(step), -np.round(values[self.tails[member]] / step, 6), self.cone[member]))
        member = member[order]
        step = step[order]
        cone = self.cone[member]
        base = self._sums(self.floor**2)
        # Each cone is summed in its own unit, so that a large one doesn't round away the next.
        total = self._sums(self.step**2)[cone]
        first, count = runs(cone)
        before = np.append(0, np.cumsum(step**2 / total))[:-1]
        before = (before - np.repeat(before[first], count)) * total + base[cone]
        weight = step / (np.sqrt(before + step**2) + np.sqrt(before))
        each = np.flatnonzero(chosen)
        terms = [
            Terms.of(each, self.p[each], 1),
            Terms.of(each, self.one, -np.sqrt(base[each])),
            Terms.of(cone, self.tails[member], -weight),
        ]
        cuts = Terms.join(terms)
        return cuts.scaled(1 / self.unit[cuts.row])

    def square(self, cone: int) -> Terms:
        """‖v‖² for a cone of binaries, in its unit."""
        member = np.flatnonzero(self.cone == cone)
        return Terms.of(0, self.tails[member], (self.step + self.floor)[member] / self.unit[cone] ** 2)

    def secant(self, cone: int, low: float, high: float) -> Terms:
        """The root is concave, so it lies above its secant while the square is between these."""
        a = np.sqrt(low)
        b = np.sqrt(high)
        ends = Terms.of(0, [self.p[cone], self.one], [1 / self.unit[cone], -a * b / (a + b)])
        return Terms.join([ends, self.square(cone).scaled(-1 / (a + b))])

    def first(self) -> list[Terms]:
        each = np.arange(len(self.p))
        shares = Terms.join([Terms.of(each, self.q, 1 / self.unit), Terms.of(self.cone, self.u, -1)])
        cuts = [shares, _each(self.p[self.rotated, None], np.ones(1))]
        least = np.sqrt(self._sums(self.floor**2))[self.binary]
        rows = np.column_stack([self.p[self.binary], np.full(len(least), self.one)])
        cuts.append(_each(rows, np.column_stack([np.ones(len(least)), -least])))
        few = np.flatnonzero((~self.binary & (self._sums(np.ones(len(self.cone))) <= 3))[self.cone])
        return cuts + [self._tangents(few, np.full(len(few), t)) for t in (-1, -0.5, 0.5, 1)]

    def of_dual(self, z: Array) -> list[Terms]:
        norm = np.sqrt(self._sums(z[self.tails] ** 2))
        divisor = np.where(self.rotated, np.maximum(2 * z[self.q], _FLAT * norm), norm)
        member = np.flatnonzero(((norm > 0) & ~self.binary & ~self._coarse)[self.cone])
        t = -z[self.tails] / divisor[self.cone]
        return [self._tangents(member, t[member]), self._single(self._coarse & (norm > 0), t)]

    def against(self, values: Array, whole: bool) -> list[Terms]:
        v = values[self.tails]
        cone = self.cone
        P = np.maximum(self.twice * values[self.p], 0)
        Q = np.maximum(values[self.q], 0)
        norm = np.sqrt(self._sums(v * v))
        outside = norm - np.sqrt(P * Q) > _OUTSIDE * (norm + self.unit)
        # Any slope from Q/‖v‖ to ‖v‖/P cuts the point off.
        slope = np.where(self.constant & (P > 0), 1 / P, (Q + norm) / (P + norm) / norm)[cone]
        t = v * slope
        broken = 2 * t * v - t * t * P[cone] - self.unit[cone] * values[self.u] > _OUTSIDE / 10 * self.unit[cone]
        self.missed += outside & whole
        split = whole & (self.missed > _CHAINS_ALONE)
        if whole:  # With the binaries that are off too, the cuts are exact at every point of this norm.
            t = np.where(self.binary[cone], (self.step + self.floor) * slope, t)
        member = np.flatnonzero((outside & ~self._coarse)[cone] & np.where(self.binary[cone], split[cone], broken))
        chains = self._chains(self.binary & (whole | ~(self.slight | self.faint)), values)
        short = sums(chains.row, chains.value * values[chains.col], len(P)) < -1e-6 * (1 + norm / self.unit)
        return [
            self._tangents(member, t[member]),
            chains[short[chains.row]],
            self._single(outside & self._coarse & whole, t),
        ]


class _Triples(Family):
    """Cones of three members, the first two nonnegative, whose tangents have one parameter: a slope's logarithm."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows

    def _signs(self) -> list[Terms]:
        return [_each(self.rows[:, [k]], np.ones(1)) for k in (0, 1)]

    def _deepest(self, points: Array, candidates: list[Array]) -> list[Terms]:
        weights = np.array(candidates)
        weights /= np.abs(weights).max(axis=2, keepdims=True)
        terms = weights * points
        best = terms.sum(axis=2).argmin(axis=0)
        each = np.arange(len(points))
        broken = terms[best, each].sum(axis=1) < -_OUTSIDE * (np.abs(terms[best, each]).sum(axis=1) + 0.01)
        return [_each(self.rows[broken], weights[best, each][broken])]


def _moderate(logarithm: Array) -> Array:
    return np.clip(np.nan_to_num(logarithm), -_STEEP, _STEEP)


class Exponentials(_Triples):
    """t ≥ s·exp(r/s) has the tangent t ≥ exp(ρ)·(r + (1 − ρ)·s) at r/s = ρ."""

    @staticmethod
    def _weights(rho: Array) -> Array:
        rho = _moderate(rho)
        return np.column_stack([np.exp(-rho), rho - 1, -np.ones(len(rho))])

    def first(self) -> list[Terms]:
        return self._signs() + [_each(self.rows, self._weights(np.array([rho]))) for rho in (-4.0, -2, -1, 0, 1, 2, 4)]

    def of_dual(self, z: Array) -> list[Terms]:
        rows = self.rows[z[self.rows[:, 2]] < 0]
        return [_each(rows, self._weights(np.log(-z[rows[:, 2]] / np.maximum(z[rows[:, 0]], 0))))]

    def against(self, values: Array, whole: bool) -> list[Terms]:
        points = values[self.rows]
        t = np.maximum(points[:, 0], 1e-12)
        s = np.maximum(points[:, 1], 1e-12)
        r = points[:, 2]
        slopes = r / s, np.log(t / s), (r / s + np.log(t / s)) / 2, np.log(t / r) + 1
        return self._deepest(points, [self._weights(rho) for rho in slopes])


class Powers(_Triples):
    """p^a·q^(1−a) ≥ |v| has the tangent a·k^(1−a)·p + (1 − a)·k^(−a)·q ≥ ±v at q/p = k."""

    def __init__(self, rows: Array, exponent: Array) -> None:
        super().__init__(rows)
        self.exponent = exponent

    def _weights(self, log_k: Array, sign: Array) -> Array:
        a = self.exponent
        log_k = _moderate(log_k)
        return np.column_stack([a * np.exp((1 - a) * log_k), (1 - a) * np.exp(-a * log_k), -sign])

    def first(self) -> list[Terms]:
        ones = np.ones(len(self.rows))
        slopes = [self._weights(log_k * ones, sign * ones) for log_k in (-2, 0, 2) for sign in (-1, 1)]
        return self._signs() + [_each(self.rows, weights) for weights in slopes]

    def of_dual(self, z: Array) -> list[Terms]:
        p, q, v = z[self.rows].T
        a = self.exponent
        weights = self._weights(np.log(np.abs(p / q) * (1 - a) / a), -np.sign(v))
        return [_each(self.rows[v != 0], weights[v != 0])]

    def against(self, values: Array, whole: bool) -> list[Terms]:
        points = values[self.rows]
        a = self.exponent
        p, q, v = np.log(np.maximum(np.abs(points), 1e-12)).T
        slopes = q - p, (v - p) / (1 - a), (q - v) / a
        return self._deepest(points, [self._weights(log_k, np.sign(points[:, 2])) for log_k in slopes])


class Matrices(Family):
    """A semidefinite matrix has w'Mw ≥ 0 for every w."""

    def __init__(self, cone: Semidefinite, rows: Array) -> None:
        self.cone = cone
        self.rows = rows
        self.entries = np.where(cone.nonnegative, 1, 2)  # of the matrix, for each member

    def _along(self, which: Array, vectors: Array) -> Terms:
        vectors = np.where(np.abs(vectors) > 1e-6, vectors, 0)
        i, j = self.cone.entries
        return _each(self.rows[which], vectors[:, i] * vectors[:, j] * self.entries)

    def first(self) -> list[Terms]:
        diagonal = self.rows[:, self.cone.nonnegative]
        i, j = self.cone.entries
        cuts = [_each(diagonal.reshape(-1, 1), np.ones(1))]
        if self.cone.size <= _PAIRS:
            minors = np.stack([diagonal[:, i], diagonal[:, j], self.rows], axis=-1)[:, i != j].reshape(-1, 3)
            cuts += [_each(minors, np.array([1, 1, sign])) for sign in (-2, 2)]
        return cuts

    def of_dual(self, z: Array) -> list[Terms]:
        sizes, vectors = np.linalg.eigh(self.cone.matrices(z[self.rows] / self.entries))
        sizes = np.where(sizes > np.maximum(1e-7 * sizes[:, -1:], 0), sizes, 0)
        leading = np.arange(self.cone.order) >= self.cone.order - _EIGENVECTORS
        which, k = np.nonzero(sizes * leading)
        rest = self.cone.members((vectors * (sizes * ~leading)[:, None]) @ vectors.mT) * self.entries
        return [self._along(which, vectors[which, :, k]), _each(self.rows[rest.any(axis=1)], rest[rest.any(axis=1)])]

    def against(self, values: Array, whole: bool) -> list[Terms]:
        sizes, vectors = np.linalg.eigh(self.cone.matrices(values[self.rows]))
        which, k = np.nonzero(sizes[:, :_EIGENVECTORS] < -_OUTSIDE * (np.abs(sizes[:, -1:]) + 0.01))
        return [self._along(which, vectors[which, :, k])]


def families(problem: Problem, squares: Squares) -> list[Family]:
    """For a problem whose power cones have three members."""
    table = problem.constraints
    found: list[Family] = [squares] if len(squares.p) else []
    if len(index := table.where(Kind.EXP)):
        found.append(Exponentials(problem.rows(index).reshape(-1, 3)))
    if len(index := table.where(Kind.POW)):
        exponents = np.array([weights[0] / sum(weights) for weights in problem.weights])
        found.append(Powers(problem.rows(index).reshape(-1, 3), exponents[table.weights[index]]))
    for cone, _, rows in problem.cone_groups(table.where(Kind.PSD)):
        assert isinstance(cone, Semidefinite)
        found.append(Matrices(cone, rows))
    return found
