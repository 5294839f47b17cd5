"""Choose the split of a CSV table's first rows that shows a header with numbers under it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from formats.errors import InputError
from formats.tables.cells import is_gap, is_number, is_word
from formats.tables.csv_text import DELIMITERS, NO_DELIMITER, CsvText, Row, declared_delimiter, trial_splits
from formats.tables.dialect import Dialect
from formats.tables.expected import Expected
from formats.tables.header import HeaderSearch

_SAMPLE_LINES = 200
# The sample of a wide table ends early, once it has this many cells and rows, and numbers in so many of its last rows.
_SAMPLE_CELLS = 4000
_SAMPLE_ROWS = 16
_SAMPLE_DATA_ROWS = 9
# The part of the sample that shows which columns hold numbers.
_PROBED_COLUMNS = 40
_PROBED_ROWS = 20
_SPACED_DIGITS = re.compile(r"\d+( +-?\d+)+")
_NO_HEADER = (
    "There is no header row. Add one that names each column, or give `labels`. "
    "If these numbers are the headings, give `header: true`, as in {file: f.csv, header: true}."
)


@dataclass
class CsvLayout:
    delimiter: str
    header: list[str] | None
    header_line: int | None
    skipped: int  # lines above the data
    sample: list[Row]  # the first rows of the data
    doubt: str | None = None  # a warning that the first row of the data may be headings

    @property
    def header_fits(self) -> bool:
        """Whether there is a header, and most rows have no more cells than it."""
        if self.header is None:
            return False
        first = self.sample[0].cells
        if len(self.header) > 1 and len(first) == 1 and is_word(first[0]):
            return False  # a title that holds the delimiter, above the heading of a single column
        return 2 * sum(row.width <= len(self.header) for row in self.sample) > len(self.sample)

    def sample_cells(self) -> list[str]:
        return [cell for row in self.sample for cell in row.cells]


def find_layout(text: CsvText, expected: Expected, dialect: Dialect) -> CsvLayout:
    lines = text.head(_SAMPLE_LINES)
    declared = declared_delimiter(lines[0]) if lines else None
    if declared:
        lines[0] = "\n"
    single_column = len(expected.labels or ()) == 1 and not expected.labels_in_rows
    doubtful: list[CsvLayout] = []
    for delimiter, rows in trial_splits(lines, _candidates(dialect.delimiter or declared, lines)):
        if delimiter != NO_DELIMITER and not any(delimiter in line for line in lines):
            continue
        layout = _layout(_sample(rows), delimiter, text.path, expected)
        if layout is None:
            continue
        if delimiter == NO_DELIMITER and layout.header and not dialect.decimal:
            _refuse_row_numbers(layout.sample, text.path)
        if any(other.header is None and other.sample[0].last_line == layout.header_line for other in doubtful):
            continue  # That row is numbers, once it is cut at the right places.
        if layout.header_fits or (layout.header is None and not single_column and _needs_no_header(layout, expected)):
            return layout
        doubtful.append(layout)
    if not doubtful:
        cure = "Write a header row and the numbers under it, or give the `delimiter` that parts them."
        raise InputError(f"There are no rows of numbers. {cure}", text.path)
    layout = doubtful[-1] if single_column and doubtful[-1].header is None else doubtful[0]  # NO_DELIMITER is last.
    if layout.header is None and not _needs_no_header(layout, expected):
        raise InputError(_NO_HEADER, text.path, layout.sample[0].last_line)
    return layout


def _candidates(stated: str | None, lines: list[str]) -> str:
    """The delimiters to try, in order."""
    if not stated:
        return DELIMITERS + " " + NO_DELIMITER
    return stated if any(stated in line for line in lines) else NO_DELIMITER


def _needs_no_header(layout: CsvLayout, expected: Expected) -> bool:
    """Whether the user stands in for it, or the labels stand in the rows."""
    return expected.may_lack_header or bool(expected.recognise(list(filter(is_word, set(layout.sample_cells())))))


def _sample(rows: Iterable[Row]) -> list[Row]:
    """The first rows that aren't empty."""
    sample: list[Row] = []
    cells = 0
    for row in rows:
        cells += len(row.cells)
        if row.filled:
            sample.append(row)
        is_large = cells > _SAMPLE_CELLS and len(sample) >= _SAMPLE_ROWS
        if is_large and any(map(is_number, sample[-_SAMPLE_DATA_ROWS].cells)):
            break
    return sample


def _layout(rows: list[Row], delimiter: str, path: str, expected: Expected) -> CsvLayout | None:
    """The layout of the rows as this delimiter splits them. None if they make no table of numbers."""
    numeric = [row for row in rows if any(map(is_number, row.cells)) and not row.cells[0].startswith("#")]
    data = numeric[len(numeric) // 2 :]  # Titles and headings may hold numbers too, but they come first.
    if not data or (delimiter != NO_DELIMITER and _leaves_rows_whole(rows, data)):
        return None
    widths = [row.width for row in data]
    width = max(widths) if expected.square else Counter(widths).most_common(1)[0][0]
    probed = data[-_PROBED_ROWS:]
    columns = [at for at in range(min(width, _PROBED_COLUMNS)) if _mostly_numbers([row.cell(at) for row in probed])]
    if not columns:
        return None

    search = HeaderSearch(path, delimiter, width, columns, expected)
    at = search.first_row(rows)
    first = rows[at]
    below = rows[at + 1 :]
    if delimiter == "," and any(_SPACED_DIGITS.fullmatch(cell) and not is_number(cell) for cell in first.cells):
        return None  # Spaces part the cells, and the commas are decimal.
    first.cells = _join_brackets(first.cells, delimiter)
    _drop_comment_mark(first.cells, delimiter, width)
    if below and expected.header is not False and search.omits_row_names(first, below):
        first.cells.insert(0, "")
    elif not search.is_header(first, below):
        skipped = rows[at - 1].last_line if at else 0
        return CsvLayout(delimiter, None, None, skipped, rows[at:], search.doubt_without_header(first, below))
    if not below:
        return None
    layout = _with_header(delimiter, first, below)
    layout.doubt = search.doubt_under_header(first, layout.sample)
    return layout


def _leaves_rows_whole(rows: list[Row], data: list[Row]) -> bool:
    """Whether the delimiter misses most rows of the data, or three quarters of all the rows."""
    split = sum(len(row.cells) > 1 for row in data)
    whole = sum(row.last_line > data[0].last_line and len(row.cells) < 2 for row in rows)
    return 2 * split < len(data) or 4 * whole > 3 * len(rows)


def _mostly_numbers(cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_gap(cell)]
    return bool(filled) and 2 * sum(map(is_number, filled)) >= len(filled)


def _join_brackets(cells: list[str], delimiter: str) -> list[str]:
    """Mend headings such as x[1,2] that were written without quotes."""
    joined: list[str] = []
    depth = 0
    for cell in cells:
        if depth > 0:
            joined[-1] += delimiter + cell
        else:
            joined.append(cell)
        depth += sum(map(cell.count, "[(")) - sum(map(cell.count, "])"))
    return cells if depth else joined


def _drop_comment_mark(cells: list[str], delimiter: str, width: int) -> None:
    """Remove the # that NumPy's savetxt writes before a header."""
    if cells[0].startswith("# ") and len(cells) >= width:
        cells[0] = cells[0][2:].strip()
    elif cells[0] == "#" and delimiter == " " and len(cells) > width:
        del cells[0]


def _refuse_row_numbers(rows: list[Row], path: str) -> None:
    """Refuse a single column that reads 1,5 then 2,7 then 3,1."""
    if len(rows) > 2 and all(row.cells[0].startswith(f"{number},") for number, row in enumerate(rows, 1)):
        message = "These could be decimal commas, or row numbers and values. Give each column a heading, or `decimal`."
        raise InputError(message, path, rows[0].last_line)


def _with_header(delimiter: str, header: Row, below: list[Row]) -> CsvLayout:
    second = below[0]
    only_a_name = second.width == 1 and len(second.cells) > 1 and is_word(second.cells[0])
    if only_a_name and len(below) > 1:  # pandas gives the name of the index a row of its own.
        headings = [second.cells[0], *header.cells[1:]]
        return CsvLayout(delimiter, headings, header.last_line, second.last_line, below[1:])
    return CsvLayout(delimiter, header.cells, header.last_line, header.last_line, below)
