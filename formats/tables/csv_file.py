"""Read a CSV table of numbers in blocks: NumPy takes the plain ones, and the others go cell by cell."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from formats.arrays import Floats
from formats.errors import InputError
from formats.tables.cells import is_gap, is_number, is_word
from formats.tables.csv_layout import CsvLayout, find_layout
from formats.tables.csv_text import CsvText, Row, customary_mark, proven_mark, read_rows, split_lines, trial_rows
from formats.tables.dialect import DETECTED, Dialect
from formats.tables.expected import Expected
from formats.tables.grid import Grid, names_an_index
from formats.tables.name_columns import names_labels
from formats.tables.numbers import NumberParser
from formats.tables.plain_blocks import Block, PlainBlocks, swap_marks
from formats.tables.spreadsheet import from_text
from formats.tables.summary_keys import is_summary
from formats.tables.truncation import check_last_number

_BLOCK = 1 << 16  # bytes; small, so that an odd cell slows few rows
_PROBED_ROWS = 1000  # A column with no number among so many rows is text.
_PRINTED_COLUMNS = 50  # So many show how many digits the table's writer kept.
_QUOTED_COMMA = re.compile(rb'"[-+\d. ]+,[\d.,]*\d[-+eE\d]* ?%?"')  # a number such as "1,5"
_LONG_ROW = "This row has more cells than the header. Name each column, and quote a number that has a comma."


def read_grid(path: str, content: bytes, expected: Expected, dialect: Dialect = DETECTED) -> Grid:
    """The table in a file's content."""
    text = CsvText(content, path)
    layout = find_layout(text, expected, dialect)
    grid = _GridReader(text, layout, expected.square, dialect.decimal).read()
    if layout.doubt:
        grid.warn(layout.doubt, 0)
    if expected.header is None and not expected.square:
        _warn_of_repeated_header(grid)
    return grid


def _warn_of_repeated_header(grid: Grid) -> None:
    """Files that were joined repeat their header, and one of whole numbers would pass for data."""
    columns = [at for at, heading in enumerate(grid.headings or []) if heading]
    if not columns or not all(grid.heading(at).isdecimal() for at in columns):
        return
    repeats = (grid.values[:, columns] == [float(grid.heading(at)) for at in columns]).all(axis=1)
    if repeats.any():
        message = "This row repeats the header, and is read as data. Remove it, or give `header: true` if it is data."
        grid.warn(message, int(repeats.argmax()))


class _GridReader:
    def __init__(self, text: CsvText, layout: CsvLayout, square: bool, decimal: str | None) -> None:
        self.text = text
        self.layout = layout
        self.square = square
        self.start = text.offset_after(layout.skipped)

        sample = layout.sample
        median_length = sorted(len(row.cells) for row in sample)[len(sample) // 2]
        if layout.header:
            self.header_width = len(layout.header)
        elif square:  # The width of a triangle shows only in its last row.
            self.header_width = max(median_length, self._length_of_last_row())
        else:
            self.header_width = median_length
        self.width = max(self.header_width, median_length)  # Rows may end in empty cells.
        self.first_column = min(next(at for at, cell in enumerate(row.cells) if cell) for row in sample)
        numeric = {at for at in range(self.width) if any(is_number(row.cell(at)) for row in sample)}
        self.least_length = 0 if square else min(max(numeric, default=0) + 1, self.header_width)

        text_columns = [
            at for at in range(self.width) if self._may_name_rows(at) or (at not in numeric and self._is_text(at))
        ]
        self.parser = NumberParser(decimal) if decimal else NumberParser(self._decimal_mark(), layout.delimiter)
        self.plain_blocks = PlainBlocks(layout.delimiter, self.width, text_columns, self.parser)
        self.texts: dict[int, list[str]] = {at: [] for at in text_columns}
        self.lines: list[int] = []  # of the rows read so far

    def _length_of_last_row(self) -> int:
        data = self.text.data
        start = max(data.rstrip().rfind(b"\n") + 1, self.start)
        rows = trial_rows([data[start:].decode().strip()], self.layout.delimiter)
        return next((len(row.cells) for row in rows), 0)

    def _heading(self, at: int) -> str:
        header = self.layout.header or []
        return header[at] if at < len(header) else ""

    def _may_name_rows(self, at: int) -> bool:
        """Such a column's text is kept even where it is numbers."""
        heading = self._heading(at)
        return at == self.first_column or (bool(heading) and (names_an_index(heading) or names_labels(heading)))

    def _is_text(self, at: int) -> bool:
        """Whether a column with no number in the sample is text. One with a heading and only gaps may get numbers."""
        return not self._heading(at) or not all(is_gap(row.cell(at)) for row in self.layout.sample)

    def _decimal_mark(self) -> str | None:
        sample = self.layout.sample_cells()
        mark = proven_mark(sample)
        if mark is None and self._mark_matters():
            mark = proven_mark(self._all_cells())
        return mark or customary_mark(sample, self.layout.delimiter)

    def _mark_matters(self) -> bool:
        """Whether the data has a comma or a point that could be read in two ways. If not, the search is spared."""

        def holds(character: bytes) -> bool:
            return self.text.data.find(character, self.start) >= 0

        if self.layout.delimiter == ",":
            return holds(b'"') and bool(_QUOTED_COMMA.search(self.text.data, self.start))
        if self.layout.delimiter == ";":
            return holds(b",") or holds(b".")
        return holds(b",")

    def _all_cells(self) -> Iterator[str]:
        line = self.layout.skipped + 1
        for text in self.text.blocks(self.start, _BLOCK):
            for row in self._rows(text, line):
                yield from row.cells
            line += text.count("\n")

    def _rows(self, text: str, line: int) -> Iterator[Row]:
        return read_rows(split_lines(text), self.layout.delimiter, self.text.path, line)

    def read(self) -> Grid:
        values = np.empty((0, self.width))
        line = self.layout.skipped + 1
        for text in self.text.blocks(self.start, _BLOCK):
            done = len(self.lines)
            lines = text.removesuffix("\n").split("\n")
            block = self._read_plain(text, lines, line)
            if block is None:
                block = self._read_cells(text, line)
            if len(self.lines) > len(values):
                earlier = values[:done]
                values = np.empty((self._rows_to_allocate(done, len(text)), self.width))
                values[:done] = earlier
            values[done : len(self.lines)] = block
            line += len(lines)
        return self._grid(values[: len(self.lines)])

    def _rows_to_allocate(self, rows_before: int, block_size: int) -> int:
        """Twice the rows so far. After the first block, a guess at all: pages that are never written cost nothing."""
        doubled = 2 * len(self.lines)
        if rows_before:
            return doubled
        size = len(self.text.data)
        expected = len(self.lines) * (size - self.start) // block_size
        generous = min(expected * 5 // 4, 2 * size // self.width)  # A triangle's first rows are its shortest.
        return max(generous, doubled)

    def _read_plain(self, text: str, lines: list[str], line: int) -> Floats | None:
        """The values of a block that starts at `line`, by NumPy. None if it must be read cell by cell."""
        block = self.plain_blocks.read(text, lines)
        if block is None or self._has_row_without_data(block):
            return None
        for at, cells in block.texts.items():
            self.texts[at] += cells
        self.lines += range(line, line + len(lines))
        return block.values

    def _has_row_without_data(self, block: Block) -> bool:
        """Whether a row may be blank or a remark."""
        leading_cells = block.texts[self.first_column]
        if len(block.texts) == self.width:
            has_blank = not all(leading_cells)
        else:
            has_blank = bool(np.isnan(block.values).all(axis=1).any())
        return has_blank or any(cell.startswith("#") for cell in leading_cells)

    def _read_cells(self, text: str, line: int) -> Floats:
        """The values of a block that starts at `line`, cell by cell."""
        values = []
        parse = self.parser.parse
        for row in self._rows(text, line):
            if not any(row.cells) or self._is_remark(row):
                continue
            self._check_length(row)
            cells = (row.cells + [""] * self.width)[: self.width]
            for column, texts in self.texts.items():
                texts.append(cells[column])
                cells[column] = "nan"
            number = len(self.lines)
            values.append([parse(cell, number, column) if cell else math.nan for column, cell in enumerate(cells)])
            self.lines.append(row.first_line)
        return np.array(values).reshape(-1, self.width)

    def _is_remark(self, row: Row) -> bool:
        """Whether the row is a comment or a footnote."""
        leading = row.cell(self.first_column)
        if leading.startswith("# ") and not any(map(is_number, row.cells[1:])):
            return True
        if self.width == 1 or row.filled > 1 or not is_word(leading):
            return False
        # In a column of numbers, one word is rather a bad cell than a footnote.
        return len(row.cells) == 1 or " " in leading or self.square

    def _check_length(self, row: Row) -> None:
        cells = row.cells
        header = self.layout.header
        # If the header ends in a delimiter, a row with one cell too many only fills the nameless last column.
        header_is_padded = header is not None and not header[-1]
        is_shifted = header_is_padded and len(cells) > self.width and cells[self.header_width - 1]
        if is_shifted or any(cells[self.header_width :]):
            raise InputError(_LONG_ROW, self.text.path, row.first_line)
        if len(cells) < self.least_length and not any(map(is_summary, cells)):
            message = f"This row has {len(cells)} of {self.header_width} cells, so it may be cut off."
            raise InputError(f"{message} Mend or remove it.", self.text.path, row.first_line)

    def _grid(self, values: Floats) -> Grid:
        headings = None
        if self.layout.header is not None:
            headings = [from_text(self._heading(at).replace("\n", " ")) for at in range(self.width)]
        lines = np.array(self.lines, int)
        grid = Grid(self.text.path, headings, values, self.texts, lines=lines, header_line=self.layout.header_line)
        if not len(values):
            raise grid.error("There are no rows under the header.")
        self._refuse_cells_past_header(grid)
        for at in self.texts:
            self._parse_text_column(grid, at)
        self.parser.record_faults(grid)
        check_last_number(grid, self.text.data, self.start, self.layout.delimiter)
        grid.printed = self._printed_numbers()
        grid.keep_columns([at for at in range(self.width) if not self._is_blank_column(at)])
        return grid

    def _refuse_cells_past_header(self, grid: Grid) -> None:
        """NumPy's blocks haven't been through `_check_length`."""
        for at in range(self.header_width, self.width):
            if at in self.texts:
                filled = np.array([not is_gap(cell) for cell in self.texts[at]])
            else:
                filled = ~np.isnan(grid.values[:, at])
            if filled.any():
                raise grid.error(_LONG_ROW, int(filled.argmax()))

    def _parse_text_column(self, grid: Grid, at: int) -> None:
        """Fill in the values of a column that was kept as text, or fault it if it has none."""
        cells = self.texts[at]
        filled = [row for row, cell in enumerate(cells[:_PROBED_ROWS]) if not is_gap(cell)]
        if filled and not any(is_number(cells[row]) for row in filled):
            grid.fault(filled[0], at, f"'{cells[filled[0]][:60]}' is not a number.")
            return
        names_rows = not self._heading(at) or self._may_name_rows(at)
        grid.values[:, at] = [
            math.nan if names_rows and cell[:1].isalpha() and is_summary(cell) else self.parser.parse(cell, row, at)
            for row, cell in enumerate(cells)
        ]

    def _printed_numbers(self) -> list[str]:
        """Some of the numbers as they are written, but with a decimal point."""
        columns = slice(self.first_column + 1, _PRINTED_COLUMNS)
        numbers = [cell for row in self.layout.sample for cell in row.cells[columns] if is_number(cell)]
        return list(map(swap_marks, numbers)) if self.parser.mark == "," else numbers

    def _is_blank_column(self, at: int) -> bool:
        if at not in self.texts or self._heading(at):
            return False
        if self.layout.header is not None:
            return all(map(is_gap, self.texts[at]))
        # Only the margins go, as labels count the columns between them.
        is_margin = not self.first_column < at < self.least_length
        return is_margin and not any(self.texts[at])
