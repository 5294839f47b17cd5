"""Keep a spreadsheet's totals and averages from passing for observations."""

from __future__ import annotations

import re

import numpy as np

from formats.arrays import Array
from formats.tables.grid import Grid, is_gap, is_word

_TOTAL = r"(?:grand |sub-?)?totals?|totale|totaal|sum|summe|somme|suma|gesamt\w*"
_MEAN = r"mean|average|avg|mittelwert|durchschnitt|moyenne|promedio"
_OTHER = r"median|min|max|minimum|maximum|count|std|sd|st(?:d|andard)?[. ]*dev\w*|var|variance"
_SUMMARY = re.compile(rf"(?:\w+ )?(?:({_TOTAL}|{_MEAN})|{_OTHER})(?:[ :.(].*)?", re.IGNORECASE)


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell))


def drop_totals(grid: Grid, index: set[int]) -> None:
    """Leave out the rows that are surely summaries, and refuse a last row that may be one."""
    data = [at for at in range(grid.values.shape[1]) if at not in grid.faults and at not in index]
    dropped: set[int] = set()
    columns = [*grid.texts.values(), *filter(None, [grid.index])]
    for cells in [cells for at, cells in grid.texts.items() if at in index or not at] + columns[len(grid.texts) :]:
        named = [row for row, cell in enumerate(cells) if not cell[-1:].isdigit() or " " in cell[:12]]
        named = [row for row in named if cells[row][:1].isalpha() and is_summary(cells[row])]
        others = [cell for cell in cells[:100] if not is_summary(cell)]
        end = len(cells)
        while end - 1 in named:
            end -= 1
        if any(others) and not any(map(is_word, others)):  # Among dates or numbers, such a word names no observation.
            dropped.update(named)
            continue
        sure = [row for row in range(end, len(cells)) if _summarises(grid.values[:end, data], grid.values[row, data])]
        if sure:
            dropped.update(range(end, len(cells)))
        for row in named:
            if row >= end and not sure and (found := _SUMMARY.fullmatch(cells[row])) and found[1]:
                raise grid.error(f"The row '{cells[row]}' looks like a summary. Remove it, or rename it.", row)
    if dropped:
        kept = np.delete(np.arange(len(grid.values)), sorted(dropped))
        grid.values = grid.values[: len(kept)] if min(dropped) == len(kept) else grid.values[kept]
        grid.lines = None if grid.lines is None else grid.lines[kept]
        for cells in columns:
            cells[:] = [cells[row] for row in kept.tolist()]
    if grid.lines is not None:
        _check_last_row(grid, data)


def _check_last_row(grid: Grid, data: list[int]) -> None:
    """A total may have no name, or one in another language."""
    values = grid.values
    names = next((cells for at, cells in grid.texts.items() if at not in data), None)
    odd = bool(names and len(names) > 2 and (is_gap(names[-1]) or is_word(names[-1])))
    odd = odd and names is not None and not is_gap(names[-2]) and (is_gap(names[-1]) or not is_word(names[-2]))
    if not odd and (len(values) < 4 or len(values) * len(data) < 8):
        return
    last = np.nan_to_num(values[-1, data])
    chance = np.count_nonzero(last) < 4 and not (last % 1).any()  # Small whole numbers of both signs may just add up.
    if not odd and chance and (np.abs(values[:-1, data]) >= np.abs(last)).any():
        return
    # A few columns tell, and all of a long history would take time.
    if _summarises(values[:-1, data[:8]], values[-1, data[:8]], mean=odd):
        cause = f"This row is the sum{' or the mean' if odd else ''} of those above it."
        raise grid.error(f"{cause} Remove it, or move it up if it is an observation.", len(values) - 1)


def _summarises(above: Array, row: Array, mean: bool = True) -> bool:
    held = ~np.isnan(row)
    above = above[:, held]
    row = row[held]
    if not row.any() or len(above) < 2:
        return False
    total = np.nansum(above, axis=0)
    count = np.maximum((~np.isnan(above)).sum(axis=0), 1)
    if np.allclose(row, total, rtol=1e-3 if mean or len(row) > 2 else 1e-6, atol=0):
        return True
    return mean and np.allclose(row, total / count, rtol=5e-3, atol=0)
