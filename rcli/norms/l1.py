"""‖u‖₁ ≤ Ω. The margin is Ω·max s_j: one variable, and a row or two for each variable of the constraint."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, maxima, ranks
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.ball import Ball
from rcli.norms.base import Counts, Size, Sizes


def places(s: Array, owner: Array) -> Array:
    """Each s_j's place among its owner's, with 0 for the largest."""
    place = np.empty(len(s), int)
    place[np.lexsort((-s, owner))] = ranks(owner)
    return place


class L1(Ball):
    def order(self, size: Size) -> float:
        return 1

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        return sizes.omega[owner] * (places(s, owner) == 0)

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        s, group = s.collated(np.inf).normalised()
        constant = s.atom == CONSTANT
        y = shop.fresh(len(group), lower=maxima(s.owner[constant], s.weight[constant], len(group)))
        s = s[~constant]
        sign = shop.sign[s.atom]
        for side in (1, -1):
            part = s[sign != -side]
            rows = Constraints.new(len(part), Kind.GE)
            shop.builder.add(rows, y.pick(part.owner), shop.signed(part).scaled(-side))
        return group.margins(y, sizes.omega)

    def table4(self, n: int, count: Array) -> Counts:
        return 1, 2 * n + 1, 0

    def table2(self, count: Array) -> Counts:
        return 0, count, 0
