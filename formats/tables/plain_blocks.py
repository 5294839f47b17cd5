"""The fast path of a CSV table: NumPy reads each block of lines that holds only plain numbers and gaps."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from formats.tables.numbers import NumberParser

_USUAL_GAPS = ("NA", "#N/A", "null")  # NumPy reads NaN by itself.
_SWAP_MARKS = bytes.maketrans(b".,", b",.")


class Block(NamedTuple):
    values: Floats  # a row for each line; NaN in the columns of text
    texts: dict[int, list[str]]  # the cells of those columns


class PlainBlocks:
    """Reads the blocks of one table."""

    def __init__(self, delimiter: str, width: int, text_columns: list[int], parser: NumberParser) -> None:
        self.delimiter = delimiter
        self.width = width
        self.text_columns = text_columns
        self.parser = parser
        self._expects_gaps = False  # After a block with gaps, a first try without filling them is likely wasted.

    def read(self, text: str, lines: list[str]) -> Block | None:
        """The cells of a block, given as its text and as its lines. None if it must be read cell by cell."""
        if self.parser.point_is_ambiguous and "." in text:
            return None
        if self.parser.mark != ",":
            return self._read_with_points(lines)
        if self.delimiter == ",":
            return None
        block = self._read_with_points(swap_marks(text).removesuffix("\n").split("\n"))
        if block is None:
            return None
        texts = {at: list(map(swap_marks, cells)) for at, cells in block.texts.items()}
        return Block(block.values, texts)

    def _read_with_points(self, lines: list[str]) -> Block | None:
        block = None if self._expects_gaps else self._load(lines)
        if block is None:
            filled = self._fill_gaps(lines)
            self._expects_gaps = filled != lines
            block = self._load(filled)
            if block is not None and self._may_have_lost_a_name(block, lines):
                return None
        return block

    def _may_have_lost_a_name(self, block: Block, lines: list[str]) -> bool:
        """Whether a cell of text was filled in as a gap, though NA may be a label."""
        if not any("nan" in cells for cells in block.texts.values()):
            return False
        text = "\n".join(lines)
        return any(gap in text for gap in _USUAL_GAPS)

    def _load(self, lines: list[str]) -> Block | None:
        has_blank_line = not all(lines) or lines[0].isspace()
        ends_in_open_quote = '"' in lines[-1] and lines[-1].count('"') % 2 == 1
        if has_blank_line or ends_in_open_quote:
            return None
        texts: dict[int, list[str]] = {at: [] for at in self.text_columns}
        try:
            values = np.loadtxt(
                lines,
                delimiter=None if self.delimiter == " " else self.delimiter,
                comments=None,
                quotechar='"',
                converters={at: _collector(cells) for at, cells in texts.items()},
                ndmin=2,
            )
        except ValueError:
            return None
        return Block(values, texts) if values.shape == (len(lines), self.width) else None

    def _fill_gaps(self, lines: list[str]) -> list[str]:
        """The lines with nan for the usual gaps, in every column but the first."""
        text = "\n".join(lines) + "\n"
        if self.delimiter != " ":
            text = _fill_empty_cells(text, self.delimiter)
        for gap in _USUAL_GAPS:
            if gap[0] in text:
                text = _fill_named_gaps(text, self.delimiter, gap)
        return text[:-1].split("\n")


def swap_marks(text: str) -> str:
    """The text with commas for its points, and points for its commas."""
    return text.encode().translate(_SWAP_MARKS).decode()


def _collector(cells: list[str]) -> Callable[[str], float]:
    """A converter for `loadtxt` that appends each cell to `cells` and gives NaN."""

    def collect(cell: str) -> float:
        cell = cell.strip()
        if cell.startswith('"'):
            raise ValueError  # NumPy doesn't see a quote that follows a space.
        cells.append(cell)
        return math.nan

    return collect


def _fill_empty_cells(text: str, delimiter: str) -> str:
    data = text.encode()
    codes = np.frombuffer(data, np.uint8)
    is_delimiter = codes == ord(delimiter)
    ends_cell = is_delimiter[1:] | (codes[1:] == ord("\n"))
    empty = (np.flatnonzero(is_delimiter[:-1] & ends_cell) + 1).tolist()
    pieces = [data[start:end] for start, end in zip([0, *empty], [*empty, len(data)], strict=True)]
    return b"nan".join(pieces).decode()


def _fill_named_gaps(text: str, delimiter: str, gap: str) -> str:
    # The pattern starts with the gap and looks back for the delimiter, as `re` finds a literal start quickly.
    delimiter = re.escape(delimiter)
    return re.sub(f"{gap}(?<={delimiter}{gap})(?=[{delimiter}\n])", "nan", text)
