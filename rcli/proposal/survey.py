"""What every kind of proposal knows of the model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formats.arrays import Flags, Indices, Table, Terms, mask
from formats.cones import Kind
from formats.errors import InputError
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import convex_factors, find_spelled, quadratic_rows
from rcli.model.labels import positions_of
from rcli.proposal.families import families
from rcli.proposal.offer import first_and_last
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Balance
from rcli.proposal.roles import roles
from rcli.proposal.staging import Staging, best_staging
from rcli.resolve.epigraphs import heads
from rcli.resolve.match import match
from rcli.sidecar.parse import read_sidecar


@dataclass(eq=False)
class Heads(Table):
    """The numbers that belong to the heads of epigraphs."""

    constraint: Indices
    column: Indices  # or CONSTANT
    member: Indices  # as a sidecar's `at` gives it


class Survey:
    """The numbers, roles and families of a model's constraints and variables."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.selectable = ~np.isin(problem.constraints.kind, (Kind.EQ, Kind.FREE))
        self.nonconvex = _nonconvex(problem) & self.selectable
        self.protectable = self.selectable & ~self.nonconvex
        self.row_patterns = Patterns(problem.constraints.names, self.selectable)
        self.numbers, self.heads = self._numbers()
        self.role = roles(problem, self.numbers)

    def _numbers(self) -> tuple[Terms, Heads]:
        """By constraint and column, the size of each number that `relative` can move; and the heads among them."""
        if not self.protectable.any():
            none = np.zeros(0, int)
            return Terms.of(), Heads(none, none, none)
        selection = self.row_patterns.exactly(self.protectable, len(self.protectable))
        item = {"constraints": selection, "relative": 1}
        uncertainty = match(self.problem, read_sidecar({"uncertain": [item]}), {}).model
        origin = uncertainty.row_form.constraints.origin[uncertainty.targets.constraint].astype(int)
        single = uncertainty.errors.single
        is_head = heads(uncertainty)
        numbers = single.moved(origin[uncertainty.target_of_slot])
        members, _ = positions_of(uncertainty, single.row[is_head])
        # A head counts as a 1, however a rotated cone scales it.
        sizes = replace(numbers, value=np.where(is_head, 1, numbers.value))
        return sizes, Heads(numbers.row[is_head], numbers.col[is_head], members)

    @cached_property
    def row_family(self) -> Indices:
        """Each constraint's family. A nameless one goes by its kind, and by whether it holds integers."""
        table = self.problem.constraints
        integer = np.append(self.problem.variables.integer, False)[self.numbers.col]  # False for CONSTANT
        has_integers = mask(self.numbers.row[integer], len(table))
        shape = 2 * table.kind.astype(int) + has_integers  # the pair (kind, has_integers), packed into one integer
        return families(table.names, shape)

    @cached_property
    def variable_family(self) -> Indices:
        return families(self.problem.variables.names, self.problem.variables.integer.astype(int))

    @cached_property
    def variable_patterns(self) -> Patterns:
        return Patterns(self.problem.variables.names)

    @cached_property
    def staging(self) -> Staging:
        return best_staging(self.problem)

    @property
    def balances(self) -> list[Balance]:
        return self.staging.periods.balances

    def examples(self, rows: Flags) -> str:
        """The first and last name in this mask."""
        return first_and_last(self.problem.constraints.names[rows])


def _nonconvex(problem: Problem) -> Flags:
    """Which constraints are quadratic inequalities that are neither convex nor a cone written out."""
    table = problem.constraints
    found = np.zeros(len(table), bool)
    cones_and_equalities = [*find_spelled(problem).index, *table.where(Kind.EQ)]
    for k in np.setdiff1d(quadratic_rows(problem), cones_and_equalities):
        try:
            convex_factors(problem, np.array([k]))
        except InputError:
            found[k] = True
    return found
