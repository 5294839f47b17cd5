"""Warn of single columns of a history that have other units than the rest, or the other sign."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Floats, Texts, groups
from formats.errors import and_more, located
from formats.names import decoded
from rcli.model.errors import ErrorTable
from rcli.resolve.scales import FACTORS, fitting_factor, odd_factors

_MOST_LISTED = 8  # labels in a message


def odd_column_warnings(table: ErrorTable, labels: Texts, values: Floats) -> Iterator[str]:
    """`labels` are those of the history's columns, and `values` their numbers in the model."""
    assert table.rows is not None
    count = len(table.rows)
    mean = table.rows.mean(axis=0) + values
    deviation = table.rows.std(axis=0, ddof=min(count - 1, 1))
    factors = np.ones(len(labels))
    for own in groups(table.scale_group):
        columns = own[table.holds_values[own]]
        # An item that is off as a whole has the warning about `scale`.
        if fitting_factor(mean[columns], deviation[columns] / np.sqrt(count), values[columns]) == 1:
            factors[columns] = odd_factors(mean[columns], deviation[columns], count, values[columns])
    for factor, cause in FACTORS.items():
        odd = np.flatnonzero(factors == factor)
        if not len(odd):
            continue
        names = [f"'{name}'" for name in decoded(labels[odd[:_MOST_LISTED]])]
        listed = ", ".join(names) + and_more(len(odd) - len(names) + 1)
        k = odd[0]
        message = (
            f"Unlike other columns, {names[0]} seems {cause}: it has the mean {mean[k]:.4g} and the standard deviation "
            f"{deviation[k]:.4g}, where the model has {values[k]:.4g}. If so, multiply {listed} by {factor:g} in the "
            "file, as `scale` would change all of the item's columns."
        )
        yield located(message, table.path, None)
