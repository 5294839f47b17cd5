"""The histories and covariances that items name, as statistics of the errors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats, Indices
from formats.errors import and_more, located
from formats.tables.table import DataTable
from rcli.model.errors import ErrorTable
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableSource


@dataclass(eq=False)
class _Opened:
    table: DataTable
    is_history: bool
    used: set[int] = field(default_factory=set)  # columns


class _Column(NamedTuple):
    opened: _Opened
    position: int  # in its table
    holds_values: bool  # and not errors


class Tables:
    """Opens each table once, and numbers the columns that items use."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._opened: dict[object, _Opened] = {}
        self._columns: list[_Column] = []

    def _open(self, source: TableSource, is_history: bool) -> _Opened:
        from rcli.sidecar.tables import read_covariance, read_history

        identity = os.path.realpath(source.path) if source.data is None else id(source.data)
        key = identity, source.dataset, source.labels, is_history
        if key not in self._opened:
            read = read_history if is_history else read_covariance
            self._opened[key] = _Opened(read(source, self.sources), is_history)
        return self._opened[key]

    def table(self, source: TableSource, is_history: bool) -> DataTable:
        return self._open(source, is_history).table

    def use(self, source: TableSource, is_history: bool, positions: Indices) -> Indices:
        """Note that an item uses these columns of a table. Returns their numbers among the columns of all tables."""
        opened = self._open(source, is_history)
        first = len(self._columns)
        opened.used.update(positions.tolist())
        self._columns += [_Column(opened, position, source.holds == "values") for position in positions.tolist()]
        return np.arange(first, len(self._columns))

    def error_tables(self, error: Indices, column: Indices, values: Floats) -> Iterator[ErrorTable]:
        """What each table says of these errors. `column` is from `use`, and `values` are the numbers in the model."""
        columns = [self._columns[number] for number in column.tolist()]
        for opened in self._opened.values():
            own = [k for k, each in enumerate(columns) if each.opened is opened]
            if not own:
                continue
            table = opened.table
            positions = np.array([columns[k].position for k in own])
            if opened.is_history:
                holds_values = np.array([columns[k].holds_values for k in own])
                rows = np.take(table.values, positions, axis=1)
                rows -= np.where(holds_values, values[own], 0)
                yield ErrorTable(table.path, error[own], rows=rows, index=table.index, holds_values=holds_values)
            else:
                cells = np.ix_(positions, positions)
                rounding = table.rounding[cells] if isinstance(table.rounding, np.ndarray) else table.rounding
                yield ErrorTable(table.path, error[own], covariance=table.values[cells], rounding=rounding)

    def warnings(self) -> Iterator[str]:
        for opened in self._opened.values():
            if opened.table.headings is None:
                message = "It has no labels, so its columns are matched by position. Give `labels` to be sure."
                yield located(message, opened.table.path, None)
            yield from unused_columns(opened.table, opened.used)


def unused_columns(table: DataTable, used: set[int]) -> Iterator[str]:
    """A warning, if a column with a heading is neither used nor an index."""
    accounted_for = used | table.skippable
    unused = [heading for column, heading in enumerate(table.headings or []) if column not in accounted_for]
    if unused:
        verb = "match" if len(unused) > 1 else "matches"
        subject = f"The column '{unused[0]}'{and_more(len(unused))}"
        yield located(f"{subject} {verb} nothing that is selected, and so is NOT used.", table.path, None)
