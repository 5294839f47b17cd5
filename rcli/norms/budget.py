"""‖u‖₁ ≤ ΓΩ and ‖u‖∞ ≤ Ω. The margin is Ω(Γp + Σr_j), with p + r_j ≥ s_j and p, r ≥ 0."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.magnitudes import Magnitudes, Workshop
from rcli.norms.base import Counts, Norm, Size, Sizes
from rcli.norms.l1 import L1, places
from rcli.norms.linf import Linf


class Budget(Norm):
    sized_by = "gamma"
    parameters = ("gamma",)
    default_omega = 1.0
    default_distribution = "bounded"

    def radius(self, size: Size, count: int, bounded: bool) -> float:
        reach = size.omega * size.gamma
        if bounded and size.omega >= 1:
            return math.inf if size.gamma >= count / size.omega else reach / math.sqrt(count)
        return min(size.omega, reach / math.sqrt(count))

    def smallest(self, rho: float, size: Size, count: int, bounded: bool) -> Size | None:
        if bounded and size.omega >= 1:
            return size._replace(gamma=min(rho * math.sqrt(count), count) / size.omega)
        return size._replace(gamma=rho * math.sqrt(count) / size.omega) if 0 < size.omega >= rho else None

    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        return sizes.omega[owner] * np.clip(sizes.gamma[owner] - places(s, owner), 0, 1)

    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        box = (sizes.gamma >= np.bincount(s.owner, minlength=len(sizes)))[s.owner]
        diamond = ~box & (sizes.gamma <= 1)[s.owner]
        margins = [
            Linf().margin(shop, s[box], sizes),
            L1().margin(shop, s[diamond], replace(sizes, omega=sizes.omega * sizes.gamma)),
        ]
        s, group = s[~box & ~diamond].normalised()
        p, r = shop.fresh(len(group)), shop.fresh(len(s))
        shop.builder.add(Constraints.new(len(s), Kind.GE), p.pick(s.owner), r, shop.absolute(s).scaled(-1))
        total = Terms.join([p.scaled(sizes.gamma[group.owner]), r.moved(s.owner)])
        return Terms.join([*margins, group.margins(total, sizes.omega)])

    def table4(self, n: int, count: Array) -> Counts:
        return 2 * count + 2, 4 * count + 2, 0

    def table2(self, count: Array) -> Counts:
        return count + 1, 2 * count + 2, 0
