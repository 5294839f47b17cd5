"""Read the tables that `history` and `covariance` name, from memory, HDF5 or CSV."""

from __future__ import annotations

from formats.tables.covariance import as_covariance
from formats.tables.csv_file import read_grid
from formats.tables.grid import Grid
from formats.tables.history import as_history
from formats.tables.memory import memory_grid
from formats.tables.table import DataTable
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableSource


def read_history(source: TableSource, sources: Sources) -> DataTable:
    return as_history(_grid(source, sources, square=False), source.labels)


def read_covariance(source: TableSource, sources: Sources) -> DataTable:
    return as_covariance(_grid(source, sources, square=True), source.labels)


def _grid(source: TableSource, sources: Sources, square: bool) -> Grid:
    if source.data is not None:
        grid = memory_grid(source.path, source.data)
    elif source.dataset or sources.holds_hdf5(source.path):
        from formats.hdf5.tables import read_table

        grid = read_table(sources.hdf5(source.path), source.dataset, labelled=source.labels is not None)
    else:
        label_count = None if source.labels is None else len(source.labels)
        grid = read_grid(source.path, sources.content(source.path), label_count, square)
    if not grid.values.size:
        raise grid.error("The table is empty. Give it rows of numbers.")
    return grid
