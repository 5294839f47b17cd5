"""The columns of a table that may hold labels or keys, and not values."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formats.arrays import Floats, Indices
from formats.tables.cells import is_gap, is_number
from formats.tables.dates import are_dates
from formats.tables.grid import Grid
from formats.tables.spreadsheet import from_text

_LABEL_HEADING = re.compile(r"labels?|names?|variable|parameter|constraint|series|item", re.IGNORECASE)
_VALUE_HEADING = re.compile(r"values?|val|obs_value|wert|valeur|valor", re.IGNORECASE)
_PROBED_CELLS = 100  # So many show what kind of cells a column has.
_WIDEST_LONG = 12  # In a table with more columns, only the first can hold names that are numbers.


@dataclass(eq=False)
class NameColumn:
    heading: str
    at: int | None  # among the grid's columns; None for a level of a frame's index
    source: list[str] | Floats  # its cells, or whole numbers

    @cached_property
    def _coded(self) -> tuple[list[str], Indices]:
        if isinstance(self.source, list):
            numbers: dict[str, int] = {}
            codes = [numbers.setdefault(cell, len(numbers)) for cell in self.source]
            return list(map(from_text, numbers)), np.array(codes, int)
        distinct, inverse = np.unique(self.source, return_inverse=True)
        return ["" if number != number else f"{number:.0f}" for number in distinct.tolist()], inverse

    @property
    def distinct(self) -> list[str]:
        return self._coded[0]

    @property
    def codes(self) -> Indices:
        """For each row, the place of its cell in `distinct`."""
        return self._coded[1]

    def cell(self, row: int) -> str:
        return self.distinct[self.codes[row]]

    def head(self, count: int) -> NameColumn:
        return NameColumn(self.heading, self.at, self.source[:count])

    @cached_property
    def _probed(self) -> list[str]:
        return [cell for cell in self.distinct[:_PROBED_CELLS] if not is_gap(cell)]

    @property
    def holds_numbers(self) -> bool:
        return 2 * sum(map(is_number, self._probed)) > len(self._probed)

    @property
    def holds_dates(self) -> bool:
        """Not counting numbers that may be years."""
        return not self.holds_numbers and are_dates(self._probed)

    @property
    def holds_words(self) -> bool:
        return not self.holds_numbers and not self.holds_dates


def names_labels(heading: str) -> bool:
    return bool(_LABEL_HEADING.fullmatch(heading))


def names_values(heading: str) -> bool:
    return bool(_VALUE_HEADING.fullmatch(heading))


def name_columns(grid: Grid) -> list[NameColumn]:
    """The levels of the grid's index, and its columns of text or of whole numbers."""
    found = [NameColumn(heading, None, cells) for heading, cells in grid.levels]
    width = grid.values.shape[1]
    for at in range(width):
        heading = grid.heading(at)
        if names_values(heading):
            continue
        may_hold_numbers = bool(grid.headings) and (at == 0 or width <= _WIDEST_LONG)
        if at in grid.texts and at in grid.faults:
            found.append(NameColumn(heading, at, grid.texts[at]))
        elif may_hold_numbers and at not in grid.faults and _are_whole(grid.values[:, at]):
            found.append(NameColumn(heading, at, grid.texts.get(at) or grid.values[:, at]))
    return found


def _are_whole(values: Floats) -> bool:
    filled = values[~np.isnan(values)]
    return len(filled) > 0 and bool((filled == np.rint(filled)).all())
