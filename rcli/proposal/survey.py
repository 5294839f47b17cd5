"""What every kind of proposal knows of the model."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from formats.arrays import Array, Terms
from formats.cones import Kind
from formats.errors import InputError
from formats.names import decoded
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import convex_factors, find_spelled, quadratic_rows
from rcli.proposal.families import families
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Balance, find_balances
from rcli.proposal.roles import roles
from rcli.resolve.match import match
from rcli.sidecar.parse import read_sidecar


class Survey:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.selectable = ~np.isin(problem.constraints.kind, (Kind.EQ, Kind.FREE))
        self.nonconvex = _nonconvex(problem) & self.selectable
        self.able = self.selectable & ~self.nonconvex
        self.row_patterns = Patterns(problem.constraints.names, self.selectable)
        self.numbers = self._numbers()
        self.role = roles(problem, self.numbers)

    def _numbers(self) -> Terms:
        """The size of each number that `relative` can move, by constraint and column."""
        if not self.able.any():
            return Terms.of()
        selection = self.row_patterns.exactly(self.able, len(self.able))
        item = {"constraints": selection, "relative": 1}
        uncertainty = match(self.problem, read_sidecar({"uncertain": [item]}), {}).model
        origin = uncertainty.row_form.constraints.origin[uncertainty.targets.constraint].astype(int)
        return uncertainty.errors.single.moved(origin[uncertainty.target_of_slot])

    @cached_property
    def row_family(self) -> Array:
        table = self.problem.constraints
        numbers = self.numbers
        integer = np.append(self.problem.variables.integer, False)[numbers.col]
        has_integers = np.bincount(numbers.row[integer], minlength=len(table)) > 0
        return families(table.names, 2 * table.kind.astype(int) + has_integers)

    @cached_property
    def variable_family(self) -> Array:
        return families(self.problem.variables.names, self.problem.variables.integer.astype(int))

    @cached_property
    def variable_patterns(self) -> Patterns:
        return Patterns(self.problem.variables.names)

    @cached_property
    def balances(self) -> list[Balance]:
        return find_balances(self.problem)

    def examples(self, rows: Array) -> str:
        """The first and last name in this mask."""
        index = np.flatnonzero(rows)
        first, last = decoded(self.problem.constraints.names[index[[0, -1]]])
        if len(index) == 1:
            return first
        return f"{first}, {last}" if len(index) == 2 else f"{first} ... {last}"


def _nonconvex(problem: Problem) -> Array:
    table = problem.constraints
    found = np.zeros(len(table), bool)
    for k in np.setdiff1d(quadratic_rows(problem), [*find_spelled(problem).index, *table.where(Kind.EQ)]):
        try:
            convex_factors(problem, np.array([k]))
        except InputError:
            found[k] = True
    return found
