"""Tell whether a history is wide, long or transposed, by where its labels stand."""

from __future__ import annotations

from typing import NamedTuple

from formats.errors import InputError
from formats.tables.cells import is_number
from formats.tables.dates import is_date
from formats.tables.expected import Expected
from formats.tables.grid import Grid, names_an_index
from formats.tables.long import from_long, long_columns
from formats.tables.name_columns import NameColumn, name_columns, names_labels, names_values
from formats.tables.transposed import from_transposed
from formats.tables.weight_column import checked_weights, from_long_with_weights, weight_column, without_column

_PROBED_ROWS = 2000  # Where the headings are labels, so many rows show whether a column holds labels too.


class _Found(NamedTuple):
    """How many of some names are labels."""

    labels: int
    names: int

    @property
    def half_or_more(self) -> bool:
        return 2 * self.labels >= self.names

    @property
    def every(self) -> bool:
        return self.labels == self.names


def as_wide(grid: Grid, expected: Expected) -> tuple[Grid, str]:
    """The history with a column for each label, and the layout that it had."""
    if expected.layout == "wide":
        return grid, "wide"
    weights = weight_column(grid, expected.weights)
    rest = grid if weights is None else without_column(grid, weights)  # Weights could pass for keys or for values.
    names = name_columns(rest)
    layout = expected.layout or _detected(rest, names, expected)
    if layout == "wide":
        return grid, layout
    label = _label_column(rest, names, expected)
    if layout == "transposed":
        return from_transposed(rest, label), layout
    if label is None:
        raise grid.error("No column holds labels, as one must in the long `layout`. Call it `label`.")
    columns = long_columns(rest, label, names)
    if weights is None:
        return from_long(rest, columns), layout
    return from_long_with_weights(rest, columns, grid.heading(weights), checked_weights(grid, weights)), layout


def _found(names: list[str], expected: Expected) -> _Found:
    names = list(filter(None, names))
    return _Found(len(expected.recognise(names)), len(set(names)))


def _in_headings(grid: Grid, expected: Expected) -> _Found:
    """A column that dates the rows counts only if it is a label."""
    headings = [grid.heading(at) for at in range(grid.values.shape[1]) if not grid.is_text(at)]
    labels = expected.recognise(list(filter(None, expected.labels or grid.headings or [])))
    others = {heading for heading in expected.labels or headings if not names_an_index(heading)}
    return _Found(len(labels), len(labels | others))


def _detected(grid: Grid, names: list[NameColumn], expected: Expected) -> str:
    in_headings = _in_headings(grid, expected)
    if in_headings.labels:
        for column in names:
            if expected.recognise(column.head(_PROBED_ROWS).distinct):
                layout = _settled(grid, column, names, in_headings, _found(column.distinct, expected))
                if layout != "wide":
                    return layout
        return "wide"

    label = _label_column(grid, names, expected)
    if label is None:
        return "wide"
    layout = _long_or_transposed(grid, label, names)
    in_column = _found(label.distinct, expected)
    if in_column.labels and label.holds_words:
        return layout
    # Row numbers may be labels by chance, and words that are none may just name the rows. So the shape must agree.
    has_the_shape = _is_long(grid, label, names) if layout == "long" else _headings_are_keys(grid)
    return layout if has_the_shape and (label.holds_words or in_column.half_or_more) else "wide"


def _settled(grid: Grid, column: NameColumn, names: list[NameColumn], in_headings: _Found, in_column: _Found) -> str:
    """The layout where both the headings and a column hold labels. Refuses a real doubt."""
    if not column.holds_words and not in_column.every:
        return "wide"  # Row numbers 1 to 14 hold the labels 1 and 2 by chance.
    rival = _long_or_transposed(grid, column, names)
    if rival == "long":
        layout = _wide_or_long(grid, column, names, in_headings, in_column)
    else:
        layout = _wide_or_transposed(column, in_headings, in_column)
    if layout:
        return layout
    place = f"the column '{column.heading}'" if column.heading else "the rows' names"
    raise grid.error(
        f"There are labels both in the header and in {place}. Say which count, with `layout: wide` or "
        f"`layout: {rival}`, as in {{file: f.csv, layout: wide}}."
    )


def _wide_or_long(
    grid: Grid, column: NameColumn, names: list[NameColumn], in_headings: _Found, in_column: _Found
) -> str | None:
    """None in a doubt."""
    if not _is_long(grid, column, names):
        return "wide"  # date,p,q,tightest: the remark names p or q, but each date has just one row.
    if column.holds_words and in_column.labels > in_headings.labels:
        return "long"  # date,site,demand: one heading is a part of demand_p and demand_q, but `site` has p and q.
    return None


def _wide_or_transposed(column: NameColumn, in_headings: _Found, in_column: _Found) -> str | None:
    """None in a doubt, as where p and q head both the columns and the rows."""
    if not column.holds_words:
        # With the labels 1 and 2, rows 1 and 2 are just numbered under the headings 1,2. Under 1,2,3 it is open.
        return "wide" if in_headings.every else None
    if in_column.half_or_more and not in_headings.half_or_more:
        return "transposed"  # The rows are p and q, and one of many scenarios is called p too.
    if in_headings.half_or_more and not in_column.half_or_more:
        return "wide"  # The same table, turned.
    if not in_column.half_or_more and in_headings.labels > in_column.labels:
        return "wide"  # p and q are among many unused columns, and only p among many scenarios.
    return None


def _label_column(grid: Grid, names: list[NameColumn], expected: Expected) -> NameColumn | None:
    """The column that holds labels. If none does, the likeliest, so that a refusal can show what it holds."""
    found = [column for column in names if not column.holds_dates and expected.recognise(column.distinct)]
    found = found or [column for column in names if column.holds_dates and expected.recognise(column.distinct)]
    if not found:
        likely = [column for column in names if names_labels(column.heading)]
        likely += [column for column in names if column.holds_words and not names_an_index(column.heading)]
        likely += [column for column in names if column.holds_words]
        return likely[0] if likely else None
    found = [column for column in found if names_labels(column.heading)] or found
    found = [column for column in found if column.holds_words] or found
    found = [column for column in found if not (column.heading and names_an_index(column.heading))] or found
    found = [column for column in found if _found(column.distinct, expected).half_or_more] or found
    if len(found) > 1 and (expected.labels_in_rows or found[0].holds_words):
        first, second = (column.heading for column in found[:2])
        raise grid.error(f"The labels could be under '{first}' or '{second}'. Call their column `label`.")
    return found[0] if len(found) == 1 else None


def _long_or_transposed(grid: Grid, label: NameColumn, names: list[NameColumn]) -> str:
    """For a table whose labels stand in this column."""
    if _headings_are_keys(grid):
        return "transposed"
    repeats = len(label.distinct) < len(label.codes)
    keys = [column for column in names if column is not label]
    has_values = any(map(names_values, grid.headings or []))
    is_dated = any(column.holds_dates for column in keys)
    return "long" if repeats or is_dated or (has_values and keys) else "transposed"


def _is_long(grid: Grid, label: NameColumn, names: list[NameColumn]) -> bool:
    try:
        return long_columns(grid, label, names).shares_keys
    except InputError:
        return False


def _headings_are_keys(grid: Grid) -> bool:
    """Whether several columns of numbers, and most of them, are headed by dates or by numbers, as in 7 or s7."""
    headings = [grid.heading(at) for at in range(grid.values.shape[1]) if not grid.is_text(at)]
    keys = sum(is_date(heading) or is_number(heading) or heading[-1:].isdecimal() for heading in headings)
    return keys > 1 and 2 * keys > len(headings)
