"""Turn a long history, whose rows each hold a key, a label and a value, into a wide one."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats import limits
from formats.arrays import Flags, Indices, first_repeat
from formats.errors import InputError, located
from formats.tables.cells import lacks_name
from formats.tables.dates import in_order
from formats.tables.grid import Grid, is_unnamed, names_an_index
from formats.tables.name_columns import NameColumn, names_values
from formats.tables.summary_keys import is_summary, summaries_among_keys, unfamiliar_warning
from formats.tables.weights import looks_like_weights, unused_weights

_COUNTER = re.compile(r"index|idx|id|row|#|no\.?", re.IGNORECASE)
_REMARK = re.compile(r"(note|comment|remark|description|unit|source|status|flag)s?", re.IGNORECASE)
_LEAST_SHARING = 1.25  # rows for each distinct key, on average; with fewer, the numbers may well be values
_SHAPE = "A history in the long `layout` has a key such as a date, a label and a value in each row."


class LongColumns(NamedTuple):
    keys: list[NameColumn]  # Together they name an observation, as a year and a month do.
    label: NameColumn
    value: int

    @property
    def shares_keys(self) -> bool:
        """Whether the keys gather several rows each."""
        observation = _combined(self.keys)
        return len(observation) >= _LEAST_SHARING * (observation.max() + 1)


def long_columns(grid: Grid, label: NameColumn, names: list[NameColumn]) -> LongColumns:
    """The part that each column plays. `names` are all the columns that may hold names."""
    others = [column for column in names if column is not label]
    value = _value_column(grid, label, others)
    keys = _key_columns([column for column in others if column.at != value], label)
    if not keys:
        raise grid.error(f"No column says which rows belong to one observation. {_SHAPE}")
    return LongColumns(keys, label, value)


def _value_column(grid: Grid, label: NameColumn, others: list[NameColumn]) -> int:
    columns = [at for at in range(grid.values.shape[1]) if at != label.at]
    found = [at for at in columns if names_values(grid.heading(at))]
    if not found:
        found = [at for at in columns if not grid.is_text(at)]
    if len(found) > 1:
        numbered = [column for column in others if column.at in found]
        named_keys = {column.at for column in numbered if column.heading and names_an_index(column.heading)}
        keys = named_keys | {column.at for column in numbered if _gathers(column, label) or _counts_rows(column)}
        found = [at for at in found if at not in keys] or [at for at in found if at not in named_keys]
    if len(found) == 1:
        return found[0]
    if found:
        first, second = (grid.heading(at) or f"column {at + 1}" for at in found[:2])
        raise grid.error(f"The values could be under '{first}' or '{second}'. Call their column `value`. {_SHAPE}")
    raise grid.error(f"No column holds the values. {_SHAPE}")


def _gathers(column: NameColumn, label: NameColumn) -> bool:
    """Whether the column behaves as a key: its cells recur, but never under one label."""
    recurs = len(column.codes) >= _LEAST_SHARING * len(column.distinct)
    return recurs and first_repeat(column.codes, label.codes) is None


def _counts_rows(column: NameColumn) -> bool:
    """Whether it is the row numbers that pandas, R or a database add."""
    stands_in_front = column.at in (None, 0) and is_unnamed(column.heading)
    return column.holds_numbers and (stands_in_front or bool(_COUNTER.fullmatch(column.heading)))


def _key_columns(columns: list[NameColumn], label: NameColumn) -> list[NameColumn]:
    """Dates and columns that are headed like keys; without those, any that say more than the label does."""
    counters = [column for column in columns if _counts_rows(column)]
    others = [column for column in columns if column not in counters and not _REMARK.fullmatch(column.heading)]
    plain = [column for column in others if column.holds_dates or (column.heading and names_an_index(column.heading))]
    informative = [column for column in others if _combined([column, label]).max() >= len(label.distinct)]
    return plain or informative or counters


def _combined(columns: list[NameColumn]) -> Indices:
    """For each row, a number from 0 that rows share if they agree in all these columns."""
    codes = columns[0].codes
    for column in columns[1:]:
        codes = np.unique(codes * len(column.distinct) + column.codes, return_inverse=True)[1]
    return codes


def from_long(grid: Grid, columns: LongColumns) -> Grid:
    """A row for each key, in order, and a column for each label. A pair that no row gives is a gap."""
    keys, label, value = columns
    if value in grid.faults:
        raise grid.faults[value]
    is_summary_row = _summary_rows(grid, columns)
    rows = np.flatnonzero(~is_summary_row)
    if not len(rows):
        raise grid.error("There are no observations, only summaries. Give rows for each observation.")
    _refuse_blanks(grid, columns, rows)

    _, first, observation = np.unique(_ranks(keys)[rows], return_index=True, return_inverse=True)
    used, column = np.unique(label.codes[rows], return_inverse=True)
    repeat = first_repeat(observation, column)
    if repeat is not None:
        raise _repeated_pair(grid, columns, int(rows[repeat]))
    limits.enforce("bytes", 8 * len(first) * len(used), "With a column for each label, its size in bytes", grid.path)
    values = np.full((len(first), len(used)), np.nan)
    values[observation, column] = grid.values[rows, value]

    summaries = [_key(keys, row) or label.cell(row) for row in np.flatnonzero(is_summary_row).tolist()]
    return replace(
        grid,
        headings=[label.distinct[code] for code in used.tolist()],
        values=values,
        texts={},
        faults={},
        levels=[],
        index=[_key(keys, row) for row in rows[first].tolist()],
        lines=None if grid.lines is None else grid.lines[rows[first]],
        summaries=list(dict.fromkeys(summaries)),
        warnings=[*grid.warnings, *_weight_warnings(grid, columns, rows[first])],
    )


def _weight_warnings(grid: Grid, columns: LongColumns, rows: Indices) -> list[str]:
    """`rows` has one row of each observation, as the others repeat its weight."""
    warnings = []
    for at, heading in enumerate(grid.headings or []):
        is_spare = at not in (columns.value, columns.label.at) and not names_an_index(heading)
        if is_spare and looks_like_weights(heading, grid.values[rows, at]):
            warnings.append(located(unused_weights(heading), grid.path, None))
    return warnings


def _key(keys: list[NameColumn], row: int) -> str:
    return ",".join(cell for key in keys if not lacks_name(cell := key.cell(row)))


def _ranks(keys: list[NameColumn]) -> Indices:
    """For each row, a number that rises with its key."""
    ranks = np.zeros(len(keys[0].codes), int)
    for key in keys:
        rank_of = {cell: rank for rank, cell in enumerate(in_order(key.distinct))}
        own = np.array([rank_of[cell] for cell in key.distinct])[key.codes]
        ranks = np.unique(ranks * len(key.distinct) + own, return_inverse=True)[1]
    return ranks


def _summary_rows(grid: Grid, columns: LongColumns) -> Flags:
    """The rows whose key is a summary, and the totals that have a name in place of a key or of a label."""
    label = columns.label
    found = np.zeros(len(label.codes), bool)
    for key in columns.keys:
        summaries = summaries_among_keys(key.distinct, key.heading)
        if unfamiliar := np.flatnonzero(np.isin(key.codes, summaries.unfamiliar) & ~found).tolist():
            grid.warn(unfamiliar_warning(list(map(key.cell, unfamiliar)), "row"), unfamiliar[0])
        found |= np.isin(key.codes, summaries.sure)
        for blank, named in ((key, label), (label, key)):
            rows = np.flatnonzero(_blank(blank))
            found[rows] |= np.array([is_summary(named.cell(row)) for row in rows.tolist()], bool)
    return found


def _blank(column: NameColumn) -> Flags:
    return np.array(list(map(lacks_name, column.distinct)))[column.codes]


def _refuse_blanks(grid: Grid, columns: LongColumns, rows: Indices) -> None:
    for column in (columns.label, *columns.keys):
        blank = rows[_blank(column)[rows]]
        if len(blank):
            what = "label" if column is columns.label else "key"
            raise grid.error(f"This row has no {what}. Fill it in on every row. {_SHAPE}", int(blank[0]))


def _repeated_pair(grid: Grid, columns: LongColumns, row: int) -> InputError:
    return grid.error(
        f"'{columns.label.cell(row)}' is given twice for '{_key(columns.keys, row)}'. Keep one row for each pair of a "
        "key and a label. If another column tells them apart, make it part of the key or of the label.",
        row,
    )
