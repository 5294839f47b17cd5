"""Gather the directions of all items, by slot."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, mask, owners, runs
from formats.errors import located
from rcli.choices import PARTS
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import FileSource, Item, Listed
from rcli.uncertainty.data import Data
from rcli.uncertainty.model import Directions
from rcli.uncertainty.per_entry import every_nonzero, in_parts
from rcli.uncertainty.place import named_constraints, place
from rcli.uncertainty.select import Selector


class Collector:
    def __init__(self, data: Data, selector: Selector, sources: Sources) -> None:
        self.data, self.selector, self.sources = data, selector, sources
        self._entries: list[Terms] = []
        self._general = [Directions.none()]
        self._draws = [np.zeros(0, int)]
        self._first_draw: dict[Listed, int] = {}
        self._draw_count = self._direction_count = 0
        self._taken: dict[Listed, Array] = {}
        self._source_warnings: dict[Listed, list[str]] = {}

    def add(self, item: Item, chosen: Array) -> None:
        if item.relative is not None or item.absolute is not None:
            self._entries.append(every_nonzero(item, self.data, chosen, self.selector.variables))
        for _, terms, _ in self._placed(item, item.entries, chosen, False):
            self._entries.append(replace(terms, value=np.abs(terms.value)))
        for listed, terms, index in self._placed(item, item.directions, chosen, True):
            self._add_directions(listed, terms, index)

    def _placed(
        self, item: Item, source: Listed | FileSource | None, chosen: Array, directions: bool
    ) -> Iterator[tuple[Listed, Terms, Array]]:
        if source is None:
            return
        by_name = isinstance(source, FileSource) and "{name}" in (source.inside or "")
        for part in chosen[:, None] if by_name else [chosen]:
            listed = self.sources.changes(source, directions, self.data.names[part[0]].decode())
            self._source_warnings[listed] = listed.warnings
            terms, index = place(listed, self.data, part, self.selector)
            if len(item.parts) < len(PARTS) and item.relative is None and item.absolute is None:
                listed.reject(
                    ~in_parts(self.data, terms, item.parts),
                    index,
                    "value",
                    "The item's `parts` rules this change out. Remove one of the two.",
                )
            if listed.constraint is not None:
                self._taken[listed] = self._taken.get(listed, False) | mask(index, len(listed.delta))
            yield listed, terms, index

    def _add_directions(self, listed: Listed, terms: Terms, index: Array) -> None:
        assert listed.direction is not None
        if listed not in self._first_draw:
            self._first_draw[listed] = self._draw_count
            self._draw_count += int(listed.direction.max(initial=-1)) + 1
        if not terms.value.all():
            terms, index = terms[terms.value != 0], index[terms.value != 0]
        owner, number = self.data.owner[terms.row], listed.direction[index]
        step = np.diff(owner)
        if ((step < 0) | ((step == 0) & (np.diff(number) < 0))).any():
            order = np.lexsort((number, owner))
            terms, owner, number = terms[order], owner[order], number[order]
        first, count = runs(owner, number)
        self._general.append(Directions(self._direction_count + owners(count), **vars(terms)))
        self._draws.append(self._first_draw[listed] + number[first])
        self._direction_count += len(first)

    def entries(self) -> Terms:
        """For each entry, the Δ of the last item that names it, unless that is zero."""
        terms = Terms.join([Terms.of(), *self._entries])
        if len(self._entries) > 1:
            terms = terms[np.argsort(terms.row * (self.data.nominal.n + 1) + terms.col, kind="stable")]
            first, count = runs(terms.row, terms.col)
            terms = terms[first + count - 1]
        return terms if terms.value.all() else terms[terms.value != 0]

    def general(self) -> tuple[Directions, Array]:
        return Directions.join(self._general), np.concatenate(self._draws)

    def warnings(self) -> Iterator[str]:
        for warnings in self._source_warnings.values():
            yield from warnings
        for listed, taken in self._taken.items():
            if not taken.all():
                left = np.unique(named_constraints(listed, self.selector)[~taken])
                name = np.append(self.data.nominal.constraints.names, b"objective")[left[0]].decode()
                others = f" and {len(left) - 1:,} more" if len(left) > 1 else ""
                message = (
                    f"Its changes to '{name}'{others} are NOT protected against: no item with this file selects them."
                )
                yield located(message, listed.path, None)
