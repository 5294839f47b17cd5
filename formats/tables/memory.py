"""Read a table from a data frame, an array or nested lists. pandas is never imported."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from formats.arrays import Array, Floats
from formats.errors import InputError
from formats.tables.csv_text import proven_mark
from formats.tables.grid import Grid, Level
from formats.tables.numbers import NumberParser
from formats.tables.typed_cells import is_real

_REAL_KINDS = "fiu"  # NumPy's codes for floats, integers and unsigned integers
_SHAPE = "A table needs rows of equal length: give a data frame, an array with two axes, or a list of lists."


def memory_grid(path: str, data: Any, decimal: str | None = None) -> Grid:
    """The table in a pandas object, a map of columns, an array or nested lists. Messages call it `path`.

    `decimal` is the mark of any numbers that are held as text.
    """
    if hasattr(data, "to_numpy") and hasattr(data, "iloc"):
        return _from_frame(path, data, decimal)
    if isinstance(data, Mapping):
        columns = [_as_array(path, column) for column in data.values()]
        return columns_grid(path, list(map(_name, data)), columns, [], decimal)
    array = _as_array(path, data)
    if array.dtype.names:
        return columns_grid(path, list(array.dtype.names), [array[name] for name in array.dtype.names], [], decimal)
    return _from_matrix(path, None, array, [], decimal)


def index_level(heading: Any, cells: Iterable[Any]) -> Level:
    return "" if heading is None else _name(heading), ["" if cell is None else _name(cell) for cell in cells]


def _name(label: Any) -> str:
    """A label or a cell as text. The levels of a MultiIndex are joined by commas."""
    if isinstance(label, tuple):
        return ",".join(map(_name, label))
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    if isinstance(label, bytes):
        return label.decode(errors="replace").strip()
    return str(label).strip()


def _as_array(path: str, data: Any) -> Array:
    if isinstance(data, np.ndarray):
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    if hasattr(data, "toarray"):  # SciPy's sparse matrices
        return np.asarray(data.toarray())
    try:
        array = np.asarray(data)
        # NumPy would turn the numbers beside a text into text too.
        return np.asarray(data, object) if array.dtype.kind in "US" else array
    except ValueError:
        raise InputError(_SHAPE, path) from None


def _from_frame(path: str, frame: Any, decimal: str | None) -> Grid:
    levels = _levels(frame.index)
    if frame.ndim == 1:
        heading = None if frame.name is None else [_name(frame.name)]
        return columns_grid(path, heading, [_series_values(frame)], levels, decimal)
    headings = list(map(_name, frame.columns))
    types = set(frame.dtypes)
    if len(types) == 1 and all(isinstance(kind, np.dtype) and kind.kind in _REAL_KINDS for kind in types):
        return _from_matrix(path, headings, frame.to_numpy(), levels, decimal)
    columns = [_series_values(frame.iloc[:, at]) for at in range(len(headings))]
    return columns_grid(path, headings, columns, levels, decimal)


def _levels(index: Any) -> list[Level]:
    is_default = hasattr(index, "step") and index.start == 0 and index.step == 1
    levels = [] if is_default else [index.get_level_values(k) for k in range(index.nlevels)]
    return [index_level(level.name, level.astype(str) if level.dtype.kind == "M" else level) for level in levels]


def _row_names(levels: list[Level]) -> list[str] | None:
    return list(map(",".join, zip(*(cells for _, cells in levels), strict=True))) if levels else None


def _series_values(series: Any) -> Array:
    if getattr(series.dtype, "kind", "O") not in _REAL_KINDS:
        return np.asarray(series.to_numpy())
    dtype = f"f{series.dtype.itemsize}" if series.dtype.kind == "f" else float
    return np.asarray(series.to_numpy(dtype, na_value=np.nan))  # Nullable types have a gap of their own.


def _epsilon(array: Array) -> float:
    """The machine epsilon of a type narrower than a double; zero for any other."""
    return float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" and array.dtype.itemsize < 8 else 0.0


def _floats(array: Array) -> Floats:
    """A copy in doubles, so that the caller's data is never changed. Masked cells become NaN."""
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _from_matrix(path: str, headings: list[str] | None, array: Array, levels: list[Level], decimal: str | None) -> Grid:
    if array.ndim not in (1, 2):
        raise InputError(f"{_SHAPE} This has the shape {array.shape}.", path)
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in _REAL_KINDS:
        return columns_grid(path, headings, list(array.T), levels, decimal)
    grid = Grid(path, headings, _floats(array), index=_row_names(levels), levels=levels, epsilon=_epsilon(array))
    grid.fault_infinities()
    return grid


def columns_grid(
    path: str, headings: list[str] | None, columns: list[Array], levels: list[Level], decimal: str | None
) -> Grid:
    if len({column.shape for column in columns}) > 1 or any(column.ndim != 1 for column in columns):
        raise InputError(_SHAPE, path)
    values = np.zeros((len(columns[0]) if columns else 0, len(columns)), order="F")
    epsilon = max(map(_epsilon, columns), default=0.0)
    grid = Grid(path, headings, values, index=_row_names(levels), levels=levels, epsilon=epsilon)
    for at, column in enumerate(columns):
        if column.dtype.kind in _REAL_KINDS:
            grid.values[:, at] = _floats(column)
        else:
            _parse_column(grid, at, _cells(column), decimal)
    grid.fault_infinities()
    return grid


def _cells(column: Array) -> list[Any]:
    """The column as Python objects. Dates and durations become text, or they would pass for numbers."""
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "auto").tolist()
    if column.dtype.kind == "m":
        return list(map(str, column))
    return column.tolist()


def _parse_column(grid: Grid, at: int, cells: list[Any], decimal: str | None) -> None:
    """Fill in a column from cells that may be numbers, texts or None."""
    texts = ["" if cell is None else _name(cell) for cell in cells]
    mark = decimal or proven_mark(text for cell, text in zip(cells, texts, strict=True) if not is_real(cell))
    parser = NumberParser(mark)
    values = []
    for row, (cell, text) in enumerate(zip(cells, texts, strict=True)):
        if is_real(cell):
            values.append(float(cell))
        else:
            values.append(parser.parse(text, row, at) if text else math.nan)
    grid.texts[at] = texts
    grid.values[:, at] = values
    parser.record_faults(grid)
