"""Turn the cells of a table into numbers, with one decimal mark for the whole of it."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable

import numpy as np

from formats.numerals import decimal_mark, parse_number
from formats.tables.grid import Grid, is_gap, is_number

_MARKS = {".": "point", ",": "comma"}


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of the first telling cells have."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("." in cell or "," in cell) and (mark := decimal_mark(cell)) and is_number(cell):
            votes[mark] += 1
            if votes[mark] == 100:
                break
    return votes.most_common(1)[0][0] if votes else None


class Numbers:
    """Reads cells one by one, and remembers what is wrong with each column."""

    def __init__(self, mark: str | None, delimiter: str = "") -> None:
        self.mark = mark
        # Between semicolons 1.234 may be whole, and between commas it may be a fraction whatever others are.
        self.doubts_point = (mark, delimiter) in ((None, ";"), (",", ","))
        self._causes: dict[int, tuple[int, str]] = {}
        self._percent: dict[int, list[int]] = defaultdict(list)

    def read(self, cell: str, row: int, column: int) -> float:
        """NaN for a gap, and for a cell that is no number."""
        if "_" not in cell and not ("." in cell and (self.mark == "," or self.doubts_point)):
            try:
                return float(cell.replace(",", ".") if self.mark == "," else cell)
            except ValueError:
                pass
        if is_gap(cell):
            return math.nan
        try:
            value = self._parse(cell)
        except ValueError as error:
            self._causes.setdefault(column, (row, str(error)))
            return math.nan
        if cell.endswith("%"):
            self._percent[column].append(row)
        return value

    def _parse(self, cell: str) -> float:
        own = decimal_mark(cell)
        if own and self.mark and own != self.mark and is_number(cell):
            raise ValueError(f"'{cell}' has a decimal {_MARKS[own]}, but others have a {_MARKS[self.mark]}. Use one.")
        if self.doubts_point and own is None and "." in cell:
            raise ValueError(
                f"'{cell}' could be a fraction or {cell.replace('.', '')}. Add a decimal, or drop the point."
            )
        return parse_number(cell, self.mark or own)

    def report(self, grid: Grid) -> None:
        for column, (row, cause) in self._causes.items():
            grid.fault(row, column, cause)
        for column, rows in self._percent.items():
            bare = np.abs(grid.values[:, column]) > 0  # Zero is the same either way.
            bare[rows] = False
            if bare.any():
                row = rows[0] if len(rows) < bare.sum() else int(bare.argmax())
                grid.fault(row, column, "Only some of its numbers have a percent sign. Give it to all or to none.")
        grid.fault_infinities()
