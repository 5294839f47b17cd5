"""Read the tables that `history` and `covariance` name, from memory or from a file."""

from __future__ import annotations

from dataclasses import asdict

from formats.tables.covariance import as_covariance
from formats.tables.expected import Expected, Recogniser, no_labels
from formats.tables.grid import Grid
from formats.tables.history import as_history
from formats.tables.memory import memory_grid
from formats.tables.table import DataTable
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_files import file_grid, refuse_keys
from rcli.sidecar.table_source import TableSource


def read_history(source: TableSource, sources: Sources, recognise: Recogniser = no_labels) -> DataTable:
    """With a column for each label, and not yet scaled. The labels that it can `recognise` show its layout."""
    expected = Expected(
        source.labels, header=source.header, layout=source.layout, recognise=recognise, weights=source.weights
    )
    return as_history(_grid(source, sources, expected), expected)


def read_covariance(source: TableSource, sources: Sources) -> DataTable:
    expected = Expected(source.labels, square=True, header=source.header)
    return as_covariance(_grid(source, sources, expected), source.labels)


def _grid(source: TableSource, sources: Sources, expected: Expected) -> Grid:
    dialect = source.dialect
    if source.data is not None:
        kind = "a table in memory"
        refuse_keys(source.path, kind, sheet=dialect.sheet, delimiter=dialect.delimiter, header=source.header)
        grid = memory_grid(source.path, source.data, dialect.decimal)
    elif source.dataset or sources.holds_hdf5(source.path):
        from formats.hdf5.tables import read_table

        file = sources.hdf5(source.path)
        refuse_keys(source.path, "an HDF5 file", **asdict(dialect), header=source.header)
        grid = read_table(file, source.dataset, expected)
    else:
        grid = file_grid(source.path, sources.content(source.path), dialect, expected)
    if not grid.values.size:
        raise grid.error("The table is empty. Give it rows of numbers.")
    return grid
