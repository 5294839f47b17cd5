"""Read `entries` and `directions` from a CSV file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Array
from formats.errors import InputError, located, suggestion
from formats.tables.spreadsheet import Sheet, from_text, read_sheet
from formats.text import normalise
from rcli.sidecar.spec import ABSENT, Listed
from rcli.sidecar.tree import Node

COLUMNS = ["constraint", "variable", "row", "col", "delta"]
_REMARKS = ["note", "comment", "remark", "description"]


def read_csv(path: str, content: bytes, directions: bool = False) -> Listed:
    columns = ["direction", *COLUMNS] if directions else COLUMNS
    sheet = read_sheet(normalise(content, path).decode(), path, lambda header: "delta" in header)
    if sheet is None:
        raise InputError(f"No header row has a `delta` column. Start with one from {', '.join(columns)}.", path, 1)
    if directions and "direction" not in sheet.header:
        message = "`directions` needs a column `direction`. Rows with the same name or number in it move together."
        raise InputError(message, path, sheet.header_line)
    if not directions and "direction" in sheet.header:
        message = "`entries` has no directions. Name this file under `directions`, or call the column `note`."
        raise InputError(message, path, sheet.header_line)
    warnings = list(_check_header(sheet, columns))
    if not sheet.rows:
        raise InputError("There are no entries under the header.", path, sheet.header_line)

    def names(column: str) -> Array:
        return np.array([from_text(cell).encode() for cell in sheet.column(column)], "S")

    def positions(column: str) -> Array:
        cells = zip(sheet.column(column), sheet.lines, strict=True)
        return np.array(
            [Node(cell.replace(",", "."), path, line, column).whole() if cell else ABSENT for cell, line in cells]
        )

    return Listed(
        path,
        names("variable"),
        positions("row"),
        positions("col"),
        np.array(sheet.numbers("delta")),
        direction=_directions(sheet) if directions else None,
        constraint=names("constraint") if "constraint" in sheet.header else None,
        lines=np.array(sheet.lines),
        warnings=warnings,
    )


def _directions(sheet: Sheet) -> Array:
    """A number for each row's direction, in the order in which they first appear."""
    names = [from_text(cell) for cell in sheet.column("direction")]
    if "" in names:
        raise InputError(
            "This row has no `direction`. Fill it in on every row.", sheet.path, sheet.lines[names.index("")]
        )
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def _check_header(sheet: Sheet, columns: list[str]) -> Iterator[str]:
    """Warn of the columns that are skipped, and refuse one that may be a missing column under another name."""
    known = ", ".join(columns)
    missing = [name for name in columns if name not in sheet.header]
    for at, name in enumerate(sheet.header):
        cells = [row[at] for row in sheet.rows]
        counts_rows = at == 0 and cells in ([str(first + k) for k in range(len(cells))] for first in (0, 1))
        if name in columns and sheet.header.count(name) > 1:
            raise InputError(f"The column `{name}` is repeated. Remove one.", sheet.path, sheet.header_line)
        if name in columns or name.removesuffix("s") in _REMARKS or not any(cells) or (not name and counts_rows):
            continue
        near = suggestion(name, missing)
        # Without `variable`, every entry would quietly be the constant.
        if near or "variable" in missing:
            hint = near or f" Use {known}."
            cure = f"{hint} To have it skipped, call it `note`."
            raise InputError(f"Unknown column '{name}'.{cure}", sheet.path, sheet.header_line)
        yield located(f"The column '{name}' is skipped. Only {known} are read.", sheet.path, sheet.header_line)
