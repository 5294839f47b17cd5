"""Turn the cells of a table into numbers, with one decimal mark for the whole of it."""

from __future__ import annotations

import math
from collections import defaultdict

import numpy as np

from formats.numerals import decimal_mark, parse_number
from formats.tables.cells import is_gap, is_number
from formats.tables.grid import Grid

_MARK_NAMES = {".": "point", ",": "comma"}


def doubtful_comma(cell: str) -> str:
    fraction = cell.replace(",", ".")
    whole = cell.replace(",", "")
    return f"'{cell}' could be {fraction} or {whole}. Write one of those, or give the table's `decimal`."


def doubtful_point(cell: str) -> str:
    whole = cell.replace(".", "")
    return f"'{cell}' could be a fraction or {whole}. Add a digit, drop the point, or give the table's `decimal`."


class NumberParser:
    """Parses cells one by one, and remembers what is wrong with each column."""

    def __init__(self, mark: str | None, delimiter: str = "") -> None:
        """Give the delimiter only where the mark was inferred, as it then bears on what a point may be."""
        self.mark = mark
        # Between semicolons 1.234 may be whole, and between commas it may be a fraction whatever others are.
        self.point_is_ambiguous = (mark, delimiter) in ((None, ";"), (",", ","))
        self._point_is_decimal = mark != "," and not self.point_is_ambiguous
        self._first_faults: dict[int, tuple[int, str]] = {}  # by column: the row and the cause
        self._percent_rows: dict[int, list[int]] = defaultdict(list)  # by column

    def parse(self, cell: str, row: int, column: int) -> float:
        """The cell's value. NaN for a gap, and for a cell that is no number."""
        if "_" not in cell and (self._point_is_decimal or "." not in cell):  # `float` would read 1_000.
            try:
                return float(cell.replace(",", ".") if self.mark == "," else cell)
            except ValueError:
                pass
        if is_gap(cell):
            return math.nan
        try:
            value = self._parse_formatted(cell)
        except ValueError as error:
            self._first_faults.setdefault(column, (row, str(error)))
            return math.nan
        if cell.endswith("%"):
            self._percent_rows[column].append(row)
        return value

    def _parse_formatted(self, cell: str) -> float:
        """A number that `float` can't be trusted with. A ValueError's message names the cause and the cure."""
        own_mark = decimal_mark(cell)
        if own_mark and self.mark and own_mark != self.mark and is_number(cell):
            own = _MARK_NAMES[own_mark]
            usual = _MARK_NAMES[self.mark]
            raise ValueError(f"'{cell}' has a decimal {own}, but the table's mark is a {usual}. Use one.")
        if self.point_is_ambiguous and own_mark is None and "." in cell:
            raise ValueError(doubtful_point(cell))
        if self.mark is None and own_mark is None and "," in cell and is_number(cell):
            raise ValueError(doubtful_comma(cell))
        return parse_number(cell, self.mark or own_mark)

    def record_faults(self, grid: Grid) -> None:
        """Tell the grid, which holds the parsed values, which of its columns can't be used."""
        for column, (row, cause) in self._first_faults.items():
            grid.fault(row, column, cause)
        for column, rows in self._percent_rows.items():
            without_sign = np.abs(grid.values[:, column]) > 0  # Zero is the same either way.
            without_sign[rows] = False
            if without_sign.any():
                odd_row = rows[0] if len(rows) < without_sign.sum() else int(without_sign.argmax())
                grid.fault(odd_row, column, "Only some of its numbers have a percent sign. Give it to all or to none.")
        grid.fault_infinities()
