"""Lists with named columns, in CSV as spreadsheets write and read it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from formats.errors import InputError
from formats.numerals import decimal_mark, parse_number
from formats.tables.csv_text import DELIMITERS, customary_mark, proven_mark, read_rows, split_lines, trial_splits

_HEADER_ROWS = 100  # The header is among the first so many rows.
# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NEEDS_GUARD = re.compile(rf"[=+\-@'\t\r.(\d$#]|(true|false)$|({_MONTHS})[a-z]*[-/ .]?\d+$", re.IGNORECASE)


@dataclass
class Sheet:
    path: str
    delimiter: str  # empty for a single column
    header: list[str]  # in lower case
    header_line: int
    rows: list[list[str]]  # as long as the header
    lines: list[int]  # of the rows

    def column(self, name: str) -> list[str]:
        """The cells under this heading; all empty if there is no such heading."""
        if name not in self.header:
            return [""] * len(self.rows)
        at = self.header.index(name)
        return [row[at] for row in self.rows]

    def numbers(self, name: str) -> list[float]:
        """The cells under this heading as numbers, all with the same decimal mark."""
        cells = self.column(name)
        self._refuse_mixed_marks(name, cells)
        mark = proven_mark(cells) or customary_mark(cells, self.delimiter)
        values = []
        for cell, line in zip(cells, self.lines, strict=True):
            try:
                values.append(parse_number(cell, mark))
            except ValueError as error:
                raise InputError(f"`{name}`: {error}", self.path, line) from None
        return values

    def _refuse_mixed_marks(self, name: str, cells: list[str]) -> None:
        line_of = dict(zip(map(decimal_mark, cells), self.lines, strict=True))
        if "." in line_of and "," in line_of:
            message = f"The column `{name}` has a decimal point on line {line_of['.']} and a decimal comma here."
            raise InputError(f"{message} Use one.", self.path, line_of[","])


class _Header(NamedTuple):
    line: int
    delimiter: str
    names: list[str]


def read_sheet(text: str, path: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The list under the first row whose cells, in lower case, pass `is_header`. None if no row does.

    The text is as `formats.text` decodes it. Titles above the header, empty rows and comments are skipped.
    """
    lines = split_lines(text)
    header = _find_header(lines, is_header)
    if header is None:
        return None
    width = len(header.names)
    sheet = Sheet(path, header.delimiter if width > 1 else "", header.names, header.line, [], [])
    for row in read_rows(lines[header.line :], header.delimiter, path, header.line + 1):
        cells = row.cells
        if not any(cells) or (cells[0].startswith("#") and row.filled == 1):
            continue
        if len(cells) != width:
            if row.width > width:
                message = "This row has more cells than the header. Quote a number that has a decimal comma."
                raise InputError(message, path, row.last_line)
            cells = (cells + [""] * width)[:width]
        sheet.rows.append(cells)
        sheet.lines.append(row.last_line)
    return sheet


def _find_header(lines: list[str], is_header: Callable[[list[str]], bool]) -> _Header | None:
    """The earliest header that any delimiter gives, and of those the one with the most columns."""
    found = []
    for delimiter, rows in trial_splits(lines, DELIMITERS):
        for row in islice(rows, _HEADER_ROWS):
            names = [cell.lower() for cell in row.cells]
            if is_header(names):
                found.append(_Header(row.last_line, delimiter, names))
                break

    def preference(header: _Header) -> tuple[int, int, bool, str]:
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
    writer.writerow(header)
    for row in rows:
        writer.writerow([as_text(cell) if isinstance(cell, str) else cell for cell in row])
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel takes UTF-8 only with a byte order mark.
