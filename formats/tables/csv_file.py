"""Read a CSV table in blocks: NumPy takes the plain ones, and the others go cell by cell."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from formats.tables.grid import Grid, is_gap, is_number, is_word
from formats.tables.layout import Layout, find_layout
from formats.tables.numbers import Numbers, proven_mark
from formats.tables.spreadsheet import from_text
from formats.tables.totals import is_summary
from formats.text import normalise

_BLOCK = 1 << 16  # bytes; small, so that an odd cell slows few rows
_QUOTED_COMMA = re.compile(rb'"[-+\d. ]+,[\d.,]*\d[-+eE\d]* ?%?"')
_LONG_ROW = "This row has more cells than the header. Name each column, and quote a number that has a comma."


def read_grid(path: str, content: bytes, labels: int | None, square: bool) -> Grid:
    data = normalise(content, path)
    return _Reader(path, data, find_layout(data, path, labels, square), square).read()


class _Reader:
    def __init__(self, path: str, data: bytes, layout: Layout, square: bool) -> None:
        self.path = path
        self.data = data
        self.layout = layout
        self.square = square
        self.delimiter = layout.delimiter
        sample = layout.rows
        self.start = 0
        for _ in range(layout.skipped):
            self.start = data.index(b"\n", self.start) + 1
        usual = sorted(len(row.cells) for row in sample)[len(sample) // 2]
        self.named = len(layout.header) if layout.header else max(usual, _last_width(data, self.start, layout, square))
        self.width = max(self.named, usual)
        self.first = min(next(at for at, cell in enumerate(row.cells) if cell) for row in sample)
        numeric = {at for at in range(self.width) if any(is_number(row.cell(at)) for row in sample)}
        self.needed = 0 if square else min(max(numeric, default=0) + 1, self.named)
        # The first column may name the rows, so its text is kept even where it is numbers.
        self.texts: dict[int, list[str]] = {
            at: []
            for at in range(self.width)
            if at == self.first or (at not in numeric and (not self._heading(at) or self._has_words(at)))
        }
        self.numbers = self._numbers()
        self.lines: list[int] = []
        self.gappy = False

    def _heading(self, at: int) -> str:
        header = self.layout.header or []
        return header[at] if at < len(header) else ""

    def _has_words(self, at: int) -> bool:
        return not all(is_gap(row.cell(at)) for row in self.layout.rows)

    def _numbers(self) -> Numbers:
        mark = proven_mark(cell for row in self.layout.rows for cell in row.cells)
        if mark is None:
            if self.delimiter == ",":
                doubt = self.data.find(b'"', self.start) >= 0 and bool(_QUOTED_COMMA.search(self.data, self.start))
            else:
                doubt = any(
                    self.data.find(sign, self.start) >= 0 for sign in (b",." if self.delimiter == ";" else b",")
                )
            if doubt:
                mark = proven_mark(
                    cell for line, text in self._blocks() for _, row in self._rows(text, line) for cell in row
                )
        if mark is None and self.delimiter == ";":
            numbers = "".join(cell for row in self.layout.rows for cell in row.cells if is_number(cell))
            if "," in numbers and "." not in numbers:  # Where nothing else tells, semicolons go with decimal commas.
                mark = ","
        return Numbers(mark, self.delimiter)

    def _spans(self) -> Iterator[str]:
        """Whole rows, also where a quoted cell has several lines."""
        data = self.data
        start = self.start
        while start < len(data):
            end = data.find(b"\n", start + _BLOCK) + 1 or len(data)
            quotes = data.count(b'"', start, end) if data.find(b'"', start, end) >= 0 else 0
            while quotes % 2 and end < len(data):
                end, before = data.find(b"\n", end) + 1 or len(data), end
                quotes += data.count(b'"', before, end)
            yield data[start:end].decode()
            start = end

    def _blocks(self) -> Iterator[tuple[int, str]]:
        line = self.layout.skipped + 1
        for text in self._spans():
            yield line, text
            line += text.count("\n")

    def _rows(self, text: str, line: int) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(text + "\n"), delimiter=self.delimiter, skipinitialspace=True)
        done = 0
        last = text.count("\n") + 1
        try:
            for row in reader:
                if reader.line_num == last and row and row[-1].endswith("\n"):
                    raise csv.Error("a quote is never closed")
                yield line + done, [cell.strip() for cell in row]
                done = reader.line_num
        except csv.Error as error:
            raise InputError(f"This is not valid CSV: {error}. Check the quotes.", self.path, line + done) from None

    def read(self) -> Grid:
        values = np.empty((0, self.width))
        line = self.layout.skipped + 1
        for text in self._spans():
            done = len(self.lines)
            lines = text.removesuffix("\n").split("\n")
            block = self._plain(text, lines, line)
            if block is None:
                block = self._careful(text, line)
            if len(self.lines) > len(values):
                # Pages that are never written cost nothing, so the guess is generous.
                guess = len(block) * (len(self.data) - self.start) // len(text) if not done else 0
                most = min(guess * 5 // 4, 2 * len(self.data) // self.width)
                values, old = np.empty((max(most, 2 * len(self.lines)), self.width)), values
                values[:done] = old[:done]
            values[done : len(self.lines)] = block
            line += len(lines)
        return self._grid(values[: len(self.lines)])

    def _plain(self, text: str, lines: list[str], line: int) -> Array | None:
        """A block of plain numbers and gaps, or None."""
        if self.numbers.doubts_point and "." in text:
            return None
        if self.numbers.mark == ",":
            if self.delimiter == ",":
                return None
            lines = _swap_marks(text).removesuffix("\n").split("\n")
        found = None if self.gappy else self._load(lines)
        if found is None:
            filled = self._fill_gaps(lines)
            self.gappy = filled != lines
            found = self._load(filled)
        if found is None:
            return None
        block, texts = found
        if self.numbers.mark == ",":
            texts = {at: list(map(_swap_marks, cells)) for at, cells in texts.items()}
        # Blank rows, remarks and totals are for the careful reading.
        if np.isnan(block).all(axis=1).any() and self.width > len(texts):
            return None
        first = texts[self.first]
        if any(cell.startswith("#") or (not cell and self.width == len(texts)) for cell in first):
            return None
        for at, cells in texts.items():
            self.texts[at] += cells
        self.lines += range(line, line + len(lines))
        return block

    def _load(self, lines: list[str]) -> tuple[Array, dict[int, list[str]]] | None:
        texts: dict[int, list[str]] = {at: [] for at in self.texts}
        if not all(lines) or lines[0].isspace() or ('"' in lines[-1] and lines[-1].count('"') % 2):
            return None
        try:
            block = np.loadtxt(
                lines,
                delimiter=None if self.delimiter == " " else self.delimiter,
                comments=None,
                quotechar='"',
                converters={at: _keeper(cells) for at, cells in texts.items()},
                ndmin=2,
            )
        except ValueError:
            return None
        return (block, texts) if block.shape == (len(lines), self.width) else None

    def _fill_gaps(self, lines: list[str]) -> list[str]:
        """Write nan for the usual gaps, in every column but the first."""
        mark = self.delimiter
        text = "\n".join(lines) + "\n"
        if mark != " ":
            text = _empty_cells(text, mark)
        for gap in ("NA", "#N/A", "null"):
            if gap[0] in text:
                text = _named_gaps(text, mark, gap)
        return text[:-1].split("\n")

    def _careful(self, text: str, line: int) -> Array:
        rows = []
        read = self.numbers.read
        for at, cells in self._rows(text, line):
            if not any(cells) or self._is_remark(cells):
                continue
            if any(cells[self.named :]) or (len(cells) > self.width and cells[self.named - 1] and self._padded):
                raise InputError(_LONG_ROW, self.path, at)
            if len(cells) < self.needed and not any(map(is_summary, cells)):
                message = f"This row has {len(cells)} of {self.named} cells, so it may be cut off. Mend or remove it."
                raise InputError(message, self.path, at)
            cells = (cells + [""] * self.width)[: self.width]
            for column, kept in self.texts.items():
                kept.append(cells[column])
                cells[column] = "nan"
            row = len(self.lines)
            rows.append([read(cell, row, column) if cell else math.nan for column, cell in enumerate(cells)])
            self.lines.append(at)
        return np.array(rows).reshape(-1, self.width)

    @property
    def _padded(self) -> bool:
        return self.layout.header is not None and not self.layout.header[-1]

    def _is_remark(self, cells: list[str]) -> bool:
        lead = cells[self.first] if self.first < len(cells) else ""
        if lead.startswith("# ") and not any(map(is_number, cells[1:])):
            return True
        alone = sum(map(bool, cells)) == 1 and is_word(lead)
        if self.width == 1:
            return alone and lead.startswith("# ")
        # In a column of numbers, one word is rather a bad cell than a footnote.
        return alone and (len(cells) == 1 or " " in lead or self.square)

    def _grid(self, values: Array) -> Grid:
        header = self.layout.header
        lines = np.array(self.lines, int)
        headings = header and [from_text(" ".join(self._heading(at).split("\n"))) for at in range(self.width)]
        grid = Grid(self.path, headings, values, self.texts, lines=lines, header_line=self.layout.header_line)
        if not len(values):
            raise grid.error("There are no rows under the header.")
        for at in range(self.named, self.width):
            held = [not is_gap(cell) for cell in self.texts[at]] if at in self.texts else ~np.isnan(values[:, at])
            if np.any(held):
                raise grid.error(_LONG_ROW, int(np.argmax(held)))
        for at, cells in self.texts.items():
            self._read_texts(grid, at, cells)
        self.numbers.report(grid)
        self._check_end(grid)
        cells = [cell for row in self.layout.rows for cell in row.cells[self.first + 1 : 50] if is_number(cell)]
        grid.printed = list(map(_swap_marks, cells)) if self.numbers.mark == "," else cells
        blank = [at for at, cells in self.texts.items() if not self._heading(at) and all(map(is_gap, cells))]
        if header is None:  # Only the margins go, as labels count the columns between them.
            blank = [at for at in blank if not any(self.texts[at]) and not self.first < at < self.needed]
        grid.keep_columns([at for at in range(self.width) if at not in blank])
        return grid

    def _read_texts(self, grid: Grid, at: int, cells: list[str]) -> None:
        held = [row for row in range(min(len(cells), 1000)) if not is_gap(cells[row])]
        if held and not any(is_number(cells[row]) for row in held):
            grid.fault(held[0], at, f"'{cells[held[0]][:60]}' is not a number.")
            return
        names_rows = not self._heading(at) or at == self.first
        grid.values[:, at] = [
            math.nan if names_rows and cell[:1].isalpha() and is_summary(cell) else self.numbers.read(cell, row, at)
            for row, cell in enumerate(cells)
        ]

    def _check_end(self, grid: Grid) -> None:
        """A file without a last line end may have been cut inside its last number."""
        if self.data.endswith(b"\n"):
            return
        tail = self.data[max(self.start, len(self.data) - 30 * len(self.data) // len(grid.values)) :]
        *others, last = (
            line.rpartition(self.delimiter)[2] for line in tail.decode(errors="ignore").split("\n")[-30:] if line
        )
        others = [cell for cell in others[len(grid.values) > 29 :] if is_number(cell)]
        if not is_number(last) or len(others) < 3:
            return
        places = {_decimals(cell) for cell in others}
        above = grid.values[:-1, -1]
        short = min(map(len, others)) - len(last)
        outside = not (np.abs(above) <= 2 * abs(grid.values[-1, -1])).any()
        if (len(places) == 1 and _decimals(last) < min(places) and max(places) > 1) or (
            len(others) >= 5 and short > 0 and (short > 2 or outside)
        ):
            cause = f"The file ends in '{last}', which looks cut off. If it is whole, add a line end after it."
            grid.fault(len(grid.values) - 1, self.width - 1, cause)


def _last_width(data: bytes, start: int, layout: Layout, square: bool) -> int:
    """The width of a triangle with no header shows only in its last row."""
    if not square:
        return 0
    last = data[max(data.rstrip().rfind(b"\n") + 1, start) :].decode().strip()
    return len(next(csv.reader([last], delimiter=layout.delimiter, skipinitialspace=True)))


def _keeper(cells: list[str]) -> Callable[[str], float]:
    def keep(cell: str) -> float:
        cell = cell.strip()
        if cell.startswith('"'):
            raise ValueError  # NumPy doesn't see a quote that follows a space.
        cells.append(cell)
        return math.nan

    return keep


def _empty_cells(text: str, delimiter: str) -> str:
    codes = np.frombuffer(text.encode(), np.uint8)
    marks = codes == ord(delimiter)
    ends = (np.flatnonzero(marks[:-1] & (marks[1:] | (codes[1:] == ord("\n")))) + 1).tolist()
    data = codes.tobytes()
    return b"nan".join([data[low:high] for low, high in zip([0, *ends], [*ends, len(data)], strict=True)]).decode()


def _named_gaps(text: str, delimiter: str, gap: str) -> str:
    mark = re.escape(delimiter)
    return re.sub(f"{gap}(?<={mark}{gap})(?=[{mark}\n])", "nan", text)


_SWAP = bytes.maketrans(b".,", b",.")


def _swap_marks(text: str) -> str:
    return text.encode().translate(_SWAP).decode()


def _decimals(cell: str) -> int:
    found = re.search(r"[.,](\d*)", cell)
    return len(found[1]) if found else 0
