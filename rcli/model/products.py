"""Products of variables whose coefficients are uncertain."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from formats.arrays import Indices, Table


@dataclass(eq=False)
class Products(Table):
    """In a problem of n variables, the column n + k of a change stands for x[i[k]]·x[j[k]], with i ≥ j."""

    i: Indices = field(default_factory=lambda: np.zeros(0, int))
    j: Indices = field(default_factory=lambda: np.zeros(0, int))
