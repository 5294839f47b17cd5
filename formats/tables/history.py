"""Take a table for a history: a row for each observation, and a column for each quantity."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats
from formats.errors import InputError
from formats.tables.dates import is_date
from formats.tables.expected import Expected
from formats.tables.grid import Grid, is_unnamed, names_an_index, repeated
from formats.tables.layouts import as_wide
from formats.tables.spreadsheet import from_text
from formats.tables.table import DataTable
from formats.tables.totals import drop_totals
from formats.tables.weight_column import checked_weights, weight_column

_CELLS_TRIED_AS_DATES = 5
_SHORTEST_COUNT = 3  # Fewer rows that count up by 1 may well be data.


def as_history(grid: Grid, expected: Expected) -> DataTable:
    """The observations, with a column for each label. One that can't be used is kept, with its cause in `faults`."""
    grid, layout = as_wide(grid, expected)
    if expected.labels is not None and layout == "long":
        raise grid.error("In the long `layout`, the labels stand in a column. Remove `labels`; `names` adapts them.")
    if expected.labels is not None:
        _apply_labels(grid, expected.labels)
    drop_totals(grid, _index_columns(grid))
    if not len(grid.values):
        raise grid.error("There are no observations, only summaries. Give a row for each observation.")
    weights = _take_weights(grid, expected.weights)
    index_columns = _index_columns(grid)  # again, as a row of totals may have hidden one
    row_names = _row_names(grid, index_columns)
    _fault_repeated_headings(grid)
    return DataTable(
        grid.path,
        grid.headings,
        grid.values,
        row_names,
        index_columns,
        grid.faults,
        layout=layout,
        summaries=grid.summaries,
        weights=weights,
        warnings=grid.warnings,
    )


def _take_weights(grid: Grid, heading: str | None) -> Floats | None:
    """Their column stays in its place, without the heading by which it could be taken for data."""
    column = weight_column(grid, heading)
    if column is None:
        return None
    weights = checked_weights(grid, column)
    grid.headings = ["" if at == column else each for at, each in enumerate(grid.headings or [])]
    return weights


def wrong_label_count(grid: Grid, labels: tuple[str, ...], columns: int) -> InputError:
    what = "columns" if grid.observation == "row" else "rows"
    fits_rows = what == "columns" and len(labels) == len(grid.values)
    cure = "Give one for each, or `layout: transposed` if they name the rows." if fits_rows else "Give one for each."
    return grid.error(f"`labels` has {len(labels)} names, but there are {columns} {what}. {cure}")


def _apply_labels(grid: Grid, labels: tuple[str, ...]) -> None:
    """Make the labels the headings of all columns, or of all but the dates and row names."""
    width = grid.values.shape[1]
    columns = list(range(width))
    if len(labels) != width:
        columns = [at for at in columns if not grid.is_text(at) and not _has_index_heading(grid, at)]
    if len(labels) != len(columns):
        raise wrong_label_count(grid, labels, len(columns))
    headings = grid.headings or [""] * width
    for at, label in zip(columns, labels, strict=True):
        headings[at] = label
    grid.headings = headings


def _row_names(grid: Grid, index_columns: set[int]) -> list[str] | None:
    """The grid's own index, or the first index column of text where that says more."""
    text_columns = [at for at in sorted(index_columns) if grid.is_text(at)]
    only_numbered = grid.index is None or all(map(str.isdecimal, grid.index))
    if text_columns and only_numbered:
        return list(map(from_text, grid.texts[text_columns[0]]))
    return grid.index


def _fault_repeated_headings(grid: Grid) -> None:
    headings = grid.headings or []
    twice = set(repeated(headings)) - {""}
    for at, heading in enumerate(headings):
        if heading in twice:
            grid.faults[at] = grid.error(f"The heading '{heading}' is repeated. Remove or rename one of them.")


def _index_columns(grid: Grid) -> set[int]:
    """The columns that seem to name, date or count the rows."""
    return {at for at in range(grid.values.shape[1]) if _is_index(grid, at)}


def _is_index(grid: Grid, at: int) -> bool:
    if _has_index_heading(grid, at):
        return True
    if grid.is_text(at):
        before_all_data = all(grid.is_text(k) or _has_no_name(grid, k) for k in range(at))
        return before_all_data or any(map(is_date, grid.texts[at][:_CELLS_TRIED_AS_DATES]))
    if at > 0 or not grid.headings or len(grid.values) < _SHORTEST_COUNT:
        return False
    column = grid.values[:, 0]
    return bool(column[0] in (0, 1) and (np.diff(column) == 1).all())


def _has_index_heading(grid: Grid, at: int) -> bool:
    return names_an_index(grid.headings[at]) if grid.headings else False


def _has_no_name(grid: Grid, at: int) -> bool:
    """Whether the header leaves this column unnamed. False without a header."""
    return is_unnamed(grid.headings[at]) if grid.headings else False
