"""Derive one Problem from another by adding, amending and dropping in bulk."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, offsets, positions, sums
from formats.problem import OBJECTIVE, Constraints, Problem, Quadratic, Variables


class Builder:
    """The base's variables keep their places; so do its constraints, unless some are dropped."""

    def __init__(self, base: Problem) -> None:
        self.base = base
        self.n = base.n
        self.constraint_count = len(base.constraints)
        self._variables = [base.variables]
        self._constraints = [base.constraints]
        self._rows: list[Terms] = []
        self._amendments: list[Terms] = []
        self._costs = [Terms.of()]
        self._quadratic = [base.quadratic]
        self._dropped = [np.zeros(0, int)]
        self._weights = list(base.weights)

    def add_variables(self, count: int, **columns: Any) -> Array:
        self._variables.append(Variables.new(count, **columns))
        self.n += count
        return np.arange(self.n - count, self.n)

    def add(self, constraints: Constraints, *terms: Terms) -> Array:
        """Append constraints, whose rows `terms` count from 0. Returns their numbers."""
        if len(constraints):
            self._constraints.append(constraints)
            self._rows.append(Terms.join(terms or [Terms.of()]))
            self.constraint_count += len(constraints)
        return np.arange(self.constraint_count - len(constraints), self.constraint_count)

    def add_cones(self, constraints: Constraints, members: list[Terms], tail: Terms | None = None) -> None:
        """Append cones given member by member: row k of members[i] is member i of cone k.

        The rows of `tail` fill the remaining members of all the cones, in order.
        """
        start = offsets(constraints.size)
        heads = [start[:-1] + i for i in range(len(members))]
        terms = [member.moved(head) for member, head in zip(members, heads, strict=True)]
        if tail is not None:
            terms.append(tail.moved(np.flatnonzero(~mask(np.concatenate(heads), start[-1]))))
        self.add(constraints, *terms)

    def amend(self, terms: Terms) -> None:
        """Add terms to rows of the base."""
        self._amendments.append(terms)

    def add_costs(self, terms: Terms) -> None:
        self._costs.append(terms)

    def add_quadratic(self, quadratic: Quadratic) -> None:
        self._quadratic.append(quadratic)

    def drop(self, index: Array) -> None:
        self._dropped.append(index)

    def weights_index(self, weights: tuple[float, ...]) -> int:
        if weights not in self._weights:
            self._weights.append(weights)
        return self._weights.index(weights)

    def build(self) -> Problem:
        base = self.base
        A = base.A
        b = base.b
        if A.shape[1] != self.n:
            A = sp.csr_array((A.data, A.indices, A.indptr), shape=(len(b), self.n))
        if self._amendments:
            change, shift = Terms.join(self._amendments).split(A.shape)
            A = A + change
            b = b + shift
        if self._rows:
            sizes = (int(table.size.sum()) for table in self._constraints[1:])
            added = [terms.split((size, self.n)) for terms, size in zip(self._rows, sizes, strict=True)]
            A = sp.vstack([A, *(matrix for matrix, _ in added)], format="csr")
            b = np.concatenate([b, *(constant for _, constant in added)])
        costs = Terms.join(self._costs)
        linear = costs[costs.col != CONSTANT]
        problem = replace(
            base,
            variables=Variables.join(self._variables),
            constraints=Constraints.join(self._constraints),
            A=A,
            b=b,
            c=np.append(base.c, np.zeros(self.n - base.n)) + sums(linear.col, linear.value, self.n),
            c0=base.c0 + float(costs.value[costs.col == CONSTANT].sum()),
            quadratic=Quadratic.join(self._quadratic),
            weights=tuple(self._weights),
        )
        dropped = np.concatenate(self._dropped)
        return (
            keep_constraints(problem, np.flatnonzero(~mask(dropped, self.constraint_count)))
            if len(dropped)
            else problem
        )


def keep_constraints(problem: Problem, index: Array) -> Problem:
    """The problem with just these constraints, in this order."""
    if np.array_equal(index, np.arange(len(problem.constraints))):
        return problem
    rows = problem.rows(index)
    new_owner = np.append(positions(index, len(problem.constraints)), OBJECTIVE)
    q = problem.quadratic
    q = q[(q.owner == OBJECTIVE) | (new_owner[q.owner] >= 0)]
    return replace(
        problem,
        constraints=problem.constraints[index],
        A=problem.A[rows],
        b=problem.b[rows],
        quadratic=replace(q, owner=new_owner[q.owner]),
    )
