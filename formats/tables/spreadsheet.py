"""CSV as spreadsheets write and read it."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from formats.errors import InputError
from formats.numerals import decimal_mark, parse_number

# Text that a spreadsheet would run as a formula, or turn into a number, a date or a truth value.
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_NOT_LEFT_ALONE = re.compile(rf"[=+\-@'\t\r.(\d$#]|(true|false)$|({_MONTHS})[a-z]*[-/ .]?\d+$", re.IGNORECASE)


@dataclass
class Sheet:
    path: str
    delimiter: str
    header: list[str]  # in lower case
    header_line: int
    rows: list[list[str]]  # as long as the header
    lines: list[int]

    def column(self, name: str) -> list[str]:
        at = self.header.index(name) if name in self.header else None
        return ["" if at is None else row[at] for row in self.rows]

    def numbers(self, name: str) -> list[float]:
        cells = self.column(name)
        marks = dict(zip(map(decimal_mark, cells), self.lines, strict=True))
        marks.pop(None, None)  # from the cells that prove nothing
        if len(marks) > 1:
            message = f"The column `{name}` has a decimal point on line {marks['.']} and a decimal comma here. Use one."
            raise InputError(message, self.path, marks[","])
        # Where nothing else tells, semicolons go with decimal commas.
        mark = next(iter(marks), None) or ("," if self.delimiter == ";" and "." not in "".join(cells) else None)
        values = []
        for cell, line in zip(cells, self.lines, strict=True):
            try:
                values.append(parse_number(cell, mark))
            except ValueError as error:
                raise InputError(f"`{name}`: {error}", self.path, line) from None
        return values


def read_sheet(text: str, path: str, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """The table under the first row that passes for a header; title rows above it and empty rows are skipped."""
    found = []
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            for row in itertools.islice(reader, 100):
                header = [cell.strip().lower() for cell in row]
                if is_header(header):
                    # A lone column must not be cut at its decimal commas.
                    found.append((reader.line_num, -len(header), delimiter != ";", delimiter, header, reader))
                    break
        except csv.Error:
            continue
    if not found:
        return None
    line, _, _, delimiter, header, reader = min(found, key=lambda candidate: candidate[:4])
    sheet = Sheet(path, delimiter if len(header) > 1 else "", header, line, [], [])
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if not any(cells) or (cells[0].startswith("#") and not any(cells[1:])):
                continue
            if any(cells[len(header) :]):
                message = "This row has more cells than the header. Quote a number that has a decimal comma."
                raise InputError(message, path, reader.line_num)
            sheet.rows.append((cells + [""] * len(header))[: len(header)])
            sheet.lines.append(reader.line_num)
    except csv.Error as error:
        raise InputError(f"This is not valid CSV: {error}. Check the quotes.", path, reader.line_num) from None
    return sheet


def as_text(name: str) -> str:
    """A name as a cell that stays text: a leading apostrophe guards it where needed."""
    return f"'{name}" if _NOT_LEFT_ALONE.match(name) else name


def from_text(cell: str) -> str:
    """The inverse of `as_text`."""
    return cell[1:] if cell.startswith("'") and _NOT_LEFT_ALONE.match(cell[1:]) else cell


def write_sheet(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
    text = out.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")  # Excel takes UTF-8 only with the mark.
