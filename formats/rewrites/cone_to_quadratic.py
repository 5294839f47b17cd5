"""Second-order cones as MPS can hold them: on variables, each affine member tied to one by an equality.

As a row, t ≥ ‖x‖ is x'x − t² ≤ 0 and 2pq ≥ ‖x‖² is x'x − 2pq ≤ 0. Gurobi, CPLEX and SCIP take these as convex if the
heads have a lower bound of zero and the row has no linear term.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, owners, ranges, runs, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem, Quadratic
from formats.rewrites.rewritten import Rewritten

# Solvers drop a tiny square, so a member with a coefficient outside this range gets its own variable.
_SQUARABLE = (1e-3, 1e3)


class _Members:
    """The members of a problem's second-order cones, and the variable and coefficient of those that have one."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.index = problem.constraints.where(Kind.Q, Kind.QR)
        self.table = problem.constraints[self.index]
        self.rows, self.cone = problem.rows(self.index), owners(self.table.size)
        self.head = ranges(0, self.table.size) < np.where(self.table.kind == Kind.QR, 2, 1)[self.cone]
        self.count = np.diff(problem.A.indptr)[self.rows]
        self.constant = problem.b[self.rows]
        self.single = (self.count == 1) & (self.constant == 0)
        at = problem.A.indptr[self.rows[self.single]]
        self.column, self.value = np.zeros(len(self.rows), int), np.zeros(len(self.rows))
        self.column[self.single] = problem.A.indices[at]
        self.value[self.single] = problem.A.data[at]

    def first_uses(self, chosen: Array, key: Array) -> Array:
        """`chosen`, less the members whose key an earlier one has."""
        at = np.flatnonzero(chosen)
        at = at[np.argsort(key[at], kind="stable")]
        result = np.zeros(len(chosen), bool)
        result[at[runs(key[at])[0]]] = True
        return result

    def isolate(self, builder: Builder, chosen: Array) -> None:
        each = np.arange(chosen.sum())
        self.column[chosen] = builder.add_variables(len(each), lower=np.where(self.head[chosen], 0, -np.inf))
        self.value[chosen] = 1
        definitions = self.problem.terms(self.rows[chosen])
        builder.add(
            self.table[self.cone[chosen]].derived(Kind.EQ), definitions, Terms.of(each, self.column[chosen], -1)
        )


def cones_to_quadratic_rows(problem: Problem) -> Rewritten:
    members = _Members(problem)
    if not len(members.index):
        return Rewritten.unchanged(problem)
    head = members.head
    cone = members.cone
    size = np.abs(members.value)
    direct = members.single & (size >= _SQUARABLE[0]) & (size <= _SQUARABLE[1])
    direct &= ~head | ((members.value > 0) & (problem.variables.hull()[0][members.column] >= 0))
    direct = members.first_uses(direct, cone * problem.n + members.column)
    # One constant may stay under the root of a plain cone, as its right-hand side.
    constant = ~head & (members.count == 0) & (members.table.kind[cone] == Kind.Q)
    constant &= (np.abs(members.constant) >= _SQUARABLE[0]) & (np.abs(members.constant) <= _SQUARABLE[1])
    constant = members.first_uses(constant, cone)
    builder = Builder(problem)
    members.isolate(builder, ~direct & ~constant)
    rows = members.table.recast(Kind.LE, 1)
    rows.implicit = np.zeros(len(rows), bool)
    squares = sums(cone[constant], members.constant[constant] ** 2, len(rows))
    owner = builder.add(rows, Terms.of(np.arange(len(rows)), CONSTANT, squares))
    column = members.column
    value = members.value
    tail = ~head & ~constant
    builder.add_quadratic(Quadratic(owner[cone[tail]], column[tail], column[tail], value[tail] ** 2))
    rotated = members.table.kind == Kind.QR
    p = runs(cone)[0]
    q = p + rotated
    product = -np.where(rotated, 2, 1) * value[p] * value[q]
    builder.add_quadratic(Quadratic(owner, np.maximum(column[p], column[q]), np.minimum(column[p], column[q]), product))
    builder.drop(members.index)
    return Rewritten.extending(problem, builder.build())


def cones_on_variables(problem: Problem) -> Rewritten:
    """For CSECTION, where each member is a variable that no other cone holds."""
    members = _Members(problem)
    builder = Builder(problem)
    members.isolate(builder, ~members.first_uses(members.single & (members.value == 1), members.column))
    builder.add(members.table, Terms.of(np.arange(len(members.rows)), members.column, 1))
    builder.drop(members.index)
    return Rewritten.extending(problem, builder.build())
