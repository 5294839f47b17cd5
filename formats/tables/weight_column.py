"""Take the column that `weights` names out of a history's data."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from formats.tables.grid import Grid
from formats.tables.long import LongColumns, from_long


def weight_column(grid: Grid, heading: str | None) -> int | None:
    """None if no column has this heading."""
    found = [at for at, each in enumerate(grid.headings or []) if heading and each == heading]
    if len(found) > 1:
        raise grid.error(f"The heading '{heading}' of the weights is repeated. Remove or rename one of them.")
    return found[0] if found else None


def without_column(grid: Grid, column: int) -> Grid:
    rest = replace(grid)
    rest.keep_columns([at for at in range(grid.values.shape[1]) if at != column])
    return rest


def checked_weights(grid: Grid, column: int) -> Floats:
    """As the table has them, with NaN in a gap."""
    if column in grid.faults:
        raise grid.faults[column]
    weights: Floats = grid.values[:, column].copy()
    if (weights < 0).any():
        row = int((weights < 0).argmax())
        raise grid.error(f"The weight {weights[row]:g} in '{grid.heading(column)}' is negative. Give 0 or more.", row)
    return weights


def from_long_with_weights(rest: Grid, columns: LongColumns, heading: str, weights: Floats) -> Grid:
    """`weights` has one for each row of `rest`. The result has them as its last column, one for each observation."""
    wide = from_long(rest, columns)
    values = rest.values.copy()
    values[:, columns.value] = weights
    by_label = from_long(replace(rest, values=values, warnings=[]), columns).values
    largest = np.fmax.reduce(by_label, axis=1)
    differs = np.fmin.reduce(by_label, axis=1) < largest
    if differs.any():
        message = f"The rows of one observation differ in '{heading}'. Give them all the weight of the observation."
        raise wide.error(message, int(differs.argmax()))
    return replace(wide, headings=[*(wide.headings or []), heading], values=np.column_stack([wide.values, largest]))
