"""Make a symmetric matrix of a table that holds a covariance."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats
from formats.errors import InputError, suggestion
from formats.tables.digits import rounding
from formats.tables.grid import Grid, is_unnamed, repeated
from formats.tables.spreadsheet import from_text
from formats.tables.table import DataTable

_NOISE = 1e-12  # what arithmetic leaves between the triangles, as a correlation
_COARSEST = 0.01  # Triangles that differ by more, as a correlation, are mistyped however few their digits.
_NOISE_EPSILONS = 8  # the same in a narrower type, in its machine epsilons
_TIE = 1.000001  # lets through triangles that differ by exactly their rounding
_STRIP_ROWS = 128


def take_row_labels(grid: Grid) -> None:
    """Move the column that labels the rows, if there is one, to the grid's index."""
    rows, columns = grid.values.shape
    if not columns or (grid.index is not None and not grid.is_text(0)):
        return
    names = grid.texts.get(0) or [f"{value:.15g}" for value in grid.values[:, 0]]
    names = list(map(from_text, names))
    is_extra = columns == rows + 1
    has_no_heading = grid.headings is not None and is_unnamed(grid.headings[0])
    repeats_headings = is_extra and grid.headings is not None and set(names) == set(grid.headings[1:])
    if has_no_heading or repeats_headings or grid.is_text(0) or (is_extra and 0 in grid.faults):
        grid.index = names
        grid.keep_columns(list(range(1, columns)))


def row_order(grid: Grid, labels: tuple[str, ...] | None) -> list[int] | None:
    """For each column, the row with its label. None if the rows are in that order, or have no labels of their own."""
    headings = grid.headings or list(labels or ())
    names = grid.index
    if names or not labels:  # Otherwise the labels replace the headings unread.
        _refuse_repeats(grid, "columns", headings)
    _refuse_repeats(grid, "rows", names or [])
    if headings and names and set(names) != set(headings):
        if labels and set(names) == set(labels):
            headings = list(labels)
        elif _are_row_numbers(names, len(grid.values)) and set(names).isdisjoint(headings):
            names = None
        else:
            raise _label_mismatch(grid, names, headings)
    _require_square(grid)
    if names and not headings:
        grid.headings = names
    if not names or not headings or names == headings:
        return None
    position = {name: row for row, name in enumerate(names)}
    return [position[heading] for heading in headings]


def _refuse_repeats(grid: Grid, side: str, labels: list[str]) -> None:
    if twice := repeated(labels):
        raise grid.error(f"Two {side} have the label '{twice[0]}'. Give each its own.")


def _are_row_numbers(names: list[str], count: int) -> bool:
    """pandas numbers rows that have no names from 0, and R from 1."""
    return any(names == [str(first + k) for k in range(count)] for first in (0, 1))


def _label_mismatch(grid: Grid, names: list[str], headings: list[str]) -> InputError:
    rule = " A covariance has the same labels on both sides."
    known = set(headings)
    stray = next((row for row, name in enumerate(names) if name not in known), None)
    if stray is not None:
        cure = suggestion(names[stray], known - set(names)) or rule
        return grid.error(f"The row '{names[stray]}' has no column.{cure}", stray)
    missing = next(heading for heading in headings if heading not in names)
    return grid.error(f"The column '{missing}' has no row.{rule}")


def _require_square(grid: Grid) -> None:
    rows, columns = grid.values.shape
    if rows == columns:
        return
    if grid.faults:  # A column of text is the likelier cause.
        raise next(iter(grid.faults.values()))
    cure = "If these are observations, name them under `history`."
    raise grid.error(f"A covariance is square, but this has {rows} rows and {columns} columns of numbers. {cure}")


def symmetric(grid: Grid, order: list[int] | None) -> DataTable:
    """The covariance, with its rows in this order. A triangle is mirrored, and two nearly equal ones are averaged."""
    if grid.faults:
        raise min(grid.faults.values(), key=lambda fault: fault.line or 0)
    values = grid.values if order is None else grid.values[order]
    rows = order or list(range(len(values)))
    names = grid.headings or list(map(str, range(len(values))))
    gaps = np.isnan(values)
    if gaps.any():
        values = np.where(gaps, values.T, values)
        missing = _missing_cells(gaps)
        if missing.any():
            row, column = np.argwhere(missing)[0]
            message = f"The cell for '{names[row]}' and '{names[column]}' is empty."
            raise grid.error(f"{message} Fill the whole table, or exactly one triangle with the diagonal.", rows[row])
    half_unit, epsilon = rounding(values, grid.epsilon, grid.printed)
    if not _equal_triangles(values):
        skew = np.abs(values - values.T)
        asymmetric = skew > _allowed_skew(values, half_unit, epsilon)
        if asymmetric.any():
            row, column = np.argwhere(asymmetric)[0]
            raise grid.error(
                f"The covariance is not symmetric: '{names[row]}' and '{names[column]}' have "
                f"{values[row, column]:.15g} here and {values[column, row]:.15g} across the diagonal. "
                "Fill both triangles alike, or leave one empty.",
                rows[row],
            )
        values = values / 2 + values.T / 2
        half_unit = np.maximum(np.maximum(half_unit, np.transpose(half_unit)), skew / 2)
    return DataTable(grid.path, grid.headings, np.ascontiguousarray(values), grid.headings, rounding=half_unit)


def _missing_cells(gaps: Flags) -> Flags:
    """The gaps to complain of. There are none in a triangle, which leaves exactly one cell of each pair empty."""
    on_both_sides = gaps & gaps.T
    one_for_each_pair = 2 * gaps.sum() == gaps.size - len(gaps)
    return on_both_sides if on_both_sides.any() or one_for_each_pair else gaps


def _allowed_skew(values: Floats, half_unit: Floats | float, epsilon: float) -> Floats:
    """How far Σ_ij may be from Σ_ji: min(h_ij + h_ji, coarsest·σ_i·σ_j) + noise·σ_i·σ_j, for half units h."""
    sigma = np.sqrt(np.abs(values.diagonal()))
    scale = np.outer(sigma, sigma)
    by_rounding = np.minimum(_TIE * (half_unit + np.transpose(half_unit)), _COARSEST * scale)
    return by_rounding + max(_NOISE, _NOISE_EPSILONS * epsilon) * scale


def _equal_triangles(values: Floats) -> bool:
    """Whether the matrix is exactly symmetric. It goes strip by strip, as a transpose of the whole is slow."""
    for at in range(0, len(values), _STRIP_ROWS):
        strip = slice(at, at + _STRIP_ROWS)
        if not np.array_equal(values[strip, at:], values[at:, strip].T):
            return False
    return True
