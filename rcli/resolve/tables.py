"""The histories and covariances that items name, as statistics of the errors."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices
from formats.errors import InputError, and_more, located
from formats.tables.table import DataTable
from formats.tables.weights import looks_like_weights, unused_weights
from rcli.model.errors import ErrorTable
from rcli.resolve.headings import Headings
from rcli.resolve.weights import require_weights
from rcli.sidecar.exports import Exports
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableSource


@dataclass(eq=False)
class _Opened:
    table: DataTable
    is_history: bool
    from_exports: bool = False
    weights: str | None = None  # the heading that it was read with
    used: set[int] = field(default_factory=set)  # columns


class _Column(NamedTuple):
    opened: _Opened
    position: int  # in its table
    source: TableSource
    item: int  # Columns that one item uses have the same.


class Tables:
    """Opens each table once, and numbers the columns that items use."""

    def __init__(self, sources: Sources) -> None:
        self.sources = sources
        self._opened: dict[object, _Opened] = {}
        self._columns: list[_Column] = []

    def table(self, source: TableSource, is_history: bool, headings: Headings) -> DataTable:
        """The labels of the first item that names a history show its layout."""
        from rcli.sidecar.tables import read_covariance, read_history

        key = _identity(source, is_history)
        read = partial(read_history, recognise=partial(headings.recognise, source)) if is_history else read_covariance
        if key not in self._opened:
            self._opened[key] = _Opened(read(source, self.sources), is_history, weights=source.weights)
        opened = self._opened[key]
        if source.weights not in (None, opened.weights):  # An item's `weights` hold for all that name the table.
            if opened.weights is not None:
                message = f"Items give it the `weights` '{opened.weights}' and '{source.weights}'. Keep one."
                raise InputError(message, source.path)
            _add_weights(opened, read(source, self.sources), source.weights)
        require_weights(opened.table, source.weights)
        return opened.table

    def use(self, source: TableSource, is_history: bool, positions: Indices) -> Indices:
        """Note that an item uses these columns of a `table`. Returns their numbers among the columns of all tables."""
        opened = self._opened[_identity(source, is_history)]
        first = len(self._columns)
        opened.used.update(positions.tolist())
        self._columns += [_Column(opened, position, source, item=first) for position in positions.tolist()]
        return np.arange(first, len(self._columns))

    def use_exports(self, exports: Exports, values: Floats) -> Indices:
        """Likewise for a history that has a row for each export. Every item's columns are a table of their own."""
        source = TableSource(str(exports), data=values)
        weights = None if exports.weights is None else np.array(exports.weights)
        table = DataTable(source.path, [], values, exports.stems, weights=weights)
        self._opened[_identity(source, True)] = _Opened(table, is_history=True, from_exports=True)
        return self.use(source, True, np.arange(values.shape[1]))

    def error_tables(self, error: Indices, column: Indices, values: Floats) -> Iterator[ErrorTable]:
        """What each table says of these errors. `column` is from `use`, and `values` are the numbers in the model."""
        columns = [self._columns[number] for number in column.tolist()]
        for opened in self._opened.values():
            own = [k for k, each in enumerate(columns) if each.opened is opened]
            if not own:
                continue
            used = [columns[k] for k in own]
            positions = np.array([each.position for each in used])
            scale = np.array([each.source.scale for each in used])
            if opened.is_history:
                holds_values = np.array([each.source.holds == "values" for each in used])
                history = history_errors(opened.table, positions, error[own], values[own], holds_values, scale)
                scale_group = np.array([each.item for each in used])
                yield replace(history, scale_group=scale_group, from_exports=opened.from_exports)
            else:
                yield _covariance_errors(opened.table, positions, error[own], scale)

    def warnings(self) -> Iterator[str]:
        for opened in self._opened.values():
            yield from opened.table.warnings
            if opened.table.headings is None:
                message = "It has no labels, so its columns are matched by position. Give `labels` to be sure."
                yield located(message, opened.table.path, None)
            if opened.is_history:
                yield from unused_columns(opened.table, opened.used)
            else:
                yield from _unmatched_columns(opened.table, opened.used)


def _add_weights(opened: _Opened, weighted: DataTable, heading: str | None) -> None:
    """Take the table as it is read with its weights, if that leaves the columns in use as they were."""
    before = opened.table.headings or []
    after = weighted.headings or []
    if any(before[at : at + 1] != after[at : at + 1] for at in opened.used):
        message = f"An earlier item reads '{heading}' as data. Give every item that names this table the `weights`."
        raise InputError(message, weighted.path)
    opened.table = weighted
    opened.weights = heading


def _identity(source: TableSource, is_history: bool) -> object:
    """Sources that agree in this are one table, whatever their `names`, `holds`, `scale` and `weights`."""
    place = os.path.realpath(source.path) if source.data is None else id(source.data)
    return place, source.dataset, source.labels, source.layout, source.header, source.dialect, is_history


def history_errors(
    table: DataTable, positions: Indices, error: Indices, values: Floats, holds_values: Flags, scale: Floats
) -> ErrorTable:
    """Some columns of a history as errors. The other arguments have an element for each, `values` from the model."""
    rows = np.take(table.values, positions, axis=1)
    with np.errstate(over="ignore"):
        rows *= scale
    if np.abs(scale).max() > 1 and np.isinf(rows).any():
        raise InputError("Its numbers overflow once they are multiplied by `scale`. Check that key.", table.path)
    rows -= np.where(holds_values, values, 0)
    return ErrorTable(
        table.path,
        error,
        rows=rows,
        weights=table.weights,
        index=table.index,
        holds_values=holds_values,
        scale=scale,
        scale_group=np.zeros(len(error), int),
        summaries=tuple(table.summaries),
    )


def _covariance_errors(table: DataTable, positions: Indices, error: Indices, scale: Floats) -> ErrorTable:
    cells = np.ix_(positions, positions)
    covariance = table.values[cells]
    rounding = table.rounding[cells] if isinstance(table.rounding, np.ndarray) else table.rounding
    if (scale != 1).any():
        products = np.outer(scale, scale)
        covariance *= products
        rounding = rounding * np.abs(products)
    return ErrorTable(table.path, error, covariance=covariance, rounding=rounding, scale=scale)


def unused_columns(history: DataTable, used: set[int]) -> Iterator[str]:
    """Warnings on the columns that nothing uses. Each that seems to hold weights gets its own."""
    weights = weight_columns(history, used)
    for heading in weights.values():
        yield located(unused_weights(heading), history.path, None)
    yield from _unmatched_columns(history, used | weights.keys())


def weight_columns(history: DataTable, used: set[int]) -> dict[int, str]:
    """The headings, by column, of the unused columns that seem to hold weights."""
    accounted_for = used | history.skippable
    return {
        column: heading
        for column, heading in enumerate(history.headings or [])
        if column not in accounted_for and looks_like_weights(heading, history.values[:, column])
    }


def _unmatched_columns(table: DataTable, used: set[int]) -> Iterator[str]:
    """A warning, if a column with a heading is neither used nor an index."""
    accounted_for = used | table.skippable
    unused = [heading for column, heading in enumerate(table.headings or []) if column not in accounted_for]
    if unused:
        verb = "match" if len(unused) > 1 else "matches"
        subject = f"The {'column' if table.layout == 'wide' else 'label'} '{unused[0]}'{and_more(len(unused))}"
        yield located(f"{subject} {verb} nothing that is selected, and so is NOT used.", table.path, None)
