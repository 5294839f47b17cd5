"""Second-order cones as MPS can hold them: on variables, each affine member tied to one by an equality.

As a row, t ≥ ‖x‖ is x'x − t² ≤ 0 and 2pq ≥ ‖x‖² is x'x − 2pq ≤ 0. Gurobi, CPLEX and SCIP take these as convex if the
heads have a lower bound of zero and the row has no linear term.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, owners, ranges, runs, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.second_order import head_counts
from formats.problem import Problem, Quadratic
from formats.rewrites.rewritten import Rewritten

# Solvers drop a tiny square, so a member with a coefficient outside this range gets its own variable.
_SMALLEST_SQUARED = 1e-3
_LARGEST_SQUARED = 1e3


class _Members:
    """The members of a problem's second-order cones. One that `is_single` is value·x[column]."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.index = problem.constraints.where(Kind.Q, Kind.QR)
        self.table = problem.constraints[self.index]
        self.rows = problem.rows(self.index)
        self.cone = owners(self.table.size)
        self.is_head = ranges(0, self.table.size) < head_counts(self.table.kind)[self.cone]
        self.variable_count = np.diff(problem.A.indptr)[self.rows]
        self.constant = problem.b[self.rows]
        self.is_single = (self.variable_count == 1) & (self.constant == 0)
        at = problem.A.indptr[self.rows[self.is_single]]
        self.column = np.zeros(len(self.rows), int)
        self.column[self.is_single] = problem.A.indices[at]
        self.value = np.zeros(len(self.rows))
        self.value[self.is_single] = problem.A.data[at]

    def give_variables(self, builder: Builder, chosen: Flags) -> None:
        """Stand a new variable for each chosen member, tied to it by an equality."""
        each = np.arange(chosen.sum())
        self.column[chosen] = builder.add_variables(len(each), lower=np.where(self.is_head[chosen], 0, -np.inf))
        self.value[chosen] = 1
        equalities = self.table[self.cone[chosen]].derived(Kind.EQ)
        builder.add(equalities, self.problem.terms(self.rows[chosen]), Terms.of(each, self.column[chosen], -1))


def _first_of_each(chosen: Flags, key: Indices) -> Flags:
    """`chosen`, less the members whose key an earlier chosen one has."""
    at = np.flatnonzero(chosen)
    at = at[np.argsort(key[at], kind="stable")]
    first, _ = runs(key[at])
    return mask(at[first], len(chosen))


def _is_squarable(values: Floats) -> Flags:
    size = np.abs(values)
    return (size >= _SMALLEST_SQUARED) & (size <= _LARGEST_SQUARED)


def cones_to_quadratic_rows(problem: Problem) -> Rewritten:
    """Replace each second-order cone by a quadratic row."""
    members = _Members(problem)
    if not len(members.index):
        return Rewritten.unchanged(problem)
    cone = members.cone
    is_head = members.is_head

    # A member stays if it is a multiple of a variable that is new to its cone. A head must be nonnegative too.
    lower, _ = problem.variables.hull()
    is_nonnegative = (members.value > 0) & (lower[members.column] >= 0)
    stays = members.is_single & _is_squarable(members.value) & (~is_head | is_nonnegative)
    stays = _first_of_each(stays, cone * problem.n + members.column)  # The key packs the cone and the variable.
    # One constant may stay under the root of a plain cone, as its right-hand side.
    is_constant = ~is_head & (members.variable_count == 0) & (members.table.kind[cone] == Kind.Q)
    is_constant = _first_of_each(is_constant & _is_squarable(members.constant), cone)
    builder = Builder(problem)
    members.give_variables(builder, ~stays & ~is_constant)

    rows = members.table.recast(Kind.LE, 1)
    rows.implicit = np.zeros(len(rows), bool)
    squares = sums(cone[is_constant], members.constant[is_constant] ** 2, len(rows))
    owner = builder.add(rows, Terms.of(np.arange(len(rows)), CONSTANT, squares))
    column = members.column
    value = members.value
    tail = ~is_head & ~is_constant
    builder.add_quadratic(Quadratic(owner[cone[tail]], column[tail], column[tail], value[tail] ** 2))

    # The heads give −2pq, or −t² with p = q = t.
    rotated = members.table.kind == Kind.QR
    p, _ = runs(cone)
    q = np.where(rotated, p + 1, p)
    product = -np.where(rotated, 2, 1) * value[p] * value[q]
    builder.add_quadratic(Quadratic(owner, np.maximum(column[p], column[q]), np.minimum(column[p], column[q]), product))
    builder.drop(members.index)
    return Rewritten.extending(problem, builder.build())


def cones_on_variables(problem: Problem) -> Rewritten:
    """Make each member of a second-order cone a variable that no other cone holds, as CSECTION needs."""
    members = _Members(problem)
    builder = Builder(problem)
    stays = _first_of_each(members.is_single & (members.value == 1), members.column)
    members.give_variables(builder, ~stays)
    builder.add(members.table, Terms.of(np.arange(len(members.rows)), members.column, 1))
    builder.drop(members.index)
    return Rewritten.extending(problem, builder.build())
