"""A table as its source holds it, before it is taken for a history or a covariance."""

from __future__ import annotations

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from formats.numerals import parse_number

GAPS = frozenset(
    ["", "na", "nan", "-nan", "n/a", "#n/a", "#na", "#nv", "<na>", "nat", "null", "none", "missing", "-", "–", "—", "."]
)
_MONTH = r"(?:jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*\.?"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:\d{{1,4}}([-/.])\d\d?\1\d{{1,4}}|\d{{4}}[-/ ]?[qwm]\d"
    rf"|\d{{4}}[-/]\d|\d\d?/\d{{4}}|q\d[-/ ]\d\d|\d\d?:\d\d|\d\d?\.?[-/ ]?{_MONTH}(?![a-z_])|{_MONTH}[-/ ]\d)",
    re.IGNORECASE,
)
_UNNAMED = re.compile(r"|Unnamed: \d+(_level_\d+)?|\.\.\.\d+")
_INDEX_NAME = re.compile(
    r"(date|time|date.?time|time.?stamp|year|quarter|month|week|weekday|day|hour|minute|period|index|idx|id|t|#|no\.?"
    r"|row|obs|observation|sample|scenario|datum|zeit|level_\d)( ?[(\[].*|[ _](utc|local|id|no\.?))?",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Grid:
    path: str
    headings: list[str] | None
    values: Array
    texts: dict[int, list[str]] = field(default_factory=dict)  # the cells of the columns that may name the rows
    faults: dict[int, InputError] = field(default_factory=dict)
    index: list[str] | None = None  # row names that are no column, as in a data frame
    lines: Array | None = None
    header_line: int | None = None
    inside: str = ""  # the HDF5 dataset
    epsilon: float = 0.0  # of a type narrower than a double
    printed: list[str] = field(default_factory=list)  # some of the numbers as they are written, with a point

    def error(self, message: str, row: int | None = None) -> InputError:
        """At a row, or else at the header."""
        line = self.header_line
        if row is not None and self.lines is not None:
            line = int(self.lines[row])
        elif row is not None:
            message = f"Row {row}{f' ({self.index[row]})' if self.index else ''}: {message}"
        return InputError(f"{self.inside}: {message}" if self.inside else message, self.path, line)

    def fault(self, row: int, column: int, cause: str) -> None:
        if column not in self.faults:
            heading = self.headings[column] if self.headings else ""
            name = f"The column '{heading}'" if heading else f"Column {column + (self.lines is not None)}"
            self.faults[column] = self.error(f"{name}: {cause}", row)

    def fault_infinities(self) -> None:
        infinite = np.isinf(self.values)
        if infinite.any():
            for column in np.flatnonzero(infinite.any(axis=0)).tolist():
                self.fault(int(infinite[:, column].argmax()), column, "This number is infinite. Mend it, or empty it.")
            self.values = np.where(infinite, np.nan, self.values)

    def keep_columns(self, kept: list[int]) -> None:
        if len(kept) == self.values.shape[1]:
            return
        adjacent = kept and kept[-1] - kept[0] == len(kept) - 1
        self.values = self.values[:, kept[0] : kept[-1] + 1] if adjacent else self.values[:, kept]
        self.headings = self.headings and [self.headings[at] for at in kept]
        self.texts = {new: self.texts[old] for new, old in enumerate(kept) if old in self.texts}
        self.faults = {new: self.faults[old] for new, old in enumerate(kept) if old in self.faults}

    def is_text(self, column: int) -> bool:
        return column in self.texts and column in self.faults and bool(np.isnan(self.values[:, column]).all())


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    try:
        return math.isfinite(float(cell)) and "_" not in cell
    except ValueError:
        return any(map(str.isdigit, cell[:3])) and any(_parses(cell, mark) for mark in ".,")


def _parses(cell: str, mark: str) -> bool:
    try:
        parse_number(cell, mark)
    except ValueError:
        return False
    return True


def is_word(cell: str) -> bool:
    return not (is_gap(cell) or is_number(cell) or is_date(cell))


def is_date(cell: str) -> bool:
    return bool(_DATE.match(cell)) and not is_number(cell)


def is_unnamed(heading: str) -> bool:
    return bool(_UNNAMED.fullmatch(heading))


def names_an_index(heading: str) -> bool:
    return is_unnamed(heading) or bool(_INDEX_NAME.fullmatch(heading))


def repeated(names: list[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if count > 1]
