"""Notice a CSV table that was cut off inside its last number."""

from __future__ import annotations

import re

import numpy as np

from formats.tables.cells import is_number
from formats.tables.grid import Grid

_COMPARED_LINES = 30
_ROWS_TO_SHOW_DECIMALS = 3
_ROWS_TO_SHOW_LENGTH = 5
_USUAL_SHORTFALL = 2  # An intact number may be this many characters shorter than its neighbours by chance.


def check_last_number(grid: Grid, data: bytes, start: int, delimiter: str) -> None:
    """Fault the last column if the file has no last line end and its last number is shorter than those above.

    The rows of the grid are in `data`, from the offset `start` on.
    """
    if data.endswith(b"\n"):
        return
    rows, columns = grid.values.shape
    tail_start = max(start, len(data) - _COMPARED_LINES * len(data) // rows)
    lines = data[tail_start:].decode(errors="ignore").split("\n")[-_COMPARED_LINES:]
    *above, last = (line.rpartition(delimiter)[2] for line in lines if line)
    if rows >= _COMPARED_LINES:
        above = above[1:]  # The tail may start inside this one.
    above = [cell for cell in above if is_number(cell)]
    if is_number(last) and (_lacks_decimals(last, above) or _lacks_digits(last, above, grid)):
        cause = f"The file ends in '{last}', which looks cut off. If it is whole, add a line end after it."
        grid.fault(rows - 1, columns - 1, cause)


def _lacks_decimals(last: str, above: list[str]) -> bool:
    """Whether the numbers above all have the same count of decimals, two or more, and the last has fewer."""
    counts = {_decimals(cell) for cell in above}
    if len(above) < _ROWS_TO_SHOW_DECIMALS or len(counts) > 1:
        return False
    usual = counts.pop()
    return usual > 1 and _decimals(last) < usual


def _lacks_digits(last: str, above: list[str], grid: Grid) -> bool:
    """Whether the last number is much shorter than all those above, or shorter and less than half as large."""
    if len(above) < _ROWS_TO_SHOW_LENGTH:
        return False
    shortfall = min(map(len, above)) - len(last)
    sizes = np.abs(grid.values[:, -1])
    is_smallest_by_far = not (sizes[:-1] <= 2 * sizes[-1]).any()
    return shortfall > _USUAL_SHORTFALL or (shortfall > 0 and is_smallest_by_far)


def _decimals(cell: str) -> int:
    found = re.search(r"[.,](\d*)", cell)
    return len(found[1]) if found else 0
