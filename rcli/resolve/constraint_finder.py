"""The constraints to select for numbers that move, where a source gives addresses and no selector."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from formats.arrays import Flags, Indices, mask
from formats.cones import Kind
from formats.errors import and_more
from formats.exports.addresses import BOUND_ROWS, Addresses
from rcli.resolve.bounds import with_bound
from rcli.resolve.expand import Definitions, find_definitions
from rcli.resolve.select import Selector
from rcli.sidecar.spec import Item, Sidecar


class ConstraintFinder:
    """A number in an equality that only defines a member of a cone is that cone's data, as `expand` has it."""

    def __init__(self, sidecar: Sidecar, selector: Selector) -> None:
        self.sidecar = sidecar
        self.selector = selector
        self.problem = selector.original

    def bounded(self, numbers: Addresses, side: str, item: Item) -> Indices:
        """The variables whose bounds on this side are among the numbers."""
        variables = np.unique(numbers.col[numbers.row == BOUND_ROWS[side]])
        return with_bound(self.problem, side, item.node, variables) if len(variables) else variables

    def constraints(self, numbers: Addresses, item: Item) -> Indices:
        """For each number, its constraint as the selector counts them. Bounds must have become rows by now."""
        found = numbers.constraints(self.problem)
        in_equality = self._is_equality[found]
        if in_equality.any():
            found = self._redirected(numbers, found, item)
        found = np.where(found == len(self.problem.constraints), self.selector.objective, found)
        for side, row in BOUND_ROWS.items():
            found[numbers.row == row] = self.selector.bound_row[side][numbers.col[numbers.row == row]]
        return found

    def refuse_equalities(self, constraints: Indices, item: Item, cause: str) -> None:
        """`cause` completes "The equality 'e' ..."."""
        refused = constraints[~self.selector.selectable(constraints)]
        refused = np.unique(refused[self.problem.constraints.kind[refused] == Kind.EQ])
        if not len(refused):
            return
        name = self.problem.constraints.names[refused[0]].decode()
        cure = "List the variables that may react under `adjustable`."
        if self._definitions.for_squares[np.flatnonzero(self._definitions.defining == refused[0])].any():
            cure += " If it only defines a term of a sum of squares, set `expand: squares`."
        raise item.node.error(
            f"The equality '{name}'{and_more(len(refused))} {cause}, and no fixed solution meets one for every value "
            f"of its data. {cure}"
        )

    @cached_property
    def _is_equality(self) -> Flags:
        return np.append(self.problem.constraints.kind == Kind.EQ, False)

    @cached_property
    def _definitions(self) -> Definitions:
        return find_definitions(self.problem, np.zeros(len(self.problem.constraints), bool))

    def _redirected(self, numbers: Addresses, constraints: Indices, item: Item) -> Indices:
        """The constraints, with each equality that `expand` substitutes replaced by the constraint that it feeds."""
        expand = (self.sidecar.settings | item.settings).get("expand", True)
        definitions = self._definitions
        n = self.problem.n
        substituted = (definitions.for_cone[:n] & bool(expand)) | (definitions.for_squares[:n] & (expand == "squares"))
        # A variable that can react keeps its own equality, and so does one whose own coefficient moves.
        for adjustable in self.sidecar.adjustable:
            substituted[self.selector.variables.all(adjustable.variables)] = False
        is_pivot = np.append(definitions.defining, -1)[numbers.col] == constraints
        substituted &= ~mask(numbers.col[is_pivot], n + 1)[:n]  # The last place takes the constants.
        # The objective is one past the last constraint. A bound has −1, and keeps it.
        destination = np.append(np.arange(len(self.problem.constraints) + 1), -1)
        destination[definitions.defining[substituted]] = definitions.fed[substituted]
        return destination[constraints]
