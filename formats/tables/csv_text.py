"""The CSV reader: from a file's bytes to its delimiter, its rows of cells and its decimal mark.

Two uses are built on it: `spreadsheet` for lists with named columns, and `csv_file` for tables of numbers.
Counting marks doesn't tell a delimiter, since titles, names and decimal commas hold them too. So the first rows are
split at each candidate, and the use keeps the split in which it recognises its header.
"""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

from formats.errors import InputError
from formats.numerals import decimal_mark
from formats.tables.cells import is_number
from formats.text import normalise

DELIMITERS = "\t;|,"  # The comma is last, as it may be a decimal mark.
NO_DELIMITER = "\x1f"  # for a single column, which must not be cut at its decimal commas
_DECLARATION = re.compile(r'"?sep=(.)"?[,;]*\s*')
_ENOUGH_VOTES = 100  # A decimal mark that this many numbers prove is the file's.


@dataclass(slots=True)
class Row:
    cells: list[str]  # without the blanks around them
    first_line: int
    last_line: int  # later than the first if a quoted cell has several lines
    quoted: bool  # whether it starts with a quote
    unclosed: bool  # whether the text ends inside one of its quotes

    @property
    def filled(self) -> int:
        """The number of cells that aren't empty."""
        return len(self.cells) - self.cells.count("")

    @property
    def width(self) -> int:
        """The number of cells up to the last that isn't empty."""
        return next((at for at in range(len(self.cells), 0, -1) if self.cells[at - 1]), 0)

    def cell(self, at: int) -> str:
        """The cell in this column; empty past the row's end."""
        return self.cells[at] if at < len(self.cells) else ""


class CsvText:
    """A file's text, held as UTF-8 and decoded a part at a time, as a history may be large."""

    def __init__(self, content: bytes, path: str) -> None:
        self.path = path
        self.data = normalise(content, path)

    def head(self, count: int) -> list[str]:
        """The first `count` lines, with their line ends."""
        return [line.decode() for line in islice(io.BytesIO(self.data), count)]

    def offset_after(self, count: int) -> int:
        """Where the text goes on after its first `count` lines."""
        offset = 0
        for _ in range(count):
            offset = self.data.index(b"\n", offset) + 1
        return offset

    def blocks(self, start: int, size: int) -> Iterator[str]:
        """The text from `start` on, in parts of about `size` bytes that never end inside a row."""
        data = self.data
        while start < len(data):
            end = self._line_end(start + size)
            has_quotes = data.find(b'"', start, end) >= 0  # much faster than counting
            quotes = data.count(b'"', start, end) if has_quotes else 0
            while quotes % 2 and end < len(data):
                next_end = self._line_end(end)
                quotes += data.count(b'"', end, next_end)
                end = next_end
            yield data[start:end].decode()
            start = end

    def _line_end(self, offset: int) -> int:
        found = self.data.find(b"\n", offset)
        return found + 1 if found >= 0 else len(self.data)


def split_lines(text: str) -> list[str]:
    """The lines with their line ends. Unlike `str.splitlines`, it cuts at no other control character."""
    return io.StringIO(text).readlines()


def declared_delimiter(first_line: str) -> str | None:
    """The delimiter that Excel's hint `sep=;` names."""
    found = _DECLARATION.fullmatch(first_line)
    return found[1] if found else None


def trial_splits(lines: Sequence[str], delimiters: str) -> Iterator[tuple[str, Iterator[Row]]]:
    """Each candidate for the delimiter, with the rows that it gives. They are split only as far as they are taken."""
    for delimiter in delimiters:
        yield delimiter, trial_rows(lines, delimiter)


def trial_rows(lines: Sequence[str], delimiter: str) -> Iterator[Row]:
    """The rows up to any damage. That may be the delimiter's fault, so it is left for `read_rows` to report."""
    with suppress(csv.Error):
        yield from _split(lines, delimiter, 1)


def read_rows(lines: Sequence[str], delimiter: str, path: str, first_line: int) -> Iterator[Row]:
    """The rows of some lines, which start at `first_line` of their file. Refuses damaged quoting."""
    line = first_line
    try:
        for row in _split(lines, delimiter, first_line):
            if row.unclosed:
                raise csv.Error("a quote is never closed")
            yield row
            line = row.last_line + 1
    except csv.Error as error:
        raise InputError(f"This is not valid CSV: {error}. Check the quotes.", path, line) from None


def _split(lines: Sequence[str], delimiter: str, first_line: int) -> Iterator[Row]:
    # `csv` closes an open quote at the end without a word. Such a row shows itself by taking in one more line.
    reader = csv.reader(chain(lines, ["\n"]), delimiter=delimiter, skipinitialspace=True)
    count = len(lines)
    start = 0
    while start < count:
        cells = list(map(str.strip, next(reader)))
        end = reader.line_num
        unclosed = end > count
        if unclosed:
            end = count
        yield Row(cells, first_line + start, first_line + end - 1, lines[start].startswith('"'), unclosed)
        start = end


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the first numbers prove. None if none proves one, as 1,234 and 1.234 don't."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if "." not in cell and "," not in cell:
            continue
        mark = decimal_mark(cell)
        if mark and is_number(cell):
            votes[mark] += 1
            if votes[mark] == _ENOUGH_VOTES:
                break
    return votes.most_common(1)[0][0] if votes else None


def customary_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The decimal mark where no number proves one: semicolons go with commas, unless a number has a point."""
    if delimiter != ";":
        return None
    numbers = "".join(cell for cell in cells if ("." in cell or "," in cell) and is_number(cell))
    return "," if numbers and "." not in numbers else None
