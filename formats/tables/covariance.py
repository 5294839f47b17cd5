"""Take a table for a covariance."""

from __future__ import annotations

from formats.tables.grid import Grid
from formats.tables.history import wrong_label_count
from formats.tables.square import row_order, symmetric, take_row_labels
from formats.tables.table import DataTable


def as_covariance(grid: Grid, labels: tuple[str, ...] | None) -> DataTable:
    """A symmetric matrix without gaps or faults, under `labels` if given."""
    take_row_labels(grid)
    columns = grid.values.shape[1]
    if labels is not None and len(labels) != columns:
        raise wrong_label_count(grid, labels, columns)
    order = row_order(grid, labels)
    if labels is not None:
        grid.headings = list(labels)
    return symmetric(grid, order)
