"""Read a Parquet file, through pyarrow."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from formats.arrays import Array
from formats.errors import InputError
from formats.tables.dates import plain_date
from formats.tables.grid import Grid
from formats.tables.memory import columns_grid, index_level
from formats.tables.parquet_size import refuse_oversized
from formats.tables.typed_cells import Cells

_UNNAMED_LEVEL = "__index_level_"  # how pandas stores an index that has no name


def parquet_grid(content: bytes, path: str, decimal: str | None) -> Grid:
    """The table, with a pandas index as its rows' names."""
    with _damage_refused(path):
        table = _read(content, path)
        index = _index_names(table)
        columns = list(zip(table.column_names, map(_as_array, table.columns), strict=True))
    data = [(name, column) for name, column in columns if name not in index]
    levels = [index_level(_heading(name), column.tolist()) for name, column in columns if name in index]
    return columns_grid(path, [name.strip() for name, _ in data], [column for _, column in data], levels, decimal)


def parquet_cells(content: bytes, path: str) -> Cells:
    """The header and the rows. A pandas index comes first, unless it only numbers them."""
    with _damage_refused(path):
        table = _read(content, path)
        index = _index_names(table)
        columns = [
            (name, _as_list(column))
            for name, column in zip(table.column_names, table.columns, strict=True)
            if not (name.startswith(_UNNAMED_LEVEL) and pa.types.is_integer(column.type))
        ]
    columns.sort(key=lambda column: column[0] not in index)
    header = [_heading(name) for name, _ in columns]
    rows = zip(*(cells for _, cells in columns), strict=True)
    return [header, *([None if cell != cell else cell for cell in row] for row in rows)]  # NaN is an empty cell.


@contextmanager
def _damage_refused(path: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"The Parquet file is damaged ({error}). Write or copy it again.", path) from None


def _read(content: bytes, path: str) -> pa.Table:
    refuse_oversized(content, path)
    return pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)


def _index_names(table: pa.Table) -> list[str]:
    """The columns that pandas made of a frame's index."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    return [name for name in index if isinstance(name, str)]


def _heading(name: str) -> str:
    return "" if name.startswith(_UNNAMED_LEVEL) else name


def _as_array(column: pa.ChunkedArray) -> Array:
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return np.asarray(column.to_numpy())
    return np.fromiter(_as_list(column), object, len(column))


def _as_list(column: pa.ChunkedArray) -> list[Any]:
    if pa.types.is_timestamp(column.type):  # Python's own type can't hold nanoseconds.
        return [cell and plain_date(cell) for cell in column.cast(pa.string()).to_pylist()]
    return list(column.to_pylist())
