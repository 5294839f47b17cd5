"""All the rotated cones of a problem as sums of quotients, t_k ≥ Σ_p W_kp·y_a²/d_l.

A cone 2·q·d ≥ ‖tail‖² is such a sum by itself. But `method: scaled` writes one for each position of a matrix, whose q
is a variable that appears only in a row t ≥ Σ q. Those make one sum for each row, and their q are not needed.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms, mask, offsets, owners, ranges, sums
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import Constraints, Problem

_ROUNDS = 2000  # of the search for the multipliers of the single cones


def plain_to_rotated(problem: Problem) -> Problem:
    """h ≥ ‖x‖ becomes 2·(h/2)·h ≥ ‖x‖²."""
    plain = problem.constraints.where(Kind.Q)
    builder = Builder(problem)
    first = problem.start[plain]
    size = problem.constraints.size[plain]
    head = problem.terms(first)
    tail = problem.terms(ranges(first + 1, size - 1))
    if len(plain):
        cones = Constraints.new(len(plain), Kind.QR, size=size + 1, origin=problem.constraints.origin[plain])
        builder.add_cones(cones, [head.scaled(0.5), head], tail)
        builder.drop(plain)
    return builder.build()


def _summed(problem: Problem, heads: Array) -> Array:
    """Which of these rows are a multiple of a variable that does nothing else but use up the slack of one ≥ row."""
    table = problem.constraints
    variables = problem.variables
    A = problem.A
    length = np.diff(A.indptr)
    costing = ((table.kind == Kind.GE) & np.isinf(table.width))[problem.row_owner[owners(length)]] & (A.data < 0)
    private = (np.bincount(A.indices, minlength=problem.n) == 2) & mask(A.indices[costing], problem.n)
    private &= (problem.c == 0) & (variables.lower <= 0) & np.isinf(variables.upper)
    found = (length[heads] == 1) & (problem.b[heads] == 0)
    at = A.indptr[heads[found]]
    found[found] = private[A.indices[at]] & (A.data[at] > 0)
    return found


class Multiples(NamedTuple):
    """Some rows as factor·base[which]. Those that are multiples of one variable, or constants, share their base."""

    which: Array
    factor: Array
    base: Terms
    bases: int

    @classmethod
    def of(cls, problem: Problem, rows: Array, positive: bool) -> Multiples:
        terms = problem.terms(rows)
        alone = terms[(np.bincount(terms.row)[terms.row] == 1) & ((terms.value > 0) | (not positive))]
        key = problem.n + np.arange(len(rows))
        factor = np.ones(len(rows))
        key[alone.row] = alone.col
        factor[alone.row] = alone.value
        _, example, which = np.unique(key, return_index=True, return_inverse=True)
        base = problem.terms(rows[example])
        return cls(which, factor, base.scaled(1 / factor[example][base.row]), len(example))


class Quotients:
    def __init__(self, problem: Problem) -> None:
        A = problem.A
        cones = problem.constraints.where(Kind.QR)
        self.problem, self.heads = problem, problem.start[cones]
        self.summed = _summed(problem, self.heads)
        at = A.indptr[self.heads[self.summed]]
        self.q = A.indices[at]
        self.q_factor = A.data[at]
        # Each cone's first head takes `cost` times itself from the row `t_rows[k]`.
        costs = A[:, self.q].minimum(0).tocsc()
        row = self.heads.copy()
        self.cost = np.ones(len(cones))
        row[self.summed] = costs.indices
        self.cost[self.summed] = -costs.data / self.q_factor
        self.t_rows, self.k = np.unique(row, return_inverse=True)

        length = problem.constraints.size[cones] - 2
        self.tails = ranges(self.heads + 2, length)
        self.cone = owners(length)
        self.d, self.y = Multiples.of(problem, self.heads + 1, True), Multiples.of(problem, self.tails, False)
        pairs, pair = np.unique(self.y.which * self.d.bases + self.d.which[self.cone], return_inverse=True)
        self.top, self.bottom = np.divmod(pairs, self.d.bases)
        weight = (self.cost / (2 * self.d.factor))[self.cone] * self.y.factor**2
        self.W = sp.csr_array((weight, (self.k[self.cone], pair)), (len(self.t_rows), len(pairs)))

        self.columns = np.flatnonzero(~mask(self.q, problem.n))
        self.kept = np.flatnonzero(~mask(np.append(cones, problem.row_owner[row]), len(problem.constraints)))

    def rest(self) -> Problem:
        """The other constraints, without the q, and without the bounds that d > 0 implies."""
        problem = keep_constraints(self.problem, self.kept)
        columns = self.columns
        d = self.d.base
        alone = d.col[(np.bincount(d.row)[d.row] == 1) & (d.value > 0) & (d.col >= 0)]
        lower = problem.variables.lower
        variables = replace(problem.variables, lower=np.where(mask(alone, problem.n) & (lower <= 0), -np.inf, lower))
        return replace(problem, variables=variables[columns], A=problem.A[:, columns], c=problem.c[columns])

    def members(self) -> tuple[sp.csr_array, Array]:
        """(t, d, y) as Ax + b, in the variables of `rest`."""
        start = offsets([len(self.t_rows), self.d.bases, self.y.bases])
        parts = self.problem.terms(self.t_rows), self.d.base, self.y.base
        terms = Terms.join([replace(part, row=part.row + first) for part, first in zip(parts, start, strict=False)])
        A, b = terms.split((start[-1], self.problem.n))
        return A[:, self.columns], b

    def _slopes(self, d: Array, y: Array) -> tuple[Array, Array]:
        """Each tail row over its cone's second head, and for each cone half the sum of their squares."""
        slope = self.y.factor * y[self.y.which] / (self.d.factor * d[self.d.which])[self.cone]
        return slope, sums(self.cone, slope**2, len(self.heads)) / 2

    def point(self, x: Array, d: Array, y: Array) -> Array:
        """The whole point, with each q as small as d and y allow."""
        whole = np.zeros(self.problem.n)
        whole[self.columns] = x
        whole[self.q] = (self._slopes(d, y)[1] * self.d.factor * d[self.d.which])[self.summed] / self.q_factor
        return whole

    def multipliers(self, z: Array, of_t: Array, of_d: Array, of_y: Array, d: Array) -> Array:
        """The multipliers of all rows. Each single cone's is its normal at one common point (d, y).

        For any d, one y makes them add up to `of_y`. Where they then exceed `of_d`, a larger d lowers them.
        """
        weight = of_t @ self.W
        excess = np.ones(len(d))
        for _ in range(_ROUNDS):
            d = d * np.sqrt(np.maximum(excess, 1))
            y = -of_y / (2 * sums(self.top, weight / d[self.bottom], len(of_y)))
            excess = sums(self.bottom, weight * (y[self.top] / d[self.bottom]) ** 2, len(d)) / of_d
            if not excess.max() > 1 + 1e-10:
                break
        whole = np.zeros(len(self.problem.b))
        whole[self.problem.rows(self.kept)] = z
        whole[self.t_rows] = of_t
        head = of_t[self.k] * self.cost
        slope, squares = self._slopes(d, y)
        spare = of_d * np.maximum(1 - excess, 0) / sums(self.d.which, self.d.factor, len(d))
        whole[self.heads] = head
        whole[self.heads + 1] = head * squares + spare[self.d.which]
        whole[self.tails] = -head[self.cone] * slope
        return whole
