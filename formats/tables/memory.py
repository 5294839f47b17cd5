"""Read a table from a data frame, an array or nested lists. pandas is never imported."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from formats.arrays import Array, Floats
from formats.errors import InputError
from formats.tables.csv_text import proven_mark
from formats.tables.grid import Grid
from formats.tables.numbers import NumberParser

_REAL_KINDS = "fiu"  # NumPy's codes for floats, integers and unsigned integers
_SHAPE = "A table needs rows of equal length: give a data frame, an array with two axes, or a list of lists."


def memory_grid(path: str, data: Any) -> Grid:
    """The table in a pandas object, a map of columns, an array or nested lists. Messages call it `path`."""
    if hasattr(data, "to_numpy") and hasattr(data, "iloc"):
        grid = _from_frame(path, data)
    elif isinstance(data, Mapping):
        grid = _from_columns(path, list(map(_name, data)), [_as_array(path, column) for column in data.values()])
    else:
        array = _as_array(path, data)
        if array.dtype.names:
            grid = _from_columns(path, list(array.dtype.names), [array[name] for name in array.dtype.names])
        else:
            grid = _from_matrix(path, None, array)
    grid.fault_infinities()
    return grid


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


def _from_frame(path: str, frame: Any) -> Grid:
    index = None
    has_default_index = hasattr(frame.index, "step") and frame.index.start == 0 and frame.index.step == 1
    if not has_default_index:
        dates = frame.index.dtype.kind == "M"
        index = list(map(_name, frame.index.astype(str) if dates else frame.index))
    if frame.ndim == 1:
        return _from_columns(path, None if frame.name is None else [_name(frame.name)], [_series_values(frame)], index)
    headings = list(map(_name, frame.columns))
    types = set(frame.dtypes)
    if len(types) == 1 and all(isinstance(kind, np.dtype) and kind.kind in _REAL_KINDS for kind in types):
        return _from_matrix(path, headings, frame.to_numpy(), index)
    return _from_columns(path, headings, [_series_values(frame.iloc[:, at]) for at in range(len(headings))], index)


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


def _from_matrix(path: str, headings: list[str] | None, array: Array, index: list[str] | None = None) -> Grid:
    if array.ndim not in (1, 2):
        raise InputError(f"{_SHAPE} This has the shape {array.shape}.", path)
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in _REAL_KINDS:
        return _from_columns(path, headings, list(array.T), index)
    return Grid(path, headings, _floats(array), index=index, epsilon=_epsilon(array))


def _from_columns(path: str, headings: list[str] | None, columns: list[Array], index: list[str] | None = None) -> Grid:
    if len({column.shape for column in columns}) > 1 or any(column.ndim != 1 for column in columns):
        raise InputError(_SHAPE, path)
    values = np.empty((len(columns[0]) if columns else 0, len(columns)), order="F")
    grid = Grid(path, headings, values, index=index, epsilon=max(map(_epsilon, columns), default=0.0))
    for at, column in enumerate(columns):
        if column.dtype.kind in _REAL_KINDS:
            grid.values[:, at] = _floats(column)
        else:
            _parse_column(grid, at, _cells(column))
    return grid


def _cells(column: Array) -> list[Any]:
    """The column as Python objects. Dates and durations become text, or they would pass for numbers."""
    if column.dtype.kind == "M":
        return np.datetime_as_string(column, "auto").tolist()
    if column.dtype.kind == "m":
        return list(map(str, column))
    return column.tolist()


def _parse_column(grid: Grid, at: int, cells: list[Any]) -> None:
    """Fill in a column from cells that may be numbers, texts or None."""
    texts = ["" if cell is None else _name(cell) for cell in cells]
    parser = NumberParser(proven_mark(text for cell, text in zip(cells, texts, strict=True) if not _is_real(cell)))
    values = []
    for row, (cell, text) in enumerate(zip(cells, texts, strict=True)):
        if _is_real(cell):
            values.append(float(cell))
        else:
            values.append(parser.parse(text, row, at) if text else math.nan)
    grid.texts[at] = texts
    grid.values[:, at] = values
    parser.record_faults(grid)


def _is_real(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
