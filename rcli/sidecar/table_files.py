"""Send a table's file to the reader of its kind. Those of workbooks and Parquet are extras, and are imported late."""

from __future__ import annotations

from collections.abc import Callable

from formats.errors import InputError
from formats.tables.cells import is_number
from formats.tables.containers import is_parquet, is_workbook, refuse_other_containers
from formats.tables.dialect import Dialect
from formats.tables.expected import Expected
from formats.tables.grid import Grid
from formats.tables.spreadsheet import Sheet, read_sheet
from formats.tables.typed_cells import Cells, TableText, as_csv, is_real
from formats.text import normalise
from rcli.runtime.extras import require

RowTest = Callable[[list[str]], bool]


def file_grid(path: str, content: bytes, dialect: Dialect, expected: Expected) -> Grid:
    """A history or a covariance."""
    from formats.tables.csv_file import read_grid

    if is_workbook(content):
        text, dialect = _workbook_text(path, content, dialect, _has_numbers)
        return read_grid(path, text.encode(), expected, dialect)
    if is_parquet(content):
        refuse_keys(path, "a Parquet file", header=expected.header)
        _prepare_parquet(path, dialect)
        from formats.tables.parquet import parquet_grid

        return parquet_grid(content, path, dialect.decimal)
    _prepare_csv(path, content, dialect)
    return read_grid(path, content, expected, dialect)


def file_sheet(path: str, content: bytes, dialect: Dialect, is_header: RowTest) -> Sheet | None:
    """The list under the first row whose cells, in lower case, pass `is_header`. None if no row does."""
    text, dialect = file_text(path, content, dialect, lambda row: is_header([cell.lower() for cell in row]))
    return read_sheet(text, path, is_header, dialect)


def file_text(path: str, content: bytes, dialect: Dialect, marks_the_list: RowTest) -> TableText:
    """A list as CSV. Of a workbook, it is the sheet with a row that `marks_the_list`."""

    def holds_list(cells: Cells) -> bool:
        return any(marks_the_list([str(cell).strip() for cell in row]) for row in cells)

    if is_workbook(content):
        return _workbook_text(path, content, dialect, holds_list)
    if is_parquet(content):
        _prepare_parquet(path, dialect)
        from formats.tables.parquet import parquet_cells

        return as_csv(parquet_cells(content, path), path, dialect.decimal)
    _prepare_csv(path, content, dialect)
    return TableText(normalise(content, path).decode(), dialect)


def refuse_keys(path: str, kind: str, **keys: object) -> None:
    """Refuse any of these keys that is given, as it means nothing for this `kind` of source."""
    given = [key for key, value in keys.items() if value is not None]
    if given:
        raise InputError(f"This is {kind}, which takes no `{given[0]}`. Remove that key.", path)


def _has_numbers(cells: Cells) -> bool:
    return any(is_real(cell) or (isinstance(cell, str) and is_number(cell)) for row in cells for cell in row)


def _workbook_text(path: str, content: bytes, dialect: Dialect, holds_table: Callable[[Cells], bool]) -> TableText:
    refuse_keys(path, "a workbook", delimiter=dialect.delimiter)
    require("excel", f"Reading {path}")
    from formats.tables.workbook import read_workbook

    return as_csv(read_workbook(content, path, dialect.sheet, holds_table), path, dialect.decimal)


def _prepare_parquet(path: str, dialect: Dialect) -> None:
    refuse_keys(path, "a Parquet file", sheet=dialect.sheet, delimiter=dialect.delimiter)
    require("parquet", f"Reading {path}")


def _prepare_csv(path: str, content: bytes, dialect: Dialect) -> None:
    refuse_other_containers(content, path)
    refuse_keys(path, "no .xlsx workbook but text", sheet=dialect.sheet)
