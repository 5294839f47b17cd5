"""‖u‖_p ≤ Ω for 1 < p < ∞. With q = p/(p − 1), ‖s‖_q ≤ y is r_j^(1/q)·y^(1/p) ≥ s_j and Σr_j ≤ y."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, Terms, maxima, sums
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.ball import Ball
from rcli.norms.base import Counts, Size, Sizes


class Lp(Ball):
    parameters = ("p",)

    def order(self, size: Size) -> float:
        return size.p

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        p = sizes.p[owner]
        u = (s / np.maximum(maxima(owner, s, len(sizes)), 1e-300)[owner]) ** (1 / (p - 1))
        return sizes.omega[owner] * u / np.maximum(sums(owner, u**p, len(sizes)), 1)[owner] ** (1 / p)

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        margins = []
        for p in np.unique(sizes.p[s.owner]).tolist():
            part, group = s[sizes.p[s.owner] == p].collated(p / (p - 1)).normalised()
            y, r = shop.fresh(len(group)), shop.fresh(len(part))
            cones = Constraints.new(len(part), Kind.POW, size=3, weights=shop.builder.weights_index((p - 1, 1.0)))
            shop.builder.add_cones(cones, [r, y.pick(part.owner), shop.signed(part)])
            shop.builder.add(Constraints.new(len(group), Kind.GE), y, r.scaled(-1).moved(part.owner))
            margins.append(group.margins(y, sizes.omega))
        return Terms.join(margins)

    def table4(self, n: int, count: Array) -> Counts:
        # The paper has no column for lp. This is the form above without collating, less its power cones.
        return count + 1, 1, 0

    def table2(self, count: Array) -> Counts:
        return count, 1, 0
