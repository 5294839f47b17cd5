"""Lists with named columns, in CSV as spreadsheets write and read it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from formats.errors import InputError, located
from formats.numerals import decimal_mark, parse_number
from formats.tables.cells import is_error, is_number
from formats.tables.csv_text import DELIMITERS, Row, customary_mark, proven_mark, read_rows, split_lines, trial_splits
from formats.tables.dates import MONTHS, short_names
from formats.tables.dialect import DETECTED, Dialect
from formats.tables.numbers import doubtful_comma, doubtful_point

_HEADER_ROWS = 100  # The header is among the first so many rows.
# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_NEEDS_GUARD = re.compile(rf"[=+\-@'\t\r.(\d$#]|(true|false)$|{short_names(MONTHS)}[a-z]*[-/ .]?\d+$", re.IGNORECASE)


class Numbers(NamedTuple):
    values: list[float]
    doubts: list[str]  # empty, or about one cell that was read as a fraction and may be a whole number


@dataclass
class Sheet:
    path: str
    delimiter: str  # empty for a single column
    header: list[str]  # in lower case
    header_line: int
    rows: list[list[str]]  # as long as the header
    lines: list[int]  # of the rows
    decimal: str | None = None  # the mark, if the user states it

    def warnings(self, doubts: list[str]) -> list[str]:
        return [located(f"{doubt} It is read as a fraction.", self.path, None) for doubt in doubts]

    def column(self, name: str) -> list[str]:
        """The cells under this heading; all empty if there is no such heading."""
        if name not in self.header:
            return [""] * len(self.rows)
        at = self.header.index(name)
        return [row[at] for row in self.rows]

    def numbers(self, name: str) -> Numbers:
        """The cells under this heading as numbers, all with the same decimal mark."""
        cells = self.column(name)
        self._refuse_mixed_marks(name, cells)
        mark = self.decimal or proven_mark(cells) or self._mark_from_elsewhere(cells)
        values = []
        for cell, line in zip(cells, self.lines, strict=True):
            try:
                values.append(self._parse(cell, mark))
            except ValueError as error:
                raise InputError(f"`{name}`: {error}", self.path, line) from None
        # Earlier releases read such a list, so it can't be refused.
        may_part_thousands = mark is None and self.delimiter == ";"
        doubtful = [cell for cell in cells if may_part_thousands and "." in cell and is_number(cell)]
        return Numbers(values, list(map(doubtful_point, doubtful[-1:])))

    def _mark_from_elsewhere(self, cells: list[str]) -> str | None:
        """Between semicolons, for a column that proves no mark: that of the other columns, or the customary one."""
        if self.delimiter != ";" or not any("." in cell or "," in cell for cell in cells):
            return None
        return proven_mark(cell for row in self.rows for cell in row) or customary_mark(cells, self.delimiter)

    def _parse(self, cell: str, mark: str | None) -> float:
        if mark is None and "," in cell and is_number(cell):
            raise ValueError(doubtful_comma(cell))
        return parse_number(cell, mark)

    def _refuse_mixed_marks(self, name: str, cells: list[str]) -> None:
        line_of = dict(zip(map(decimal_mark, cells), self.lines, strict=True))
        other = {".": ",", ",": "."}.get(self.decimal or "")
        if other and other in line_of and is_number(cells[self.lines.index(line_of[other])]):
            message = f"The column `{name}` has the decimal mark '{other}' here, but the table's is '{self.decimal}'."
            raise InputError(f"{message} Use one.", self.path, line_of[other])
        if "." in line_of and "," in line_of:
            message = f"The column `{name}` has a decimal point on line {line_of['.']} and a decimal comma here."
            raise InputError(f"{message} Use one.", self.path, line_of[","])


class Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def read_sheet(
    text: str, path: str, is_header: Callable[[list[str]], bool], dialect: Dialect = DETECTED
) -> Sheet | None:
    """The list under the first row whose cells, in lower case, pass `is_header`. None if no row does.

    The text is as `formats.text` decodes it. Titles above the header, empty rows and comments are skipped.
    """
    lines = split_lines(text)
    header = find_header(lines, lambda cells: is_header(_lower(cells)), dialect)
    if header is None:
        return None
    width = len(header.names)
    sheet = Sheet(
        path, header.delimiter if width > 1 else "", _lower(header.names), header.line, [], [], dialect.decimal
    )
    for row in read_rows(lines[header.line :], header.delimiter, path, header.line + 1):
        cells = row.cells
        if not any(cells) or is_comment(row):
            continue
        if len(cells) != width:
            if row.width > width:
                message = "This row has more cells than the header. Quote a number that has a decimal comma."
                raise InputError(message, path, row.last_line)
            cells = (cells + [""] * width)[:width]
        sheet.rows.append(cells)
        sheet.lines.append(row.last_line)
    return sheet


def _lower(cells: list[str]) -> list[str]:
    return [cell.lower() for cell in cells]


def is_comment(row: Row) -> bool:
    return row.filled == 1 and row.cells[0].startswith("#") and not is_error(row.cells[0]) and row.cells[0] != "#N/A"


def find_header(lines: list[str], is_header: Callable[[list[str]], bool], dialect: Dialect) -> Header | None:
    """The earliest header that any delimiter gives, and of those the one with the most columns."""
    found = []
    for delimiter, rows in trial_splits(lines, dialect.delimiter or DELIMITERS):
        for row in islice(rows, _HEADER_ROWS):
            if is_header(row.cells):
                found.append(Header(row.last_line, delimiter, row.cells))
                break

    def preference(header: Header) -> tuple[int, int, bool, str]:
        # Every delimiter gives the heading of a single column. The semicolon doesn't cut its decimal commas.
        return header.line, -len(header.names), header.delimiter != ";", header.delimiter

    return min(found, key=preference, default=None)


def as_text(name: str) -> str:
    """A name as a cell that stays text: a leading apostrophe guards it where needed."""
    return f"'{name}" if _NEEDS_GUARD.match(name) else name


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and _NEEDS_GUARD.match(cell[1:]) else cell


def write_sheet(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    """The content of a CSV file in which every name stays text."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(as_text, header))
    for row in rows:
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel takes UTF-8 only with a byte order mark.
