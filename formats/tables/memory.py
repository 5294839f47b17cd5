"""Read a table from a data frame, an array or nested lists. pandas is never imported."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from formats.tables.grid import Grid
from formats.tables.numbers import Numbers, proven_mark

_SHAPE = "A table needs rows of equal length: give a data frame, an array with two axes, or a list of lists."


def memory_grid(path: str, data: Any) -> Grid:
    if hasattr(data, "to_numpy") and hasattr(data, "iloc"):
        grid = _frame(path, data)
    elif isinstance(data, Mapping):
        grid = _columns(path, list(map(_name, data)), [_array(path, column) for column in data.values()])
    else:
        array = _array(path, data)
        if array.dtype.names:
            grid = _columns(path, list(array.dtype.names), [array[name] for name in array.dtype.names])
        else:
            grid = _matrix(path, None, array)
    grid.fault_infinities()
    return grid


def _name(label: Any) -> str:
    if isinstance(label, tuple):
        return ",".join(map(_name, label))
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()


def _array(path: str, data: Any) -> Array:
    if isinstance(data, np.ndarray):
        return data if np.ma.isMaskedArray(data) else np.asarray(data)
    if hasattr(data, "toarray"):  # SciPy's sparse matrices
        return np.asarray(data.toarray())
    try:
        array = np.asarray(data)
        return np.asarray(data, object) if array.dtype.kind in "US" else array
    except ValueError:
        raise InputError(_SHAPE, path) from None


def _frame(path: str, frame: Any) -> Grid:
    index = None
    if not (hasattr(frame.index, "step") and frame.index.start == 0 and frame.index.step == 1):
        dates = frame.index.dtype.kind == "M"
        index = list(map(_name, frame.index.astype(str) if dates else frame.index))
    if frame.ndim == 1:
        return _columns(path, None if frame.name is None else [_name(frame.name)], [_series(frame)], index)
    headings = list(map(_name, frame.columns))
    types = set(frame.dtypes)
    if len(types) == 1 and all(isinstance(kind, np.dtype) and kind.kind in "fiu" for kind in types):
        return _matrix(path, headings, frame.to_numpy(), index)
    return _columns(path, headings, [_series(frame.iloc[:, at]) for at in range(len(headings))], index)


def _series(series: Any) -> Array:
    if getattr(series.dtype, "kind", "O") in "fiu":  # Nullable types have a gap of their own.
        return np.asarray(
            series.to_numpy(f"f{series.dtype.itemsize}" if series.dtype.kind == "f" else float, na_value=np.nan)
        )
    return np.asarray(series.to_numpy())


def _epsilon(array: Array) -> float:
    return float(np.finfo(array.dtype).eps) if array.dtype.kind == "f" and array.dtype.itemsize < 8 else 0.0


def _floats(array: Array) -> Array:
    """A copy, so that the caller's data is never changed."""
    return np.asarray(np.ma.filled(array.astype(float), np.nan))


def _matrix(path: str, headings: list[str] | None, array: Array, index: list[str] | None = None) -> Grid:
    if array.ndim not in (1, 2):
        raise InputError(f"{_SHAPE} This has the shape {array.shape}.", path)
    array = array[:, None] if array.ndim == 1 else array
    if array.dtype.kind not in "fiu":
        return _columns(path, headings, list(array.T), index)
    return Grid(path, headings, _floats(array), index=index, epsilon=_epsilon(array))


def _columns(path: str, headings: list[str] | None, columns: list[Array], index: list[str] | None = None) -> Grid:
    if len({column.shape for column in columns}) > 1 or any(column.ndim != 1 for column in columns):
        raise InputError(_SHAPE, path)
    values = np.empty((len(columns[0]) if columns else 0, len(columns)), order="F")
    grid = Grid(path, headings, values, index=index, epsilon=max(map(_epsilon, columns), default=0.0))
    for at, column in enumerate(columns):
        if column.dtype.kind in "fiu":
            values[:, at] = _floats(column)
            continue
        cells = (np.datetime_as_string(column, "auto") if column.dtype.kind == "M" else column).tolist()
        cells = list(map(str, column)) if column.dtype.kind == "m" else cells
        texts = grid.texts[at] = ["" if cell is None else _name(cell) for cell in cells]
        numbers = Numbers(proven_mark(text for cell, text in zip(cells, texts, strict=True) if not _is_real(cell)))
        values[:, at] = [
            float(cell) if _is_real(cell) else numbers.read(text, row, at) if text else math.nan
            for row, (cell, text) in enumerate(zip(cells, texts, strict=True))
        ]
        numbers.report(grid)
        values = grid.values
    return grid


def _is_real(cell: Any) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)
