"""Read the tables that `history` and `covariance` name."""

from __future__ import annotations

import numpy as np

from formats.errors import InputError
from formats.tables.csv_file import read_grid
from formats.tables.grid import Grid, is_date, is_unnamed, names_an_index, repeated
from formats.tables.memory import memory_grid
from formats.tables.spreadsheet import from_text
from formats.tables.square import row_order, symmetric, take_row_labels
from formats.tables.table import DataTable
from formats.tables.totals import drop_totals
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import TableSource


def read_history(source: TableSource, sources: Sources) -> DataTable:
    """Every column is kept. One that can't be used has its cause in `faults`."""
    grid = _grid(source, sources, square=False)
    if source.labels is not None:
        _label_history(grid, source.labels)
    columns = range(grid.values.shape[1])
    drop_totals(grid, {at for at in columns if _is_index(grid, at)})
    if not len(grid.values):
        raise grid.error("There are no observations, only summaries. Give a row for each observation.")
    skippable = {at for at in columns if _is_index(grid, at)}
    index = grid.index
    texts = [at for at in sorted(skippable) if grid.is_text(at)]
    if texts and (index is None or all(map(str.isdecimal, index))):
        index = list(map(from_text, grid.texts[texts[0]]))
    twice = set(repeated(grid.headings or [])) - {""}
    for at, heading in enumerate(grid.headings or []):
        if heading in twice:
            grid.faults[at] = grid.error(f"The heading '{heading}' is repeated. Remove or rename one of the columns.")
    return DataTable(grid.path, grid.headings, grid.values, index, skippable, grid.faults)


def read_covariance(source: TableSource, sources: Sources) -> DataTable:
    """A symmetric matrix without gaps or faults."""
    grid = _grid(source, sources, square=True)
    take_row_labels(grid)
    if source.labels is not None and len(source.labels) != grid.values.shape[1]:
        raise _miscounted(grid, source.labels, grid.values.shape[1])
    order = row_order(grid, source.labels)
    if source.labels is not None:
        grid.headings = list(source.labels)
    return symmetric(grid, order)


def _grid(source: TableSource, sources: Sources, square: bool) -> Grid:
    if source.data is not None:
        grid = memory_grid(source.path, source.data)
    elif source.dataset or sources.holds_hdf5(source.path):
        grid = sources.hdf5(source.path).table(source.dataset, labelled=source.labels is not None)
    else:
        labels = None if source.labels is None else len(source.labels)
        grid = read_grid(source.path, sources.content(source.path), labels, square)
    if not grid.values.size:
        raise grid.error("The table is empty. Give it rows of numbers.")
    return grid


def _label_history(grid: Grid, labels: tuple[str, ...]) -> None:
    """The labels stand for all columns, or for all but the dates and row names."""
    width = grid.values.shape[1]
    headings = grid.headings or [""] * width
    data = [at for at in range(width) if not (grid.is_text(at) or (grid.headings and names_an_index(headings[at])))]
    if len(labels) not in (width, len(data)):
        raise _miscounted(grid, labels, len(data))
    for at, label in zip(range(width) if len(labels) == width else data, labels, strict=True):
        headings[at] = label
    grid.headings = headings


def _miscounted(grid: Grid, labels: tuple[str, ...], columns: int) -> InputError:
    return grid.error(f"`labels` has {len(labels)} names, but there are {columns} columns. Give one for each.")


def _is_index(grid: Grid, at: int) -> bool:
    heading = grid.headings[at] if grid.headings else None
    if heading is not None and names_an_index(heading):
        return True
    if grid.is_text(at):
        leads = all(grid.is_text(k) or (grid.headings and is_unnamed(grid.headings[k])) for k in range(at))
        return leads or any(map(is_date, grid.texts[at][:5]))
    if at or heading is None or len(grid.values) < 3:
        return False
    column = grid.values[:, 0]
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())
