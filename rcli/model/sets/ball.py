"""The shape of every set: a ball that a box may cut, {u : ‖u‖_order ≤ radius and ‖u‖∞ ≤ box}."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Floats, Indices, Table, maxima, ranks, sums
from rcli.model.sets.base import Ball

_SMALLEST_SLOPE = 1e-300  # stands in for a slope of zero in a division


@dataclass(eq=False)
class Balls(Table):
    """One for each owner. Methods take the slopes of all owners at once, sorted by `owner`."""

    order: Floats
    radius: Floats
    box: Floats

    def ball(self, owner: int) -> Ball:
        return Ball(float(self.order[owner]), float(self.radius[owner]), float(self.box[owner]))

    def support(self, slope: Floats, owner: Indices) -> Floats:
        """The support function of each ball: max {slope·u : u in the ball}."""
        return sums(owner, slope * self.extreme(slope, owner), len(self))

    def extreme(self, slope: Floats, owner: Indices) -> Floats:
        """The u that attains `support`."""
        s = np.abs(slope)
        u = np.zeros(len(slope))
        for order in np.unique(self.order).tolist():
            chosen = (self.order == order)[owner]
            if order == np.inf:
                u[chosen] = np.minimum(self.radius, self.box)[owner[chosen]]
            elif order == 1:
                u[chosen] = self._largest_first(s[chosen], owner[chosen])
            else:
                u[chosen] = self._in_proportion(s[chosen], owner[chosen], order)
        return u * np.sign(slope)

    def _largest_first(self, s: Floats, owner: Indices) -> Floats:
        """For the order 1: spend the radius on the largest s_j first, filling each u_j up to the box."""
        rank = np.empty(len(s), int)  # how many of the same owner come before
        rank[np.lexsort((-s, owner))] = ranks(owner)
        most = np.minimum(self.box, self.radius)[owner]
        return np.clip(self.radius[owner] - rank * most, 0, most)

    def _in_proportion(self, s: Floats, owner: Indices, p: float) -> Floats:
        """For the order p: Hölder's u_j ∝ s_j^(1/(p − 1)).

        A u_j that passes the box stays at it, and the others share the radius (radius^p − Σ box^p)^(1/p) that is left.
        """
        count = len(self)
        box = self.box[owner]
        at_box = np.zeros(len(s), bool)
        radius_left = self.radius
        while True:
            free = np.where(at_box, 0, s)
            largest = np.maximum(maxima(owner, free, count), _SMALLEST_SLOPE)
            u = (free / largest[owner]) ** (1 / (p - 1))
            norm = np.maximum(sums(owner, u**p, count), 1) ** (1 / p)  # The largest u_j is 1, unless all are 0.
            u *= (radius_left / norm)[owner]
            if (u <= box).all():
                return np.where(at_box, box, u)
            at_box |= u > box
            spent = sums(owner[at_box], (box[at_box] / self.radius[owner[at_box]]) ** p, count)
            radius_left = self.radius * np.maximum(1 - spent, 0) ** (1 / p)
