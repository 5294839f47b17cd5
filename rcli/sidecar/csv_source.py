"""Read `entries` and `directions` from a table: CSV, a workbook or Parquet."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, Texts
from formats.errors import InputError, located, suggestion
from formats.tables.spreadsheet import Sheet, from_text
from rcli.sidecar.spec import ABSENT, FileSource, Listed
from rcli.sidecar.table_files import file_sheet
from rcli.sidecar.tree import Node

COLUMNS = ["constraint", "variable", "row", "col", "delta"]
REMARKS = [word + plural for word in ("note", "comment", "remark", "description") for plural in ("", "s")]


def read_changes(source: FileSource, content: bytes, directions: bool) -> Listed:
    path = source.path
    columns = ["direction", *COLUMNS] if directions else COLUMNS
    sheet = file_sheet(path, content, source.dialect, lambda header: "delta" in header)
    if sheet is None:
        raise InputError(f"No header row has a `delta` column. Start with one from {', '.join(columns)}.", path, 1)
    if directions and "direction" not in sheet.header:
        message = "`directions` needs a column `direction`. Rows with the same name or number in it move together."
        raise InputError(message, path, sheet.header_line)
    if not directions and "direction" in sheet.header:
        message = "`entries` has no directions. Name this file under `directions`, or call the column `note`."
        raise InputError(message, path, sheet.header_line)
    warnings = _check_header(sheet, columns)
    if not sheet.rows:
        raise InputError("There are no entries under the header.", path, sheet.header_line)
    delta, doubts = sheet.numbers("delta")
    return Listed(
        path,
        variable=names_in(sheet, "variable"),
        row=_positions(sheet, "row"),
        col=_positions(sheet, "col"),
        delta=np.array(delta),
        direction=_directions(sheet) if directions else None,
        constraint=names_in(sheet, "constraint") if "constraint" in sheet.header else None,
        lines=np.array(sheet.lines),
        warnings=[*warnings, *sheet.warnings(doubts)],
    )


def names_in(sheet: Sheet, column: str) -> Texts:
    """A column's cells as names. They are all empty if the sheet lacks it."""
    if column not in sheet.header:
        return np.zeros(len(sheet.rows), "S1")
    return np.array([from_text(cell).encode() for cell in sheet.column(column)], "S")


def _positions(sheet: Sheet, column: str) -> Indices:
    """A column's whole numbers, with ABSENT for an empty cell."""

    def position(cell: str, line: int) -> int:
        return Node(cell.replace(",", "."), sheet.path, line, column).whole()

    cells = zip(sheet.column(column), sheet.lines, strict=True)
    return np.array([position(cell, line) if cell else ABSENT for cell, line in cells])


def _directions(sheet: Sheet) -> Indices:
    """A number for each row's direction, in the order in which they first appear."""
    names = [from_text(cell) for cell in sheet.column("direction")]
    if "" in names:
        line = sheet.lines[names.index("")]
        raise InputError("This row has no `direction`. Fill it in on every row.", sheet.path, line)
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _check_header(sheet: Sheet, columns: list[str]) -> list[str]:
    """Warnings of the columns that are skipped. One that may be a missing column under another name is refused."""
    known = ", ".join(columns)
    missing = [name for name in columns if name not in sheet.header]
    warnings = []
    for at, name in enumerate(sheet.header):
        if name in columns and sheet.header.count(name) > 1:
            raise InputError(f"The column `{name}` is repeated. Remove one.", sheet.path, sheet.header_line)
        if name in columns or _holds_no_data(sheet, at):
            continue
        near = suggestion(name, missing)
        # Without `variable`, every entry would quietly be the constant.
        if near or "variable" in missing:
            hint = near or f" Use {known}."
            cure = f"{hint} To have it skipped, call it `note`."
            raise InputError(f"Unknown column '{name}'.{cure}", sheet.path, sheet.header_line)
        message = f"The column '{name}' is skipped. Only {known} are read."
        warnings.append(located(message, sheet.path, sheet.header_line))
    return warnings


def _holds_no_data(sheet: Sheet, at: int) -> bool:
    """Whether a column holds remarks, nothing, or the row numbers that pandas and R write in front."""
    name = sheet.header[at]
    cells = [row[at] for row in sheet.rows]
    if name in REMARKS or not any(cells):
        return True
    if name or at > 0:
        return False
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))
