"""From the address of a number in the user's problem to the slots that it moves."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, Table, Terms, mask
from formats.errors import InputError
from formats.exports.addresses import BOUND_ROWS, Addresses
from formats.registry import FORMATS
from rcli.model.errors import Changes
from rcli.model.products import Products
from rcli.model.units import file_units
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots


@dataclass(eq=False)
class Placements(Table):
    """If `number` moves by 1 as `Problem` holds it, the user's number in (slot, col) moves by `factor`."""

    number: Indices
    slot: Indices
    col: Indices
    factor: Floats

    def changes(self, effects: sp.csr_array) -> Changes:
        """`effects` has a row for each error, and a column for each number."""
        placed = sp.coo_array(effects[:, self.number])
        changes = Changes(
            placed.row.astype(int), self.slot[placed.col], self.col[placed.col], placed.data * self.factor[placed.col]
        )
        # Two numbers of defining equalities may meet in one slot.
        return changes.through(sp.eye_array(effects.shape[0], format="csr"))


class SlotMap:
    """It holds none of the slots' numbers, so that it can be kept for later exports."""

    def __init__(self, slots: Slots, selector: Selector) -> None:
        self.problem = selector.original
        self.products = Products()
        self._bound_row = selector.bound_row
        self._objective = selector.objective
        self._first_slot = np.full(selector.objective + 1, -1)
        self._first_slot[slots.selected] = slots.start[:-1]
        self._in_cone = slots.in_cone
        self._in_objective = slots.in_objective
        self._substituted = Terms.of()  # by defining equality, the slots that it feeds and with which weight
        definitions = slots.definitions if len(slots.replaced) else None
        if definitions:
            replaced = slots.replaced
            weight = -replaced.value / definitions.pivot[replaced.col]
            self._substituted = Terms(definitions.defining[replaced.col], replaced.row, weight)

    def place(self, numbers: Addresses) -> Placements:
        """A number outside the selected constraints gets no placement."""
        problem = self.problem
        constraint = numbers.constraints(problem)
        member = np.where(numbers.row >= 0, numbers.row - problem.start[constraint], 0)
        constraint = np.where(constraint == len(problem.constraints), self._objective, constraint)
        col = self._columns(numbers)
        factor = np.ones(len(numbers))
        for side, row in BOUND_ROWS.items():
            bound = numbers.row == row
            bound_row = self._bound_row[side][numbers.col[bound]]
            constraint[bound] = np.where(bound_row >= len(problem.constraints), bound_row, -1)
            col[bound] = -1
            factor[bound] = FORMATS[problem.format].constant_sign  # as `bounds.as_rows` writes it

        slot = np.append(self._first_slot, -1)[constraint]
        substituted = mask(self._substituted.row, self._objective + 2)[constraint]
        direct = np.flatnonzero((slot >= 0) & ~substituted)
        self._refuse_spelled_cones(constraint[direct], slot[direct])
        fed = self._substituted.pick(constraint[substituted]).moved(np.flatnonzero(substituted))
        number = np.append(direct, fed.row)
        slots = np.append(slot[direct] + member[direct], fed.col)
        units = file_units(problem, col[number], self._in_cone[slots], self._in_objective[slots])
        return Placements(number, slots, col[number], np.append(factor[direct], fed.value) / units)

    def place_all(self, numbers: Addresses) -> Placements:
        """For numbers that must all be protected."""
        placed = self.place(numbers)
        lost = ~mask(placed.number, len(numbers))
        if lost.any():
            label = numbers[lost][:1].labels(self.problem)[0].decode()
            raise self.problem.refuse(
                f"'{label}' moves, but stands in an equality that `expand` doesn't substitute. Set `expand` at the top."
            )
        return placed

    def _columns(self, numbers: Addresses) -> Indices:
        """A product of variables that is new gets the next column."""
        col = numbers.col.copy()
        if numbers.is_quadratic.any():
            n = self.problem.n
            known = self.products.i * n + self.products.j  # Each pair is packed into one key.
            wanted = (numbers.col * n + numbers.partner)[numbers.is_quadratic]
            keys = np.append(known, np.setdiff1d(wanted, known))
            self.products = Products(*np.divmod(keys, n))
            order = np.argsort(keys)
            col[numbers.is_quadratic] = n + order[np.searchsorted(keys[order], wanted)]
        return col

    def _refuse_spelled_cones(self, constraint: Indices, slot: Indices) -> None:
        table = self.problem.constraints
        own = constraint < len(table)
        spelled = constraint[own][table.linear[constraint[own]] & self._in_cone[slot[own]]]
        if len(spelled):
            raise InputError(
                f"The quadratic row {self.problem.label(spelled[0])} spells a cone, and its terms move. Export it as a "
                "cone in CBF, or give each member a variable that an equality defines.",
                self.problem.path,
            )
