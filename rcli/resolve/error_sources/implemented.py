"""`implemented`: a variable x that can't be set exactly becomes x·(1 + ξ) under `relative`, or x + ξ under `absolute`.

So each coefficient a on x gains a·ξ, or the constant beside it does. Bounds apply to the intended value.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from formats.arrays import CONSTANT, Indices, Terms, groups, ranges
from formats.exports.addresses import OBJECTIVE_ROW, Addresses
from formats.names import compose
from rcli.model.errors import Changes, Errors
from rcli.resolve.constraint_finder import ConstraintFinder
from rcli.resolve.error_sources.base import ErrorSource
from rcli.resolve.export_files import OpenExports
from rcli.resolve.select import located_in
from rcli.sidecar.spec import Item

if TYPE_CHECKING:
    from rcli.resolve.collect import Collector

_LABEL = b"implemented:"


class Implemented(ErrorSource):
    def __init__(self, finder: ConstraintFinder, exports: OpenExports) -> None:
        super().__init__(finder, exports)
        self._last_item = np.full(finder.problem.n, -1)  # Where two items select a variable, the later counts.
        for number, item in enumerate(finder.sidecar.items):
            self._last_item[finder.selector.variables.all(item.implemented)] = number
        selected = np.flatnonzero(self._last_item >= 0)
        self._variables_of = {
            finder.sidecar.items[self._last_item[selected[own[0]]]]: selected[own]
            for own in groups(self._last_item[selected])
        }
        self._by_column = finder.problem.A.tocsc()
        self._products = Addresses.of_quadratic(finder.problem)

    @staticmethod
    def serves(item: Item) -> bool:
        return bool(item.implemented)

    def _variables(self, item: Item) -> Indices:
        return self._variables_of.get(item, np.zeros(0, int))

    def constraints(self, item: Item, selected: Indices) -> Indices:
        problem = self.finder.problem
        variables = self._variables(item)
        first = self._by_column.indptr[variables]
        count = self._by_column.indptr[variables + 1] - first
        products = self._products
        numbers = [
            Addresses.linear(self._by_column.indices[ranges(first, count)], np.repeat(variables, count)),
            Addresses.linear(OBJECTIVE_ROW, variables[problem.c[variables] != 0]),
            products[(located_in(variables, products.col) >= 0) | (located_in(variables, products.partner) >= 0)],
        ]
        constraints = np.unique(self.finder.constraints(Addresses.join(numbers), item))
        self.finder.refuse_equalities(constraints, item, "holds a variable that can't be set exactly")
        return constraints[self.finder.selector.selectable(constraints)]

    def collect(self, item: Item, chosen: Indices, collector: Collector) -> None:
        slots = collector.slots
        variables = self._variables(item)
        terms = slots.coefficients_of(variables)
        terms = terms[located_in(np.sort(chosen), slots.owner[terms.row]) >= 0]

        moved = terms if item.relative is not None else Terms.of(terms.row, CONSTANT, terms.value)
        changes = Changes(variables.searchsorted(terms.col), moved.row, moved.col, moved.value / slots.units(moved))
        labels = compose(_LABEL, self.finder.problem.variables.names[variables])
        quantities = collector.quantities.add(labels, np.zeros(len(variables)), changes)
        delta = item.absolute if item.relative is None else item.relative
        stage = collector.selections.timeline.bound_at(self.finder.selector.variables, item.implemented, variables)
        collector.add_deltas(item, Terms.of(quantities, CONSTANT, delta), stage)

    def check(self, errors: Errors, collector: Collector) -> None:
        """(a + δ)·(x + ξ) holds the product of two errors, which no set here covers."""
        places = errors.named.places
        of_others = places[~np.strings.startswith(errors.named.labels, _LABEL)[places.error]]
        columns = np.append(errors.single.col, of_others.col)
        products = collector.slot_map.products
        columns = np.concatenate(
            [columns[(columns != CONSTANT) & (columns < len(self._last_item))], products.i, products.j]
        )
        clashing = columns[self._last_item[columns] >= 0]
        if len(clashing):
            name = self.finder.problem.variables.names[clashing[0]].decode()
            raise self.finder.sidecar.items[self._last_item[clashing[0]]].node.error(
                f"'{name}' can't be set exactly, and another item makes its coefficient uncertain. That would "
                "multiply errors together. Keep one of the two, with a size that covers both."
            )
