"""‖u‖₂ ≤ Ω. The margin is Ω‖s‖₂: one variable and one cone."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, Terms, sums
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.ball import Ball
from rcli.norms.base import Counts, Size, Sizes


class L2(Ball):
    def order(self, size: Size) -> float:
        return 2

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        length = np.sqrt(sums(owner, s * s, len(sizes)))
        return s * (sizes.omega / np.where(length > 0, length, 1))[owner]

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        s, group = s.collated(2).normalised()
        y = shop.fresh(len(group))
        shop.builder.add_cones(Constraints.new(len(group), Kind.Q, size=group.count + 1), [y], shop.signed(s))
        return group.margins(y, sizes.omega)

    def table4(self, n: int, count: Array) -> Counts:
        return 1, 0, 1

    def table2(self, count: Array) -> Counts:
        return 0, 0, 1
