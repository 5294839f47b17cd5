"""Find the delimiter and the header of a CSV table from its first rows."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections import Counter
from dataclasses import dataclass

from formats.errors import InputError
from formats.tables.grid import is_date, is_gap, is_number, is_word, names_an_index

LONE = "\x1f"  # the delimiter of a single column, which must not be cut at its decimal commas
_SAMPLE_LINES = 200
_SAMPLE_CELLS = 4000
_PROBED_COLUMNS = 40
_NO_HEADER = "There is no header row. Add one that names each column, or give `labels`."


@dataclass
class Row:
    cells: list[str]
    line: int  # its last
    quoted: bool  # whether it starts with a quote

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def reach(self) -> int:
        """Its length without the empty cells at the end."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)

    def cell(self, at: int) -> str:
        return self.cells[at] if at < len(self.cells) else ""


@dataclass
class Layout:
    delimiter: str
    header: list[str] | None
    header_line: int | None
    skipped: int  # lines above the data
    rows: list[Row]  # the first of the data

    @property
    def fits(self) -> bool:
        if self.header is None or (self.header[1:] and not self.rows[0].cells[1:] and is_word(self.rows[0].cells[0])):
            return False
        return 2 * sum(row.reach <= len(self.header) for row in self.rows) > len(self.rows)


def find_layout(data: bytes, path: str, labels: int | None, square: bool) -> Layout:
    """`labels` counts the labels that stand in for a header. A `square` table may be a triangle."""
    lines = [line.decode() for line in itertools.islice(io.BytesIO(data), _SAMPLE_LINES)]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;]*\s*', lines[0])):  # Excel's own hint
        lines[0] = "\n"
        delimiters = declared[1]
    else:
        delimiters = "\t;|, " + LONE
    found: list[Layout] = []
    for delimiter in delimiters:
        if delimiter != LONE and not any(delimiter in line for line in lines):
            continue
        rows = _rows(lines, delimiter)
        if layout := _layout(rows, delimiter, path, labels, square):
            if any(other.header is None and other.rows[0].line == layout.header_line for other in found):
                continue  # That row is numbers, once it is cut at the right places.
            if layout.fits or (layout.header is None and labels and labels > 1):
                return layout
            found.append(layout)
    if not found:
        raise InputError("There are no rows of numbers. Write a header row, and the numbers under it.", path)
    layout = found[-1] if labels == 1 and found[-1].header is None else found[0]
    if layout.header is None and not labels:
        raise InputError(_NO_HEADER, path, layout.rows[0].line)
    return layout


def _rows(lines: list[str], delimiter: str) -> list[Row]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows: list[Row] = []
    start = size = 0
    try:
        for cells in reader:
            row = Row([cell.strip() for cell in cells], reader.line_num, lines[start].startswith('"'))
            start = reader.line_num
            size = size + len(cells)
            if row.filled:
                rows.append(row)
            if size > _SAMPLE_CELLS and len(rows) >= 16 and any(map(is_number, rows[-9].cells)):
                break
    except csv.Error:
        pass  # The rows so far decide. Reading the data names the line.
    return rows


def _layout(rows: list[Row], delimiter: str, path: str, labels: int | None, square: bool) -> Layout | None:
    numeric = [row for row in rows if any(map(is_number, row.cells)) and not row.cells[0].startswith("#")]
    tail = numeric[len(numeric) // 2 :]
    if not tail or (delimiter != LONE and 2 * sum(len(row.cells) > 1 for row in tail) < len(tail)):
        return None
    if delimiter != LONE and 4 * sum(row.line > tail[0].line and len(row.cells) < 2 for row in rows) > 3 * len(rows):
        return None
    width = max(row.reach for row in tail) if square else Counter(row.reach for row in tail).most_common(1)[0][0]
    columns = [at for at in range(min(width, _PROBED_COLUMNS)) if _mostly_numbers([row.cell(at) for row in tail[-20:]])]
    if not columns:
        return None
    at = _first_row(rows, columns, width, delimiter, square)
    first = rows[at]
    below = rows[at + 1 :]
    if delimiter == "," and any(re.fullmatch(r"\d+( +-?\d+)+", cell) and not is_number(cell) for cell in first.cells):
        return None  # Spaces part the cells, and the commas are decimal.
    first.cells = _join_brackets(first.cells, delimiter)
    if first.cells[0].startswith("# ") and len(first.cells) >= width:  # NumPy's savetxt
        first.cells[0] = first.cells[0][2:].strip()
    elif first.cells[0] == "#" and delimiter == " " and len(first.cells) > width:
        del first.cells[0]
    if below and _has_row_names(first, below, delimiter, square):
        first.cells.insert(0, "")
    elif not _is_header(first, below, columns, path, labels, square):
        return Layout(delimiter, None, None, rows[at - 1].line if at else 0, rows[at:])
    if not below:
        return None
    if delimiter == LONE and len(below) > 2 and all(r.cells[0].startswith(f"{k},") for k, r in enumerate(below, 1)):
        message = "These could be decimal commas, or row numbers and values. Give each column a heading, or use points."
        raise InputError(message, path, below[0].line)
    header = first.cells
    skipped = first.line
    if (
        len(below) > 1 and below[0].reach == 1 < len(below[0].cells) and is_word(below[0].cells[0])
    ):  # pandas names the index here
        header[0] = below[0].cells[0]
        skipped = below[0].line
        below = below[1:]
    return Layout(delimiter, header, first.line, skipped, below)


def _join_brackets(cells: list[str], delimiter: str) -> list[str]:
    """Mend headings such as x[1,2] that were written without quotes."""
    joined: list[str] = []
    depth = 0
    for cell in cells:
        joined.append(joined.pop() + delimiter + cell if depth > 0 else cell)
        depth += sum(map(cell.count, "[(")) - sum(map(cell.count, "])"))
    return cells if depth else joined


def _mostly_numbers(cells: list[str]) -> bool:
    held = [cell for cell in cells if not is_gap(cell)]
    return bool(held) and 2 * sum(map(is_number, held)) >= len(held)


def _first_row(rows: list[Row], columns: list[int], width: int, delimiter: str, square: bool) -> int:
    """The header or else the first row of data, below any titles."""

    def wide(row: Row) -> bool:
        if len(row.cells) == 1 < width and is_word(row.cells[0]):  # a title, or R's heading of one column
            below = [other for other in rows if other.line > row.line]
            return width == 2 and bool(below) and _has_row_names(row, below, delimiter, square)
        if len(row.cells) == width - 1 == row.filled or (width > 1 and all(map(row.cell, range(1, width)))):
            return True
        if square and is_number(row.cells[max(row.reach - 1, 0)]) and row.reach <= 2 and row is rows[0]:
            return True  # the tip of a triangle
        if row.reach == 1 < len(row.cells) and is_word(row.cells[0]):
            return False
        held = sum(bool(row.cell(at)) for at in columns)
        return (
            2 * held > len(columns)
            or 2 * row.filled > width + 1
            or (len(row.cells) >= width and all(map(is_number, filter(None, row.cells))))
        )

    def heads(row: Row) -> bool:
        names = [cell for cell in row.cells if cell]
        words = sum(not is_gap(cell) and not is_number(cell) for cell in row.cells[: columns[-1] + 1])
        units = 2 * len(set(names)) <= len(names) or all(name[0] in "([" for name in names[1:] or names)
        return (
            wide(row)
            and 2 * (words + (not row.cells[0] or len(row.cells) < width)) > len(columns)
            and words > 0
            and not units
            and not any(is_number(row.cell(c)) for c in columns)
        )

    at = next((at for at, row in enumerate(rows) if wide(row)), 0)
    for later in range(at + 1, len(rows)):
        row = rows[later]
        numbered = rows[at].reach < width == row.reach and not row.cells[0] and all(map(str.isdecimal, row.cells[1:]))
        if (heads(row) or numbered) and not is_date(row.cells[0]) and row.filled >= min(rows[at].filled, width - 1):
            at = later
        elif wide(row):
            break
    return at


def _has_row_names(header: Row, below: list[Row], delimiter: str, square: bool) -> bool:
    """R's write.table leaves out the heading of the row names."""
    names = [row.cells[0] for row in below]
    if header.filled < len(header.cells) or len(set(names)) < len(names):
        return False
    if square and header.cells[0] in names and not is_number(header.cells[0]):
        return True
    if 2 * sum(len(row.cells) == len(header.cells) + 1 for row in below) <= len(below):
        return False
    counts = all(map(str.isdecimal, names))
    if all(row.reach <= len(header.cells) for row in below):  # Each row may just end in a delimiter.
        return counts and all(row.quoted for row in below) and not names_an_index(header.cells[0])
    if all(row.quoted for row in below) or not any(map(is_number, names)):
        return True
    # Unquoted, a first cell could be the whole part of a number with a decimal comma.
    if delimiter in ", " and all(row.cell(1).isdecimal() for row in below):
        return len(header.cells) > 1 and len(names) > 2 and names == [str(k + 1) for k in range(len(names))]
    return counts and all(int(a) < int(b) for a, b in itertools.pairwise(names))


def _is_header(row: Row, below: list[Row], columns: list[int], path: str, labels: int | None, square: bool) -> bool:
    cells = [row.cell(at) for at in columns]
    words = sum(not is_gap(cell) and not is_number(cell) for cell in cells)
    names = [cell for cell in row.cells[columns[0] :] if cell]
    whole = all(cell.isdecimal() for cell in names if is_number(cell))
    if words and (whole or 2 * words >= len(cells) or not labels):
        return True
    if not below or not names:
        return False
    corner = row.cells[0]
    side = [other.cells[0] for other in below]
    if columns[0] and names_an_index(row.cell(columns[0] - 1)):
        return bool(row.cell(columns[0] - 1)) or all(other.cell(columns[0] - 1) for other in below) or not labels
    if columns[0] and is_word(corner) and all(map(is_date, side)):
        return True
    if not corner and all(map(str.isdecimal, side)) and len(set(side)) == len(side) and (whole or square):
        return True
    if not whole or len(set(names)) < len(names):
        return False
    if square:
        if columns[0]:
            return side[0] in names
        if any(other.reach > len(names) for other in below):
            return False
        return len(below) == len(names) or (len(below) >= 15 and _counts(names)) or (not labels and len(below) >= 15)
    if columns[0] and is_date(corner):
        return False
    if row.quoted and not columns[0] and not any(other.quoted for other in below):
        return True
    apart = _stands_apart(row, below, columns)
    if _counts(names) and (not labels or (names[0] == "0" and (len(names) > 2 or apart))):
        return True
    others = [other.cell(at) for other in below for at in columns]
    only_whole = len(others) >= 6 and not any(cell.lstrip("-").isdecimal() for cell in others)
    unlike = apart and (only_whole or (len(below) >= 3 and _out_of_range(row, below, columns)))
    if labels and (unlike or names == ["0", "1"]):
        message = "This row could be headings or data. Remove it if it is headings; if not, add a header above it."
        raise InputError(message, path, row.line)
    return apart and not labels


def _counts(names: list[str]) -> bool:
    return any(names == [str(first + k) for k in range(len(names))] for first in ((0, 1) if names[1:] else (0,)))


def _stands_apart(row: Row, below: list[Row], columns: list[int]) -> bool:
    """Whether a row of whole numbers is unlike the rows under it."""
    fractional = sum(any(re.search(r"\d[.,]\d", other.cell(at)) for at in columns) for other in below)
    return 2 * fractional > len(below) or (len(below) > 1 and _out_of_range(row, below, columns))


def _out_of_range(row: Row, below: list[Row], columns: list[int]) -> bool:
    for at in columns:
        cells = [other.cell(at).replace(",", ".") for other in below]
        numbers = [float(cell) for cell in cells if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", cell)]
        if not numbers or not row.cell(at).isdecimal():
            return False
        low = min(numbers)
        high = max(numbers)
        if low - 3 * (high - low) - 1 <= float(row.cell(at)) <= high + 3 * (high - low) + 1:
            return False
    return True
