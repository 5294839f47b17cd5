"""Make a symmetric matrix of a table that holds a covariance."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from formats.errors import suggestion
from formats.tables.digits import rounding
from formats.tables.grid import Grid, is_unnamed, repeated
from formats.tables.spreadsheet import from_text
from formats.tables.table import DataTable

_NOISE = 1e-12  # what arithmetic leaves between the triangles, as a correlation
_COARSEST = 0.01  # Triangles that differ by more, as a correlation, are mistyped however few their digits.
_TILE = 128


def take_row_labels(grid: Grid) -> None:
    """Move the column that labels the rows, if there is one, to the grid's index."""
    rows, columns = grid.values.shape
    if not columns or (grid.index is not None and not grid.is_text(0)):
        return
    unnamed = grid.headings is not None and is_unnamed(grid.headings[0])
    names = grid.texts.get(0) or [f"{value:.15g}" for value in grid.values[:, 0]]
    names = list(map(from_text, names))
    listed = grid.headings is not None and columns == rows + 1 and set(names) == set(grid.headings[1:])
    if unnamed or listed or grid.is_text(0) or (columns == rows + 1 and 0 in grid.faults):
        grid.index = names
        grid.keep_columns(list(range(1, columns)))


def row_order(grid: Grid, labels: tuple[str, ...] | None) -> list[int] | None:
    """For each column, the row with its label. None where the rows have no labels of their own."""
    rows, columns = grid.values.shape
    headings = grid.headings or (labels and list(labels))
    names = grid.index
    for side, held in (("columns", None if labels and not names else headings), ("rows", names)):
        if twice := repeated(held or []):
            raise grid.error(f"Two {side} have the label '{twice[0]}'. Give each its own.")
    if headings and names and set(names) != set(headings):
        if labels and set(names) == set(labels):
            headings = list(labels)
        elif any(names == [str(first + k) for k in range(rows)] for first in (0, 1)) and not {*names} & {*headings}:
            names = None  # pandas and R number the rows that have no names.
        elif strays := [row for row, name in enumerate(names) if name not in set(headings)]:
            near = suggestion(names[strays[0]], set(headings) - set(names))
            cure = near or " A covariance has the same labels on both sides."
            raise grid.error(f"The row '{names[strays[0]]}' has no column.{cure}", strays[0])
        else:
            missing = next(heading for heading in headings if heading not in names)
            raise grid.error(f"The column '{missing}' has no row. A covariance has the same labels on both sides.")
    if rows != columns:
        if grid.faults:
            raise next(iter(grid.faults.values()))
        cure = "If these are observations, name them under `history`."
        raise grid.error(f"A covariance is square, but this has {rows} rows and {columns} columns of numbers. {cure}")
    if names and not headings:
        grid.headings = names
    if not (names and headings) or names == headings:
        return None
    position = {name: row for row, name in enumerate(names)}
    return [position[heading] for heading in headings]


def symmetric(grid: Grid, order: list[int] | None) -> DataTable:
    if grid.faults:
        raise min(grid.faults.values(), key=lambda fault: fault.line or 0)
    values = grid.values if order is None else grid.values[order]
    rows = order or list(range(len(values)))
    names = grid.headings or list(map(str, range(len(values))))
    gaps = np.isnan(values)
    if gaps.any():
        values = np.where(gaps, values.T, values)
        # One triangle leaves exactly one cell of each pair empty.
        wrong = np.isnan(values)
        if not wrong.any() and 2 * gaps.sum() != gaps.size - len(gaps):
            wrong = gaps
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            message = f"The cell for '{names[row]}' and '{names[column]}' is empty."
            raise grid.error(f"{message} Fill the whole table, or exactly one triangle with the diagonal.", rows[row])
    half, epsilon = rounding(values, grid.epsilon, grid.printed)
    if not _equal_triangles(values):
        scale = np.sqrt(np.abs(values.diagonal()))
        scale = np.outer(scale, scale)
        skew = np.abs(values - values.T)
        allowed = np.minimum(1.000001 * (half + np.transpose(half)), _COARSEST * scale)
        lopsided = skew > allowed + max(_NOISE, 8 * epsilon) * scale
        if lopsided.any():
            row, column = np.argwhere(lopsided)[0]
            raise grid.error(
                f"The covariance is not symmetric: '{names[row]}' and '{names[column]}' have "
                f"{values[row, column]:.15g} here and {values[column, row]:.15g} across the diagonal. "
                "Fill both triangles alike, or leave one empty.",
                rows[row],
            )
        values = values / 2 + values.T / 2
        half = np.maximum(np.maximum(half, np.transpose(half)), skew / 2)
    return DataTable(grid.path, grid.headings, np.ascontiguousarray(values), grid.headings, rounding=half)


def _equal_triangles(values: Array) -> bool:
    """Strip by strip, as a transpose of the whole is slow."""
    strips = range(0, len(values), _TILE)
    return all(np.array_equal(values[at : at + _TILE, at:], values[at:, at : at + _TILE].T) for at in strips)
