"""Turn a transposed history, with a row for each label and a column for each observation, into a wide one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.tables.cells import is_error, is_number
from formats.tables.dates import is_date
from formats.tables.grid import Grid, names_an_index
from formats.tables.name_columns import NameColumn


def from_transposed(grid: Grid, label: NameColumn | None) -> Grid:
    """Without a column of labels, the result has no headings."""
    observations = _observations(grid, label)
    faulty = [at for at in observations if at in grid.faults]
    if faulty:
        raise grid.faults[faulty[0]]
    return replace(
        grid,
        headings=[label.distinct[code] for code in label.codes.tolist()] if label else None,
        values=np.ascontiguousarray(grid.values[:, observations].T),
        texts={},
        faults={},
        levels=[],
        index=[grid.heading(at) for at in observations] if grid.headings else None,
        lines=None if grid.lines is None else np.full(len(observations), grid.header_line or grid.lines[0]),
        observation="column",
    )


def _observations(grid: Grid, label: NameColumn | None) -> list[int]:
    """The columns but the labels', and but those on either side that only describe them."""
    label_at = -1 if label is None or label.at is None else label.at
    columns = [at for at in range(grid.values.shape[1]) if at != label_at]
    numbers_rows = {at for at in columns if at < label_at and names_an_index(grid.heading(at))}
    data = [at for at in columns if at not in numbers_rows and not _describes(grid, at)]
    if not data:
        raise grid.error("No column holds values. In the transposed `layout`, each column is an observation.")
    return [at for at in columns if data[0] <= at <= data[-1]]


def _describes(grid: Grid, at: int) -> bool:
    """Whether the column holds units or remarks, and is no observation whose cells are all bad."""
    heading = grid.heading(at)
    if not grid.is_text(at) or is_date(heading) or is_number(heading):
        return False
    return not any(is_number(cell) or is_error(cell) for cell in grid.texts[at])
