"""The histories and covariances that items name, as statistics of the errors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from formats.arrays import Array
from formats.errors import located
from formats.tables.table import DataTable
from rcli.model.errors import ErrorTable
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import TableSource


@dataclass(eq=False)
class _Opened:
    table: DataTable
    history: bool
    used: set[int] = field(default_factory=set)


class Tables:
    """Opens each table once, and numbers the columns that items use."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._opened: dict[object, _Opened] = {}
        self._columns: list[tuple[_Opened, int, bool]] = []  # with whether it holds values, and not errors

    def _open(self, source: TableSource, history: bool) -> _Opened:
        from rcli.sidecar.tables import read_covariance, read_history

        place = os.path.realpath(source.path) if source.data is None else id(source.data)
        key = place, source.dataset, source.labels, history
        if key not in self._opened:
            self._opened[key] = _Opened((read_history if history else read_covariance)(source, self.sources), history)
        return self._opened[key]

    def table(self, source: TableSource, history: bool) -> DataTable:
        return self._open(source, history).table

    def use(self, source: TableSource, history: bool, columns: Array) -> Array:
        opened = self._open(source, history)
        first = len(self._columns)
        opened.used.update(columns.tolist())
        self._columns += [(opened, column, source.holds == "values") for column in columns.tolist()]
        return np.arange(first, len(self._columns))

    def error_tables(self, error: Array, column: Array, values: Array) -> Iterator[ErrorTable]:
        """For these errors, with their numbers from `use` and their values in the model."""
        for opened in self._opened.values():
            own = [k for k, number in enumerate(column.tolist()) if self._columns[number][0] is opened]
            if not own:
                continue
            table = opened.table
            at, holds_values = (np.array([self._columns[number][part] for number in column[own]]) for part in (1, 2))
            if opened.history:
                rows = np.take(table.values, at, axis=1)
                rows -= values[own] * holds_values
                yield ErrorTable(table.path, error[own], rows=rows, index=table.index, holds_values=holds_values)
            else:
                cells = np.ix_(at, at)
                rounding = table.rounding[cells] if isinstance(table.rounding, np.ndarray) else table.rounding
                yield ErrorTable(table.path, error[own], covariance=table.values[cells], rounding=rounding)

    def warnings(self) -> Iterator[str]:
        for opened in self._opened.values():
            table, known = opened.table, opened.used | opened.table.skippable
            if table.headings is None:
                message = "It has no labels, so its columns are matched by position. Give `labels` to be sure."
                yield located(message, table.path, None)
            elif left := [heading for column, heading in enumerate(table.headings) if column not in known]:
                yield unmatched(left, table.path)


def unmatched(headings: list[str], path: str) -> str:
    others = f" and {len(headings) - 1:,} more match" if len(headings) > 1 else " matches"
    return located(f"The column '{headings[0]}'{others} nothing that is selected, and so is NOT used.", path, None)
