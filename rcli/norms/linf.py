"""‖u‖∞ ≤ Ω. The margin is Ω·Σs_j, which needs nothing but |x| where the sign of x is unknown."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.ball import Ball
from rcli.norms.base import Counts, Size, Sizes


class Linf(Ball):
    default_omega = 1.0
    default_distribution = "bounded"

    def order(self, size: Size) -> float:
        return np.inf

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        return sizes.omega[owner]

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        s = s.collated(1)
        return shop.absolute(replace(s, weight=s.weight * sizes.omega[s.owner])).moved(s.owner)

    def table4(self, n: int, count: Array) -> Counts:
        return n + 1, 2 * n + 1, 0

    def table2(self, count: Array) -> Counts:
        return 0, 1, 0
