"""All the rotated cones of a problem as sums of quotients, t_k ≥ Σ_p W_kp·y_a²/d_l.

A cone 2·q·d ≥ ‖tail‖² is such a sum by itself. But `method: scaled` writes one for each position of a matrix, whose q
is a variable that appears only in a row t ≥ Σ q. Those make one sum for each row, and their q are not needed.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, Terms, mask, offsets, owners, ranges, sums
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import Constraints, Problem

_ROUNDS = 2000  # of the search for the multipliers of the single cones
_CONVERGED = 1e-10  # the relative excess at which that search ends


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


def _summed(problem: Problem, heads: Indices) -> Flags:
    """Which of these rows are a multiple of a variable that does nothing else but use up the slack of one ≥ row."""
    table = problem.constraints
    variables = problem.variables
    A = problem.A
    length = np.diff(A.indptr)
    one_sided = (table.kind == Kind.GE) & np.isinf(table.width)
    uses_slack = one_sided[problem.row_owner[owners(length)]] & (A.data < 0)
    in_two_rows = np.bincount(A.indices, minlength=problem.n) == 2
    otherwise_free = (problem.c == 0) & (variables.lower <= 0) & np.isinf(variables.upper)
    private = in_two_rows & mask(A.indices[uses_slack], problem.n) & otherwise_free
    found = (length[heads] == 1) & (problem.b[heads] == 0)
    at = A.indptr[heads[found]]
    found[found] = private[A.indices[at]] & (A.data[at] > 0)
    return found


class Multiples(NamedTuple):
    """Some rows as factor·base[which]. Those that are multiples of one variable, or constants, share their base."""

    which: Indices
    factor: Floats
    base: Terms
    bases: int  # how many rows `base` has

    @classmethod
    def of(cls, problem: Problem, rows: Indices, positive: bool) -> Multiples:
        """With `positive`, a row shares its base only if its factor is positive."""
        terms = problem.terms(rows)
        shares_base = np.bincount(terms.row)[terms.row] == 1
        if positive:
            shares_base &= terms.value > 0
        alone = terms[shares_base]
        key = problem.n + np.arange(len(rows))  # A row's key is its only column, or else a number beyond the columns.
        factor = np.ones(len(rows))
        key[alone.row] = alone.col
        factor[alone.row] = alone.value
        _, example, which = np.unique(key, return_index=True, return_inverse=True)
        base = problem.terms(rows[example])
        return cls(which, factor, base.scaled(1 / factor[example][base.row]), len(example))


class Quotients:
    """Sum k is bounded by the row `t_rows[k]`. Its quotient p is y[top[p]]²/d[bottom[p]], with the weight W[k, p]."""

    def __init__(self, problem: Problem) -> None:
        A = problem.A
        cones = problem.constraints.where(Kind.QR)
        self.problem = problem
        self.heads = problem.start[cones]
        self.summed = _summed(problem, self.heads)  # the cones whose first head is q_factor times a variable q
        at = A.indptr[self.heads[self.summed]]
        self.q = A.indices[at]
        self.q_factor = A.data[at]

        # Each cone's first head takes `cost` times itself from the row `t_rows[k]`.
        costs = A[:, self.q].minimum(0).tocsc()
        t_row = self.heads.copy()
        t_row[self.summed] = costs.indices
        self.cost = np.ones(len(cones))
        self.cost[self.summed] = -costs.data / self.q_factor
        self.t_rows, self.k = np.unique(t_row, return_inverse=True)

        length = problem.constraints.size[cones] - 2
        self.tails = ranges(self.heads + 2, length)
        self.cone = owners(length)  # of each tail row
        self.d = Multiples.of(problem, self.heads + 1, positive=True)
        self.y = Multiples.of(problem, self.tails, positive=False)
        # To find the distinct pairs (a, l), each is packed into one integer, a·bases + l.
        pairs, pair = np.unique(self.y.which * self.d.bases + self.d.which[self.cone], return_inverse=True)
        self.top, self.bottom = np.divmod(pairs, self.d.bases)
        weight = (self.cost / (2 * self.d.factor))[self.cone] * self.y.factor**2
        self.W = sp.csr_array((weight, (self.k[self.cone], pair)), (len(self.t_rows), len(pairs)))

        # The variables and the constraints of `rest`.
        self.columns = np.flatnonzero(~mask(self.q, problem.n))
        merged = np.append(cones, problem.row_owner[t_row])
        self.kept = np.flatnonzero(~mask(merged, len(problem.constraints)))

    def rest(self) -> Problem:
        """The other constraints, without the q, and without the bounds that d > 0 implies."""
        problem = keep_constraints(self.problem, self.kept)
        columns = self.columns
        d = self.d.base
        positive = d.col[(np.bincount(d.row)[d.row] == 1) & (d.value > 0) & (d.col >= 0)]
        lower = problem.variables.lower
        variables = replace(problem.variables, lower=np.where(mask(positive, problem.n) & (lower <= 0), -np.inf, lower))
        return replace(problem, variables=variables[columns], A=problem.A[:, columns], c=problem.c[columns])

    def members(self) -> tuple[sp.csr_array, Floats]:
        """(t, d, y) as Ax + b, in the variables of `rest`."""
        start = offsets([len(self.t_rows), self.d.bases, self.y.bases])
        parts = self.problem.terms(self.t_rows), self.d.base, self.y.base
        terms = Terms.join([replace(part, row=part.row + first) for part, first in zip(parts, start, strict=False)])
        A, b = terms.split((start[-1], self.problem.n))
        return A[:, self.columns], b

    def _slopes(self, d: Floats, y: Floats) -> tuple[Floats, Floats]:
        """Each tail row over its cone's second head, and for each cone half the sum of their squares."""
        slope = self.y.factor * y[self.y.which] / (self.d.factor * d[self.d.which])[self.cone]
        return slope, sums(self.cone, slope**2, len(self.heads)) / 2

    def point(self, x: Floats, d: Floats, y: Floats) -> Floats:
        """The whole point, with each q as small as d and y allow."""
        whole = np.zeros(self.problem.n)
        whole[self.columns] = x
        _, half_squares = self._slopes(d, y)
        first_head = half_squares * self.d.factor * d[self.d.which]
        whole[self.q] = first_head[self.summed] / self.q_factor
        return whole

    def multipliers(self, z: Floats, z_t: Floats, z_d: Floats, z_y: Floats, d: Floats) -> Floats:
        """The multipliers of all rows, from those of `rest` (z) and of the merged cone (z_t, z_d, z_y).

        Each single cone's is its normal at one common point (d, y). With w = z_t·W, the normals must add up to
            z_y[a] = −2·Σ_l w_al·y_a/d_l   and   z_d[l] ≥ Σ_a w_al·(y_a/d_l)².
        For any d, the first gives y. Where the second then fails, a larger d lowers its right side.
        """
        weight = z_t @ self.W
        excess = np.ones(len(d))
        for _ in range(_ROUNDS):
            d = d * np.sqrt(np.maximum(excess, 1))
            y = -z_y / (2 * sums(self.top, weight / d[self.bottom], len(z_y)))
            excess = sums(self.bottom, weight * (y[self.top] / d[self.bottom]) ** 2, len(d)) / z_d
            if not excess.max() > 1 + _CONVERGED:
                break
        whole = np.zeros(len(self.problem.b))
        whole[self.problem.rows(self.kept)] = z
        whole[self.t_rows] = z_t
        head = z_t[self.k] * self.cost
        slope, half_squares = self._slopes(d, y)
        # What is left of z_d goes to the second heads, which stay in the dual cone as they grow.
        spare = z_d * np.maximum(1 - excess, 0) / sums(self.d.which, self.d.factor, len(d))
        whole[self.heads] = head
        whole[self.heads + 1] = head * half_squares + spare[self.d.which]
        whole[self.tails] = -head[self.cone] * slope
        return whole
