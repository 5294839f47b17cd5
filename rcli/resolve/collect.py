"""Gather the errors of all items into one vector."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, positions, runs
from formats.errors import located
from formats.names import compose, decoded
from rcli.choices import PARTS
from rcli.model.errors import Changes, Errors, NamedErrors
from rcli.resolve.headings import Headings
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.per_entry import deltas, every_nonzero, in_parts
from rcli.resolve.place import fitted, named_constraints, place
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.resolve.stages import stages_in
from rcli.resolve.tables import Tables
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import FileSource, Item, Listed


class Collector:
    """Until the end, a parameter counts as a single number, in a slot past the real ones."""

    def __init__(self, slots: Slots, selector: Selector, sources: Sources, parameters: ParameterPlaces | None) -> None:
        self.slots = slots
        self.selector = selector
        self.sources = sources
        self.parameters = parameters
        self.tables = Tables(sources)
        self._stages: list[Array] = []  # for the parts of `_single`
        self._direction_stages = [(np.zeros(0, int), np.zeros(0, int))]  # pairs of an error and a stage
        self._single: list[Terms] = []
        self._columns: dict[int, Array] = {}  # for the parts of `_single` that tables gave, their numbers in `tables`
        self._linked = [Changes.none()]
        self._linked_labels = [np.zeros(0, "S1")]
        # For each source of directions: the number of its first error, and its own numbers for them.
        self._numbering: dict[Listed, tuple[int, Array]] = {}
        self._served: dict[Listed, Array] = {}  # likewise, the constraints that have its directions already
        self._taken: dict[Listed, Array] = {}  # for a source that names constraints, its changes that found a place
        self._source_warnings: dict[Listed, list[str]] = {}
        self._item_warnings: list[str] = []

    def add(self, item: Item, chosen: Array) -> None:
        """`chosen` are the constraints that the item selects itself, in its own order."""
        singles = len(self._single)
        linked = len(self._linked)
        self._add(item, chosen)
        if self.selector.takes_equalities:
            stage_of = stages_in(item, self.slots, self.selector, self.parameters)
            self._stages += [stage_of(terms.row, terms.col) for terms in self._single[singles:]]
            self._direction_stages += [(part.error, stage_of(part.slot, part.col)) for part in self._linked[linked:]]

    def _add(self, item: Item, chosen: Array) -> None:
        if item.history or item.covariance:
            self._add_table(item, chosen)
            return
        if self.parameters and item.parameters:
            own = self.parameters.of_item[item]
            sizes = Terms.of(len(self.slots.owner) + own, CONSTANT, np.abs(self.parameters.given.value[own]))
            self._single.append(deltas(item, sizes))
        chosen = np.sort(chosen)
        if item.relative is not None or item.absolute is not None:
            self._single.append(every_nonzero(item, self.slots, chosen, self.selector.variables))
            if item.variables is not None and not item.parts_given:
                self._warn_of_constants(item, self._single[-1])
        for listed, part in self._listings(item.entries, chosen, directions=False):
            terms, _ = self._placed(item, listed, part)
            self._single.append(replace(terms, value=np.abs(terms.value)))
        for listed, part in self._listings(item.directions, chosen, directions=True):
            # An error moves a number once, however many items select its constraint.
            served = self._served.setdefault(listed, np.zeros(len(self.slots.selected), bool))
            self._add_linked(listed, *self._placed(item, listed, part[~served[part]]))
            served[part] = True

    def _add_table(self, item: Item, chosen: Array) -> None:
        source = item.history or item.covariance
        history = item.history is not None
        parameters = {}
        assert source is not None
        if self.parameters:
            own = self.parameters.of_item[item]
            parameters = dict(zip(decoded(self.parameters.given.names[own]), own.tolist(), strict=True))
        headings = Headings(item, self.slots, self.selector, chosen, parameters)
        columns, terms = headings.match(source, self.tables.table(source, history))
        real = terms[terms.row < len(self.slots.owner)]
        if not in_parts(self.slots, real, item.parts).all():
            raise item.node.error(f"The item's `parts` rules out a column of {source.path}. Remove one of the two.")
        self._columns[len(self._single)] = self.tables.use(source, history, columns)
        self._single.append(terms)

    def _warn_of_constants(self, item: Item, terms: Terms) -> None:
        moved = np.unique(self.slots.owner[terms.row[(terms.col == CONSTANT) & (terms.value != 0)]])
        if len(moved):
            others = f" and {len(moved) - 1:,} more" if len(moved) > 1 else ""
            message = (
                f"Despite `variables`, this item also moves the constant of '{self.slots.names[moved[0]].decode()}'"
                f"{others}. Add `parts: [coefficients, factor]` to keep it certain, or list `constant` there too."
            )
            if not self.slots.in_factor[terms.row].any():
                message = message.replace("[coefficients, factor]", "[coefficients]")
            self._item_warnings.append(located(message, item.node.path, item.node.line))

    def _listings(
        self, source: Listed | FileSource | None, chosen: Array, directions: bool
    ) -> Iterator[tuple[Listed, Array]]:
        """What the source lists, and for which constraints: once for all, or once for each if it holds {name}."""
        if source is None:
            return
        by_name = isinstance(source, FileSource) and "{name}" in (source.inside or "")
        for part in chosen[:, None] if by_name else [chosen]:
            name = self.slots.names[part[0]].decode() if by_name else ""
            listed = fitted(self.sources.changes(source, directions, name), self.slots, part)
            self._source_warnings[listed] = listed.warnings
            yield listed, part

    def _placed(self, item: Item, listed: Listed, chosen: Array) -> tuple[Terms, Array]:
        terms, index = place(listed, self.slots, chosen, self.selector)
        if len(item.parts) < len(PARTS) and item.relative is None and item.absolute is None:
            message = "The item's `parts` rules this change out. Remove one of the two."
            listed.reject(~in_parts(self.slots, terms, item.parts), index, "value", message)
        if listed.constraint is not None:
            self._taken[listed] = self._taken.get(listed, False) | mask(index, len(listed.delta))
        return terms, index

    def _add_linked(self, listed: Listed, terms: Terms, index: Array) -> None:
        assert listed.direction is not None
        if not terms.value.all():
            terms, index = terms[terms.value != 0], index[terms.value != 0]
        constraint = self.slots.owner[terms.row]
        number = listed.direction[index]
        step = np.diff(constraint)
        if ((step < 0) | ((step == 0) & (np.diff(number) < 0))).any():
            order = np.lexsort((number, constraint))
            terms = terms[order]
            number = number[order]
        first_error, numbers = self._numbered(listed)
        first, count = runs(number)
        error = np.repeat(first_error + np.searchsorted(numbers, number[first]), count)
        self._linked.append(Changes(error, terms.row, terms.col, terms.value))

    def _numbered(self, listed: Listed) -> tuple[int, Array]:
        assert listed.direction is not None
        if listed not in self._numbering:
            numbers = np.unique(listed.direction[runs(listed.direction)[0]])
            self._numbering[listed] = sum(map(len, self._linked_labels)), numbers
            where = f"{os.path.basename(listed.path)}{listed.group.rstrip('/')}"
            if listed.lines is not None:  # Several lists may stand in one sidecar.
                where = f"directions{len(self._numbering)}"
            self._linked_labels.append(compose(f"{where}#".encode(), numbers))
        return self._numbering[listed]

    def errors(self) -> Errors:
        """A number keeps what the last item that names it gives it, unless that is a Δ of zero.

        The errors that are columns of tables and no parameters still lack their labels.
        """
        single = Terms.join([Terms.of(), *self._single])
        kept: Array | slice = slice(None)
        if len(self._single) > 1:
            order = np.argsort(single.row * (self.slots.nominal.n + 1) + single.col, kind="stable")
            first, count = runs(single.row[order], single.col[order])
            kept = order[first + count - 1]
        if not single.value.all():
            kept = np.arange(len(single))[kept][single.value[kept] != 0]
        single = single[kept]
        linked = Changes.join(self._linked)
        labels = np.concatenate(self._linked_labels)
        named = NamedErrors(labels, np.zeros(len(labels)), linked, sp.eye_array(len(labels), format="csr"))
        errors = Errors(single, linked, labels, named)
        moved = np.zeros(len(single), bool)
        if self._columns or self.parameters:
            columns = [self._columns.get(k, np.full(len(part), -1)) for k, part in enumerate(self._single)]
            column = np.concatenate([np.zeros(0, int), *columns])[kept]
            moved = (column >= 0) | (single.row >= len(self.slots.owner))
            named = self._with_named(named, single[moved], column[moved])
            errors = Errors(single[~moved], named.places.through(named.spread), named.labels, named)
        if not self.selector.takes_equalities:
            return errors
        stage = np.concatenate([np.zeros(0, int), *self._stages])[kept]
        of_direction = np.zeros(len(labels), int)
        for error, found in self._direction_stages:  # A direction is known once all that it moves is.
            np.maximum.at(of_direction, error, found)
        return replace(errors, stage=np.concatenate([stage[~moved], of_direction, stage[moved]]))

    def _with_named(self, directions: NamedErrors, terms: Terms, column: Array) -> NamedErrors:
        error = len(directions.labels) + np.arange(len(terms))
        parameter = terms.row - len(self.slots.owner)
        real = parameter < 0
        labels = np.zeros(len(terms), "S1")
        values = np.zeros(len(terms))
        values[real] = self.slots.numbers(terms.row[real], terms.col[real])
        places = [directions.places, Changes(error[real], terms.row[real], terms.col[real], np.ones(real.sum()))]
        if self.parameters:
            given = self.parameters.given
            changes = self.parameters.changes(self.slots)
            labels = np.where(real, b"", given.names[np.maximum(parameter, 0)])
            values[~real] = given.value[parameter[~real]]
            position = positions(parameter[~real], len(given.names))[changes.error]
            places.append(replace(changes[position >= 0], error=error[~real][position[position >= 0]]))
        joined = Changes.join(places)
        return NamedErrors(
            labels=np.concatenate([directions.labels, labels]),
            values=np.append(directions.values, values),
            places=joined[np.lexsort((joined.slot, joined.error))],
            spread=sp.diags_array(np.append(np.ones(len(directions.labels)), terms.value), format="csr"),
            tables=tuple(self.tables.error_tables(error[column >= 0], column[column >= 0], values[column >= 0])),
        )

    def warnings(self) -> Iterator[str]:
        yield from self._item_warnings
        yield from self.tables.warnings()
        yield from self.parameters.warnings() if self.parameters else ()
        for warnings in self._source_warnings.values():
            yield from warnings
        for listed, taken in self._taken.items():
            if not taken.all():
                left = np.unique(named_constraints(listed, self.selector)[~taken])
                name = np.append(self.slots.nominal.constraints.names, b"objective")[left[0]].decode()
                others = f" and {len(left) - 1:,} more" if len(left) > 1 else ""
                message = (
                    f"Its changes to '{name}'{others} are NOT protected against: no item with this file selects them."
                )
                yield located(message, listed.path, None)
