"""Gather the errors of all items into one vector."""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Sized
from copy import copy
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, groups, mask, owners, positions, runs
from formats.errors import and_more, located
from formats.names import decoded
from rcli.choices import PARTS
from rcli.model.errors import Changes, Errors, NamedErrors
from rcli.resolve.directions import DirectionErrors
from rcli.resolve.headings import Headings
from rcli.resolve.per_entry import deltas, in_parts, nonzero_deltas
from rcli.resolve.place import named_constraints, place, refitted
from rcli.resolve.quantities import Quantities
from rcli.resolve.select import OBJECTIVE_NAME
from rcli.resolve.selection import Selections
from rcli.resolve.slot_map import SlotMap
from rcli.resolve.slots import Slots
from rcli.resolve.stages.of_errors import Stages
from rcli.resolve.tables import Tables
from rcli.resolve.zeros import ZeroWarnings
from rcli.sidecar.exports import Exports
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import FileSource, Item, Listed
from rcli.sidecar.table_source import TableSource

_NO_COLUMN = -1


def _items_of(first_parts: list[int], parts: Sized) -> Indices:
    """The item that gave each part."""
    return np.searchsorted(first_parts, np.arange(len(parts)), side="right") - 1


def _items_of_entries(first_parts: list[int], parts: Sequence[Sized]) -> Indices:
    """The item that gave each entry of the joined parts."""
    lengths = np.array([len(part) for part in parts], int)
    return np.repeat(_items_of(first_parts, parts), lengths)


class Collector:
    """`add` takes each item in turn, and then `errors` gives the result.

    Until then, every error but a direction is a Δ for one number, so that a later item can override it. For that, each
    of the `quantities` counts as one number too. The parameters are the first of them.
    """

    def __init__(self, slots: Slots, selections: Selections, sources: Sources) -> None:
        self.slots = slots
        self.selections = selections
        self.selector = selections.selector
        self.sources = sources
        self.parameters = selections.parameters
        self.tables = Tables(sources)
        self.slot_map = SlotMap(slots, selections.selector)
        self.quantities = Quantities(slots.count)
        if self.parameters:
            given = self.parameters.given
            self.quantities.add(given.names, given.value, self.parameters.changes(slots, self.slot_map))
        self._deltas: list[Terms] = []  # in parts, by slot and column
        self._columns: dict[int, Indices] = {}  # for each part that a table gave, its columns as `tables` numbers them
        self._directions = DirectionErrors(slots)
        self.sized_items: dict[int, tuple[Item, Indices]] = {}  # by part, what `relative` or `absolute` selected
        self.deltas_of: dict[Item, list[Terms]] = {}  # the parts that each item gave
        # For each item, its first part in `_deltas` and in `_directions`.
        self._first_delta: list[int] = []
        self._first_direction: list[int] = []

        self._has_stages = selections.adjustable is not None
        self._delta_stages: list[Indices] = []  # for each part
        self._direction_stages: list[tuple[Indices, Indices]] = []  # errors, and the stages of the numbers they move

        self._item_warnings: list[str] = []
        self._source_warnings: dict[Listed, list[str]] = {}
        self._placed: dict[Listed, Flags] = {}  # for a source that names constraints, its changes that found a place

    def add(self, item: Item, chosen: Indices) -> None:
        """`chosen` are the constraints that the item selects itself, in its own order."""
        self._first_delta.append(len(self._deltas))
        self._first_direction.append(len(self._directions.parts))
        if item in self.selections.source_of:
            self.selections.source_of[item].collect(item, chosen, self)
            return
        delta_parts = len(self._deltas)
        direction_parts = len(self._directions.parts)
        table = item.history or item.covariance
        if table:
            self._add_table(item, table, chosen)
        else:
            chosen = np.sort(chosen)
            self._add_parameters(item)
            self._add_nonzeros(item, chosen)
            self._add_entries(item, chosen)
            self._add_directions(item, chosen)
        self.deltas_of[item] = self._deltas[delta_parts:]
        if self._has_stages:
            stages = Stages(item, self.slots, self.selections)
            for terms in self._deltas[delta_parts:]:
                self._delta_stages.append(stages.of(terms.row, terms.col))
            for changes in self._directions.parts[direction_parts:]:
                self._direction_stages.append((changes.error, stages.of(changes.slot, changes.col)))

    def add_deltas(self, item: Item, terms: Terms, stage: Indices | None = None) -> None:
        """Give these numbers their Δ. Unless the item states one, a quantity has the latest stage of what it moves."""
        self._deltas.append(terms)
        if not self._has_stages:
            return
        stages = Stages(item, self.slots, self.selections)
        moves = self.quantities.changes
        is_own = mask(terms.row[terms.row >= self.slots.count] - self.slots.count, len(self.quantities.labels))
        moves = moves[is_own[moves.error]]
        col = np.where(moves.col < self.slots.n, moves.col, CONSTANT)  # A product of variables has its row's stage.
        latest = np.zeros(len(self.quantities.labels), int)
        np.maximum.at(latest, moves.error, stages.of(moves.slot, col))
        is_quantity = terms.row >= self.slots.count
        of_slots = np.zeros(len(terms), int)
        of_slots[is_quantity] = latest[terms.row[is_quantity] - self.slots.count]
        of_slots[~is_quantity] = stages.of_slots(terms.row[~is_quantity])
        found = stages.by_column_first(terms.col, of_slots)
        self._delta_stages.append(found if stage is None or item.stage else stage)

    def add_history(self, item: Item, terms: Terms, values: Floats, exports: Exports) -> None:
        """`values` has a row for each export, and a column for each of these numbers."""
        self._columns[len(self._deltas)] = self.tables.use_exports(exports, values)
        self.add_deltas(item, terms)

    def _add_table(self, item: Item, source: TableSource, chosen: Indices) -> None:
        is_history = item.history is not None
        parameters = {}
        if self.parameters:
            own = self.parameters.of_item[item]
            parameters = dict(zip(decoded(self.parameters.given.names[own]), own.tolist(), strict=True))
        headings = Headings(item, self.slots, chosen, parameters)
        columns, terms = headings.match(source, self.tables.table(source, is_history, headings))
        of_numbers = terms[terms.row < self.slots.count]
        if not in_parts(self.slots, of_numbers, item.parts).all():
            raise item.node.error(f"The item's `parts` rules out a column of {source.path}. Remove one of the two.")
        self._columns[len(self._deltas)] = self.tables.use(source, is_history, columns)
        self._deltas.append(terms)

    def _add_parameters(self, item: Item) -> None:
        if self.parameters and item.parameters:
            own = self.parameters.of_item[item]
            sizes = Terms.of(self.slots.count + own, CONSTANT, np.abs(self.parameters.given.value[own]))
            self._deltas.append(deltas(item, sizes))

    def _add_nonzeros(self, item: Item, chosen: Indices) -> None:
        if item.relative is None and item.absolute is None:
            return
        terms = nonzero_deltas(item, self.slots, chosen, self.selector.variables)
        self.sized_items[len(self._deltas)] = item, chosen
        self._deltas.append(terms)
        if item.variables is not None and not item.parts_given and not item.include_zeros:
            self._warn_of_constants(item, terms)

    def _warn_of_constants(self, item: Item, terms: Terms) -> None:
        moves_constant = (terms.col == CONSTANT) & (terms.value != 0)
        names = self.slots.names[np.unique(self.slots.owner[terms.row[moves_constant]])]
        if not len(names):
            return
        parts = "[coefficients, factor]" if self.slots.in_factor[terms.row].any() else "[coefficients]"
        message = (
            f"Despite `variables`, this item also moves the constant of '{names[0].decode()}'{and_more(len(names))}. "
            f"Add `parts: {parts}` to keep it certain, or list `constant` there too."
        )
        self._item_warnings.append(located(message, item.node.path, item.node.line))

    def _add_entries(self, item: Item, chosen: Indices) -> None:
        for listed, constraints in self._listings(item.entries, chosen, directions=False):
            terms, _ = self._place(item, listed, constraints)
            self._deltas.append(replace(terms, value=np.abs(terms.value)))

    def _add_directions(self, item: Item, chosen: Indices) -> None:
        for listed, constraints in self._listings(item.directions, chosen, directions=True):
            lacking = self._directions.claim(listed, constraints)
            self._directions.add(listed, *self._place(item, listed, lacking))

    def _listings(
        self, source: Listed | FileSource | None, chosen: Indices, directions: bool
    ) -> Iterator[tuple[Listed, Indices]]:
        """What the source lists, and for which constraints: once for all, or once for each if it holds {name}."""
        if source is None:
            return
        by_name = isinstance(source, FileSource) and "{name}" in (source.inside or "")
        batches = list(chosen[:, None]) if by_name else [chosen]
        for constraints in batches:
            name = self.slots.names[constraints[0]].decode() if by_name else ""
            listed = refitted(self.sources.changes(source, directions, name), self.slots, constraints)
            self._source_warnings[listed] = listed.warnings
            yield listed, constraints

    def _place(self, item: Item, listed: Listed, chosen: Indices) -> tuple[Terms, Indices]:
        """What `place` gives, checked against the item's `parts` unless that is there for `relative` or `absolute`."""
        terms, index = place(listed, self.slots, chosen, self.selector)
        if len(item.parts) < len(PARTS) and item.relative is None and item.absolute is None:
            message = "The item's `parts` rules this change out. Remove one of the two."
            listed.reject(~in_parts(self.slots, terms, item.parts), index, "value", message)
        if listed.constraint is not None:
            if listed not in self._placed:
                self._placed[listed] = np.zeros(len(listed.delta), bool)
            self._placed[listed][index] = True
        return terms, index

    def errors(self) -> Errors:
        """The errors that are columns of tables and no parameters still lack their labels."""
        terms = Terms.join([Terms.of(), *self._deltas])
        kept = self._not_overridden(terms)
        terms = terms[kept]
        directions = self._directions.named()
        if self._columns or len(self.quantities.labels):
            column = self._table_columns()[kept]
            is_named = (column != _NO_COLUMN) | (terms.row >= self.slots.count)
            named = self._after_directions(directions, terms[is_named], column[is_named])
            errors = Errors(terms[~is_named], named.places.through(named.spread), named.labels, named)
        else:
            is_named = np.zeros(len(terms), bool)
            errors = Errors(terms, directions.places, directions.labels, directions)
        if not self._has_stages:
            return errors

        of_terms = np.concatenate([np.zeros(0, int), *self._delta_stages])[kept]
        of_directions = np.zeros(len(directions.labels), int)
        for error, stage in self._direction_stages:  # A direction is known once all that it moves is.
            np.maximum.at(of_directions, error, stage)
        return replace(errors, stage=np.concatenate([of_terms[~is_named], of_directions, of_terms[is_named]]))

    def without(self, item: int) -> Collector:
        """Another, in which that item gives the Δ zero and no directions."""
        other = copy(self)
        other._deltas = self._deltas.copy()
        for part in np.flatnonzero(_items_of(self._first_delta, self._deltas) == item):
            other._deltas[part] = self._deltas[part].scaled(0)
        other._directions = copy(self._directions)
        other._directions.parts = self._directions.parts.copy()
        for part in np.flatnonzero(_items_of(self._first_direction, self._directions.parts) == item):
            other._directions.parts[part] = Changes.none()
        return other

    def item_errors(self) -> sp.csr_array:
        """A row for each item, with a 1 for each ξ of `errors` on which it had the last word."""
        terms = Terms.join([Terms.of(), *self._deltas])
        kept = self._not_overridden(terms)
        item = _items_of_entries(self._first_delta, self._deltas)[kept]
        is_named = (self._table_columns()[kept] != _NO_COLUMN) | (terms.row[kept] >= self.slots.count)
        # The ξ come in three runs: single errors, directions, and named errors.
        singles = int((~is_named).sum())
        first_named = singles + len(self._directions.named().labels)
        width = first_named + int(is_named.sum())
        parts = self._directions.parts
        of_directions = _items_of_entries(self._first_direction, parts)
        rows = np.concatenate([item[~is_named], of_directions, item[is_named]])
        cols = np.concatenate([np.arange(singles), singles + Changes.join(parts).error, np.arange(first_named, width)])
        counts = sp.csr_array((np.ones(len(rows)), (rows, cols)), shape=(len(self._first_delta), width))
        return counts.sign()  # A direction is counted once for each number that it moves.

    def _not_overridden(self, terms: Terms) -> Indices | slice:
        """A number keeps the last Δ that it is given, and is certain if that is zero. A slice spares a copy."""
        kept: Indices | slice = slice(None)
        if len(self._deltas) > 1:
            order = self.slots.sorting(terms)
            first, count = runs(terms.row[order], terms.col[order])
            kept = order[first + count - 1]
        if not terms.value.all():
            kept = np.arange(len(terms))[kept][terms.value[kept] != 0]
        return kept

    def _table_columns(self) -> Indices:
        """For each term of `_deltas`, its column in `tables`, or `_NO_COLUMN`."""
        parts = [self._columns.get(k, np.full(len(terms), _NO_COLUMN)) for k, terms in enumerate(self._deltas)]
        return np.concatenate([np.zeros(0, int), *parts])

    def _after_directions(self, directions: NamedErrors, terms: Terms, column: Indices) -> NamedErrors:
        """The directions, and then an error for each of these terms. Each is a quantity, a table's column, or both."""
        error = len(directions.labels) + np.arange(len(terms))
        is_quantity = terms.row >= self.slots.count
        labels = np.zeros(len(terms), "S1")
        values = np.zeros(len(terms))

        numbers = terms[~is_quantity]
        values[~is_quantity] = self.slots.file_values(numbers.row, numbers.col)
        places = [directions.places, Changes(error[~is_quantity], numbers.row, numbers.col, np.ones(len(numbers)))]

        quantities = self.quantities
        quantity = terms.row[is_quantity] - self.slots.count
        labels = labels.astype(quantities.labels.dtype)
        labels[is_quantity] = quantities.labels[quantity]
        values[is_quantity] = quantities.values[quantity]
        position = positions(quantity, len(quantities.labels))[quantities.changes.error]
        has_error = position >= 0
        places.append(replace(quantities.changes[has_error], error=error[is_quantity][position[has_error]]))

        joined = Changes.join(places)
        in_table = column != _NO_COLUMN
        return NamedErrors(
            labels=np.concatenate([directions.labels, labels]),
            values=np.append(directions.values, values),
            places=joined[np.lexsort((joined.slot, joined.error))],
            spread=sp.diags_array(np.append(np.ones(len(directions.labels)), terms.value), format="csr"),
            tables=tuple(self.tables.error_tables(error[in_table], column[in_table], values[in_table])),
        )

    def sized_by(self, numbers: Terms) -> Iterator[tuple[Item, Terms]]:
        """Each item whose `relative` or `absolute` had the last word on some of these numbers, and those numbers."""
        if not len(numbers):
            return
        terms = Terms.join([Terms.of(), *self._deltas])
        part_of = owners(np.array([len(part) for part in self._deltas], int))
        near = mask(numbers.col, self.slots.n + 1)[terms.col] & (terms.value != 0)
        latest_first = Terms(terms.row, terms.col, part_of.astype(float))[near][::-1]  # `at` finds a place's first.
        last_part = latest_first.at(numbers.row, numbers.col).astype(int)
        for same_part in groups(last_part):
            part = int(last_part[same_part[0]])
            if part in self.sized_items:
                yield self.sized_items[part][0], numbers[same_part]

    def warnings(self, errors: Errors) -> Iterator[str]:
        yield from self._item_warnings
        zeros = ZeroWarnings(self.slots, self.selections, errors, self._deltas)
        for item, chosen in self.sized_items.values():
            yield from zeros.of(item, chosen)
        yield from self.tables.warnings()
        yield from self.selections.exports.warnings()
        for source in dict.fromkeys(self.selections.source_of.values()):
            yield from source.warnings()
        if self.parameters:
            yield from self.parameters.warnings(errors.named.labels)
        for warnings in self._source_warnings.values():
            yield from warnings
        for listed, placed in self._placed.items():
            if not placed.all():
                yield self._unplaced_warning(listed, placed)

    def _unplaced_warning(self, listed: Listed, placed: Flags) -> str:
        unselected = np.unique(named_constraints(listed, self.selector)[~placed])
        name = np.append(self.selector.problem.constraints.names, OBJECTIVE_NAME)[unselected[0]].decode()
        message = (
            f"Its changes to '{name}'{and_more(len(unselected))} are NOT protected against: "
            "no item with this file selects them."
        )
        return located(message, listed.path, None)
