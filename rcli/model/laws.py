"""Draw errors from their stated law."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, mask
from rcli.model.uncertain import UncertainModel


def draw(model: UncertainModel, count: int, random: np.random.Generator) -> Floats:
    """Rows of ξ. A bounded z is uniform on [−1, 1], any other is normal, and a history gives its own rows."""
    bounded = bounded_errors(model)
    z = random.standard_normal((count, len(bounded)))
    z[:, bounded] = random.uniform(-1, 1, (count, int(bounded.sum())))
    errors = z @ model.errors.spread().T
    for fit in model.fits:
        rows = fit.table.rows
        if fit.use != "covariance" and rows is not None:
            errors[:, model.errors.columns_of(fit.table)] = rows[random.integers(len(rows), size=count)]
    return errors


def bounded_errors(model: UncertainModel) -> Flags:
    """Which z are bounded in every target that they move."""
    changes = model.errors.changes()
    bounded_set = np.array([each.bounded for each in model.sets], bool)
    unbounded = ~bounded_set[model.set_of][model.target_of_slot[changes.slot]]
    return ~mask(changes.error[unbounded], len(model.errors))
