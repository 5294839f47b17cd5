"""‖u‖₂ ≤ Ω and ‖u‖∞ ≤ 1. The margin is the least Σr_j + Ω‖s − r‖₂ over r ≥ 0."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, sums
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.base import Counts, Norm, Size, Sizes
from rcli.norms.l2 import L2
from rcli.norms.linf import Linf


class BallBox(Norm):
    default_distribution = "bounded"

    def radius(self, size: Size, count: int, bounded: bool) -> float:
        return L2().radius(size, count, bounded) if bounded else min(size.omega, 1)

    def smallest(self, rho: float, size: Size, count: int, bounded: bool) -> Size | None:
        return size._replace(omega=min(rho, math.sqrt(count))) if bounded or rho <= 1 else None

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        # Spread what is left of the ball over the directions that haven't reached the box, until none passes it.
        full = np.zeros(len(s), bool)
        while True:
            left = np.sqrt(np.maximum(sizes.omega**2 - sums(owner, full, len(sizes)), 0))
            u = L2().extreme(np.where(full, 0, s), owner, replace(sizes, omega=left))
            if (u <= 1).all():
                return np.where(full, 1, u)
            full |= u > 1

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        box = (sizes.omega >= np.sqrt(np.bincount(s.owner, minlength=len(sizes))))[s.owner]
        ball = ~box & (sizes.omega <= 1)[s.owner]
        ones = np.ones(len(sizes))
        margins = [Linf().margin(shop, s[box], replace(sizes, omega=ones)), L2().margin(shop, s[ball], sizes)]
        s, group = s[~box & ~ball].normalised()
        total, r = shop.fresh(len(group)), shop.fresh(len(s))
        head = Terms.join([total, r.scaled(-1).moved(s.owner)])
        head = head.scaled(1 / sizes.omega[group.owner][head.row])
        cones = Constraints.new(len(group), Kind.Q, size=group.count + 1)
        shop.builder.add_cones(cones, [head], Terms.join([shop.absolute(s), r.scaled(-1)]))
        return Terms.join([*margins, group.margins(total, ones)])

    def table4(self, n: int, count: Array) -> Counts:
        return 2 * count + 1, 3 * count, 1

    def table2(self, count: Array) -> Counts:
        return count, count, 1
