"""A table as its source holds it, before it is taken for a history or a covariance."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from formats.arrays import Floats, Indices
from formats.errors import InputError

Level = tuple[str, list[str]]  # a heading and its cells

_UNNAMED = re.compile(r"|Unnamed: \d+(_level_\d+)?|\.\.\.\d+")  # empty, or as pandas and R fill it in
_INDEX_NAME = re.compile(
    r"(date|time|date.?time|time.?stamp|year|quarter|month|week|weekday|day|hour|minute|period|index|idx|id|t|#|no\.?"
    r"|row|obs|observation|sample|scenario|run|trial|key|datum|zeit|jahr|monat|level_\d)"
    r"( ?[(\[].*|[ _](utc|local|id|no\.?))?",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Grid:
    path: str
    headings: list[str] | None
    values: Floats
    texts: dict[int, list[str]] = field(default_factory=dict)  # the cells of the columns that may name the rows
    faults: dict[int, InputError] = field(default_factory=dict)  # why a column can't be used
    index: list[str] | None = None  # row names that are no column, as in a data frame
    levels: list[Level] = field(default_factory=list)  # the same names, apart for each level of the frame's index
    lines: Indices | None = None  # of the rows, in a text file
    header_line: int | None = None
    inside: str = ""  # the HDF5 dataset
    epsilon: float = 0.0  # the machine epsilon of a type narrower than a double
    printed: list[str] = field(default_factory=list)  # some of the numbers as they are written, with a point
    observation: str = "row"  # what one is in the source: a row or a column
    summaries: list[str] = field(default_factory=list)  # the keys of the rows that were left out as such
    warnings: list[str] = field(default_factory=list)

    def heading(self, column: int) -> str:
        return self.headings[column] if self.headings else ""

    def warn(self, message: str, row: int | None = None) -> None:
        self.warnings.append(str(self.error(message, row)))

    def error(self, message: str, row: int | None = None) -> InputError:
        """An error located at a row, or else at the header."""
        line = self.header_line
        if row is not None and self.lines is not None:
            line = int(self.lines[row])
        elif row is not None:
            name = f" ({self.index[row]})" if self.index else ""
            message = f"{self.observation.capitalize()} {row}{name}: {message}"
        if self.inside:
            message = f"{self.inside}: {message}"
        return InputError(message, self.path, line)

    def fault(self, row: int, column: int, cause: str) -> None:
        """Record why a column can't be used, unless it has a fault already."""
        if column in self.faults:
            return
        heading = self.heading(column)
        number = column if self.lines is None else column + 1  # Arrays count from 0, and text files from 1.
        name = f"The column '{heading}'" if heading else f"Column {number}"
        self.faults[column] = self.error(f"{name}: {cause}", row)

    def fault_infinities(self) -> None:
        """Fault each column that has an infinite value, and make that value a gap."""
        infinite = np.isinf(self.values)
        if infinite.any():
            for column in np.flatnonzero(infinite.any(axis=0)).tolist():
                self.fault(int(infinite[:, column].argmax()), column, "This number is infinite. Mend it, or empty it.")
            self.values = np.where(infinite, np.nan, self.values)

    def keep_columns(self, kept: list[int]) -> None:
        if len(kept) == self.values.shape[1]:
            return
        adjacent = kept and kept[-1] - kept[0] == len(kept) - 1
        self.values = (
            self.values[:, kept[0] : kept[-1] + 1] if adjacent else self.values[:, kept]
        )  # A slice is no copy.
        self.headings = self.headings and [self.headings[at] for at in kept]
        self.texts = {new: self.texts[old] for new, old in enumerate(kept) if old in self.texts}
        self.faults = {new: self.faults[old] for new, old in enumerate(kept) if old in self.faults}

    def is_text(self, column: int) -> bool:
        """Whether the column holds text and no number."""
        return column in self.texts and column in self.faults and bool(np.isnan(self.values[:, column]).all())


def is_unnamed(heading: str) -> bool:
    return bool(_UNNAMED.fullmatch(heading))


def names_an_index(heading: str) -> bool:
    """Whether the heading is one that dates or row numbers usually have."""
    return is_unnamed(heading) or bool(_INDEX_NAME.fullmatch(heading))


def repeated(names: list[str]) -> list[str]:
    """The names that occur more than once."""
    return [name for name, count in Counter(names).items() if count > 1]
