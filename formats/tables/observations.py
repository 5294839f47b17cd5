"""Read values by label, of which some may not be known yet: as a list, as one wide row, or as JSON."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from formats.errors import InputError
from formats.solutions.maps import from_pairs
from formats.tables.cells import is_gap, is_number
from formats.tables.csv_text import Row, read_rows, split_lines
from formats.tables.dates import is_date
from formats.tables.expected import Recogniser
from formats.tables.grid import names_an_index
from formats.tables.name_columns import names_labels, names_values
from formats.tables.spreadsheet import Header, Sheet, find_header, from_text, is_comment
from formats.tables.typed_cells import TableText, as_csv

Observations = list[tuple[str, float]]  # NaN for a value that isn't known yet
_Entry = tuple[str, str, int]  # a label, its cell and its line
_FORMS = "Give the header `label,value` and a row for each number, or a header of labels and one row under it."


def starts_observations(cells: list[str], recognise: Recogniser) -> bool:
    """Whether the row is their header or the first of them."""
    return _names_the_columns(cells) or bool(recognise([from_text(cell) for cell in cells if cell]))


def _names_the_columns(cells: list[str]) -> bool:
    return any(map(names_labels, cells)) and any(map(names_values, cells))


def text_observations(table: TableText, path: str, recognise: Recogniser) -> Observations:
    lines = split_lines(table.text)
    header = find_header(lines, _names_the_columns, table.dialect)
    header = header or find_header(lines, lambda cells: starts_observations(cells, recognise), table.dialect)
    if header is None:
        raise InputError(f"It holds no label of an error; `rcli inspect` lists them. {_FORMS}", path, 1)
    rows = [row for row in read_rows(lines, header.delimiter, path, 1) if row.filled and not is_comment(row)]
    entries = _entries(header, rows, path, recognise)

    known = [(cell, line) for _, cell, line in entries if not is_gap(cell)]
    cells = [[cell] for cell, _ in known]
    sheet = Sheet(path, header.delimiter, ["value"], 1, cells, [line for _, line in known], table.dialect.decimal)
    values, doubts = sheet.numbers("value")
    if doubts:
        raise InputError(doubts[0], path)
    numbers = iter(values)
    return [(label, math.nan if is_gap(cell) else next(numbers)) for label, cell, _ in entries]


def _entries(header: Header, rows: list[Row], path: str, recognise: Recogniser) -> list[_Entry]:
    names = list(map(from_text, header.names))
    above = [row for row in rows if row.last_line < header.line]
    below = [row for row in rows if row.last_line > header.line]
    _refuse_long_rows(below, header, path)
    if _names_the_columns(names):
        label = next(at for at, name in enumerate(names) if names_labels(name))
        value = next(at for at, name in enumerate(names) if names_values(name))
        return _listed(below, label, value, recognise)

    labels = recognise(list(filter(None, names)))
    label = next(at for at, name in enumerate(names) if name in labels)
    # A list has no number under its first label, unless that number is a label too.
    under = [row.cell(label) for row in below]
    is_list = all(not is_gap(cell) and (not is_number(cell) or recognise([cell])) for cell in under)
    values = [at for at, name in enumerate(names) if at > label and (is_gap(name) or is_number(name))]
    if is_list and values and (below or len(labels) == 1 or len(names) == 2):
        listed = [row for row in rows if row.last_line >= header.line]
        filled = [at for at in values if any(row.cell(at) for row in listed)]
        if len(filled) > 1:
            raise InputError(f"Several columns could hold the values. {_FORMS}", path, header.line)
        value = (filled or values)[0]
        misspelt = [row for row in above if _looks_listed(row, label, value)]
        return _listed([*misspelt, *listed], label, value, recognise)

    if len(below) > 1:
        raise InputError(f"It has {len(below):,} rows of values, and only one can apply. {_FORMS}", path, header.line)
    row = below[0] if below else Row([], header.line, header.line, quoted=False, unclosed=False)
    entries = [(name, row.cell(at), row.last_line) for at, name in enumerate(names)]
    return [entry for entry in entries if entry[0] in labels or not _is_key(*entry[:2])]


def _refuse_long_rows(rows: list[Row], header: Header, path: str) -> None:
    """A decimal comma may push values into the blank cells of the future. Then only the row's length shows it."""
    for row in rows:
        may_be_shifted = header.delimiter == "," and sum(cell.lstrip("-").isdecimal() for cell in row.cells) > 1
        if (len(row.cells) if may_be_shifted else row.width) > len(header.names):
            message = "This row has more cells than the header. Quote a number that has a decimal comma."
            raise InputError(message, path, row.last_line)


def _looks_listed(row: Row, label: int, value: int) -> bool:
    """Whether a row above the first known label is an observation too, and not a title or a header."""
    name = row.cell(label)
    return is_number(row.cell(value)) and not names_an_index(name) and not names_labels(name)


def _listed(rows: list[Row], label: int, value: int, recognise: Recogniser) -> list[_Entry]:
    entries = [(from_text(row.cell(label)), row.cell(value), row.last_line) for row in rows]
    return [
        (name, cell, line) for name, cell, line in entries if not (name and _is_key(name, cell)) or recognise([name])
    ]


def _is_key(name: str, cell: str) -> bool:
    """Whether it dates or numbers the observation, as in a row of a history."""
    return names_an_index(name) or is_date(cell)


def object_observations(content: Any, path: str, recognise: Recogniser) -> Observations:
    """From a map, a pandas Series or frame, or any of the forms in which pandas writes those as JSON."""
    rows = _as_rows(content, path)
    if rows is None:
        return _mapped(content.items(), path, recognise)
    # Text stays as it is, since NA may be a label.
    cells = [[cell if isinstance(cell, str) or not is_gap(str(cell)) else None for cell in row] for row in rows]
    try:
        return text_observations(as_csv(cells, path, None), path, recognise)
    except InputError as error:
        raise InputError(error.message, path) from None  # Its line is none of the source's.


def _mapped(pairs: Iterable[tuple[Any, Any]], path: str, recognise: Recogniser) -> Observations:
    observations = []
    for key, value in pairs:
        name = str(key)
        if _is_key(name, str(value)) and not recognise([name]):
            continue
        if is_gap(str(value).strip()):
            observations.append((name, math.nan))
        else:
            observations += from_pairs([(name, value)], path).values
    return observations


def _as_rows(content: Any, path: str) -> list[list[Any]] | None:
    """A header and the rows under it. None for a plain map from labels to values."""
    if hasattr(content, "columns"):
        return _with_index(list(content.columns), content.to_numpy(object).tolist(), list(content.index))
    if isinstance(content, list):
        return _of_records(content, path)
    if not isinstance(content, Mapping):
        return None
    data = content.get("data")
    if isinstance(data, list) and "schema" in content:
        return _of_records(data, path)
    if isinstance(data, list) and content.keys() & {"index", "columns"}:
        rows = [row if isinstance(row, list) else [row] for row in data]
        return _with_index(content.get("columns", ["value"]), rows, content.get("index"), path)
    columns = list(content.values())
    if columns and all(isinstance(column, Mapping) for column in columns):
        index = list(dict.fromkeys(key for column in columns for key in column))
        return _with_index(list(content), [[column.get(key) for column in columns] for key in index], index)
    if columns and all(isinstance(column, list | np.ndarray) and np.iterable(column) for column in columns):
        if len(set(map(len, columns))) > 1:
            raise InputError(f"Its lists differ in length. {_FORMS}", path)
        return [list(content), *map(list, zip(*columns, strict=True))]
    return None


def _of_records(records: list[Any], path: str) -> list[list[Any]]:
    if records and all(isinstance(record, list | tuple) for record in records):
        return list(map(list, records))
    if not all(isinstance(record, Mapping) for record in records):
        raise InputError("This list has no labels. Give a map from labels to numbers, as Series.to_json() does.", path)
    header = list(dict.fromkeys(key for record in records for key in record)) or ["label", "value"]
    return [header, *([record.get(key) for key in header] for record in records)]


def _with_index(header: Any, rows: list[list[Any]], index: Any, path: str = "") -> list[list[Any]]:
    """The index goes in front, as in the CSV that pandas writes, unless it only numbers the rows."""
    if not isinstance(header, list) or not (index is None or (isinstance(index, list) and len(index) == len(rows))):
        raise InputError("Its `data` doesn't fit its `index` and `columns`. Save it again with to_json().", path)
    if index is None or (len(header) > 1 and all(re.fullmatch(r"\d+", str(name)) for name in index)):
        return [header, *rows]
    return [["", *header], *([name, *row] for name, row in zip(index, rows, strict=True))]
