"""`entries`, `directions` and `history` from other exports of the model."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask
from formats.errors import and_more, located
from formats.exports.addresses import BOUND_ROWS, Addresses
from formats.names import encoded
from rcli.resolve.constraint_finder import ConstraintFinder
from rcli.resolve.error_sources.base import ErrorSource
from rcli.resolve.export_files import Compared, OpenExports
from rcli.resolve.slot_map import Placements
from rcli.sidecar.exports import Exports
from rcli.sidecar.spec import Item

if TYPE_CHECKING:
    from rcli.resolve.collect import Collector


class ByExample(ErrorSource):
    def __init__(self, finder: ConstraintFinder, exports: OpenExports) -> None:
        super().__init__(finder, exports)
        self._taken: dict[Item, Indices] = {}  # each item's numbers, among those that differ
        self._directions: dict[Exports, tuple[Indices, Flags]] = {}  # their slots, and the numbers that they have
        self._quantities: dict[int, int] = {}  # by the key of a number that is a quantity, its slot
        self._warnings: list[str] = []

    @staticmethod
    def serves(item: Item) -> bool:
        return item.exports is not None

    def _compared(self, item: Item) -> Compared:
        assert item.exports is not None
        return self.exports.compared(item.exports)

    def bounded(self, item: Item, side: str) -> Indices:
        if item.selects:
            return super().bounded(item, side)
        numbers = self._compared(item).effects.numbers
        return self.finder.bounded(numbers[self._in_parts(item, numbers)], side, item)

    def constraints(self, item: Item, selected: Indices) -> Indices:
        numbers = self._compared(item).effects.numbers
        selector = self.finder.selector
        wanted = np.flatnonzero(self._in_parts(item, numbers) & self._has_row(numbers))
        constraints = self.finder.constraints(numbers[wanted], item)
        if item.selects:
            # A pattern passes over equalities, but one that differs must not go unnoticed.
            named = np.append(selected, selector.constraints.all(item.constraints))
            is_named = mask(named, selector.objective + 1)[constraints]
            wanted = wanted[is_named]
            constraints = constraints[is_named]
        self.finder.refuse_equalities(constraints, item, "differs between the exports")
        if not len(wanted):
            which = "that this item selects " if len(numbers) else ""
            raise item.node.error(f"No number {which}differs in {item.exports}. Export the model with other data.")
        self._taken[item] = wanted
        self._compared(item).used[wanted] = True
        return np.unique(constraints)

    def _has_row(self, numbers: Addresses) -> Flags:
        """All but the bounds that no item selects."""
        has_row = np.ones(len(numbers), bool)
        for side, row in BOUND_ROWS.items():
            bound_row = self.finder.selector.bound_row[side][numbers.col[numbers.row == row]]
            has_row[numbers.row == row] = bound_row >= len(self.finder.problem.constraints)
        return has_row

    def _in_parts(self, item: Item, numbers: Addresses) -> Flags:
        """A bound counts as a constant, and a quadratic term as part of the factor."""
        constant = (numbers.col == CONSTANT) | numbers.is_bound
        part = np.select([constant, numbers.is_quadratic], ["constant", "factor"], "coefficients")
        wanted = np.isin(part, list(item.parts))
        if item.variables is None:
            return wanted
        named = mask(self.finder.selector.variables.all(item.variables), self.finder.problem.n + 1)
        asks_for_constants = item.parts_given & (numbers.col == CONSTANT)
        return wanted & (named[numbers.col] | named[numbers.partner] | asks_for_constants)

    def collect(self, item: Item, chosen: Indices, collector: Collector) -> None:
        assert item.exports is not None
        if item.exports_give == "directions":
            self._collect_directions(item, item.exports, collector)
            return
        effects = self._compared(item).effects
        taken = self._taken[item]
        numbers, values = self._as_numbers(effects.numbers[taken], collector)
        changes = effects.matrix[:, taken].toarray()
        changes *= numbers.value
        if item.exports_give == "entries":
            collector.add_deltas(item, Terms(numbers.row, numbers.col, np.abs(changes[0])))
        else:
            changes += values
            collector.add_history(item, Terms(numbers.row, numbers.col, np.ones(len(taken))), changes, item.exports)

    def _as_numbers(self, numbers: Addresses, collector: Collector) -> tuple[Terms, Floats]:
        """The slot and column of each number, with the factor to the user's units; and its value there.

        A number that isn't simply one number of one slot becomes a quantity.
        """
        problem = self.finder.problem
        placed = collector.slot_map.place_all(numbers)
        simple = _one_to_one(placed, problem.n)
        found = Terms.of(np.zeros(len(numbers), int), CONSTANT, 1)
        values = numbers.values(problem)
        found.row[simple.number] = simple.slot
        found.col[simple.number] = simple.col
        found.value[simple.number] = simple.factor
        values[simple.number] = collector.slots.file_values(simple.slot, simple.col)

        others = np.flatnonzero(~mask(simple.number, len(numbers)))
        keys = numbers[others].keys(problem.n).tolist()
        new = np.array([key not in self._quantities for key in keys], bool)
        if new.any():
            changes = placed.changes(sp.eye_array(len(numbers), format="csr")[others[new]])
            slots = collector.quantities.add(numbers[others[new]].labels(problem), values[others[new]], changes)
            self._quantities |= zip(np.array(keys)[new].tolist(), slots.tolist(), strict=True)
        found.row[others] = [self._quantities[key] for key in keys]
        return found, values

    def _collect_directions(self, item: Item, exports: Exports, collector: Collector) -> None:
        """Items that name the same exports share their errors, and an error moves a number once."""
        effects = self._compared(item).effects
        if exports not in self._directions:
            self._refuse_repeated_stems(item, exports, collector)
            labels = encoded(exports.stems)
            slots = collector.quantities.add(labels, np.zeros(len(labels)))
            self._directions[exports] = slots, np.zeros(len(effects.numbers), bool)
            idle = np.flatnonzero(np.diff(effects.matrix.indptr) == 0)
            if len(idle):
                message = (
                    f"{exports.paths[idle[0]]}{and_more(len(idle))} has the model's own numbers, and so moves nothing."
                )
                self._warnings.append(located(message, item.node.path, item.node.line))
        slots, served = self._directions[exports]
        taken = self._taken[item][~served[self._taken[item]]]
        served[taken] = True
        changes = collector.slot_map.place_all(effects.numbers[taken]).changes(effects.matrix[:, taken])
        collector.quantities.extend(slots, changes)
        collector.add_deltas(item, Terms.of(slots[np.unique(changes.error)], CONSTANT, 1))

    def _refuse_repeated_stems(self, item: Item, exports: Exports, collector: Collector) -> None:
        seen = {label.decode() for label in collector.quantities.labels.tolist()}
        for name in exports.stems:
            if name in seen:
                raise item.node.error(
                    f"Each export is an error with its file's name, and '{name}' is taken. Rename it."
                )
            seen.add(name)

    def warnings(self) -> Iterator[str]:
        return iter(self._warnings)


def _one_to_one(placed: Placements, n: int) -> Placements:
    """The linear numbers that move a single place, which no other number moves."""
    width = placed.col.max() + 2  # A slot and a column, from CONSTANT on, are packed into one key.
    _, place, numbers_in_place = np.unique(placed.slot * width + placed.col, return_inverse=True, return_counts=True)
    has_one_place = np.bincount(placed.number)[placed.number] == 1
    is_alone = numbers_in_place[place] == 1
    is_linear = placed.col < n
    return placed[has_one_place & is_alone & is_linear]
