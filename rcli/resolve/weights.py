"""The weights of a history's rows."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats
from formats.errors import InputError, suggestion
from formats.tables.table import DataTable
from rcli.model.errors import ErrorTable


def require_weights(table: DataTable, heading: str | None) -> None:
    """Refuse a table that lacks the weights which its source names."""
    if heading is not None and table.weights is None:
        hint = suggestion(heading, table.headings or []) or " Give the heading of the column with each row's weight."
        raise InputError(f"`weights` names '{heading}', which this table lacks.{hint}", table.path)


def shared_weights(tables: list[ErrorTable]) -> Floats | None:
    """Those of histories with the same rows. Any that has weights gives them to all."""
    weighted = [(table.path, table.weights) for table in tables if table.weights is not None]
    if not weighted:
        return None
    first_path, first = weighted[0]
    for path, weights in weighted[1:]:
        if not np.allclose(_shares(weights), _shares(first), rtol=1e-6, atol=0, equal_nan=True):
            message = f"Its rows are also those of {first_path}, but its weights differ. Keep `weights` on one of them."
            raise InputError(message, path)
    return first


def kept_weights(table: ErrorTable, kept: Flags) -> Floats | None:
    """The weights of these rows, scaled to sum to 1."""
    if table.weights is None:
        return None
    missing = np.flatnonzero(np.isnan(table.weights) & kept)
    if len(missing):
        row = f"'{table.index[missing[0]]}'" if table.index else f"number {missing[0] + 1}"
        raise InputError(f"The observation {row} has no weight. Give it one, or 0 if it need only be met.", table.path)
    if not table.weights[kept].any():
        raise InputError("The weights of the rows that are used are all zero. Give some a positive one.", table.path)
    return _shares(table.weights[kept])


def _shares(weights: Floats) -> Floats:
    largest = np.fmax.reduce(weights)
    if not largest > 0:
        return weights
    relative: Floats = weights / largest  # The sum of huge weights could overflow.
    return relative / float(np.nansum(relative))
