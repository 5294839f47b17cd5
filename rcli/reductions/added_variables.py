"""Variables that a reduction or a form adds, and their units."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Terms, power_of_two
from formats.builder import Builder

# Solvers drop coefficients below 1e-9, so added variables are scaled to keep theirs above this.
SMALLEST_SCALE = 2.0**-20


def new_variables(builder: Builder, count: int, lower: Floats | float = 0) -> Terms:
    """Row k is the kth new variable."""
    return Terms.of(np.arange(count), builder.add_variables(count, lower=lower), 1)


def usable_scale(largest: Floats) -> Floats:
    """The unit for an added variable that stands for terms with coefficients up to `largest`."""
    return np.maximum(power_of_two(largest), SMALLEST_SCALE)
