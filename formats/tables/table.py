"""A history or a covariance, once it has been read."""

from __future__ import annotations

from dataclasses import dataclass, field

from formats.arrays import Floats
from formats.errors import InputError


@dataclass(eq=False)
class DataTable:
    """A row for each observation; for a covariance, a symmetric matrix with its rows in the order of its columns."""

    path: str
    headings: list[str] | None  # None for a bare array
    values: Floats  # NaN in a gap
    index: list[str] | None = None  # the rows' dates or names
    skippable: set[int] = field(default_factory=set)  # columns that look like an index or a date: no warning if unused
    faults: dict[int, InputError] = field(default_factory=dict)  # why a column can't be used
    rounding: Floats | float = 0.0  # of a covariance: how far each cell may be off, given its printed digits
    layout: str = "wide"  # of a history, as its source holds it
    summaries: list[str] = field(default_factory=list)  # the keys of the rows that were left out as such
    weights: Floats | None = None  # of a history's rows, as it gives them; their column has lost its heading
    warnings: list[str] = field(default_factory=list)
