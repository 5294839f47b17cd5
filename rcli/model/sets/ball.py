"""The shape of every set: a ball that a box may cut, {u : ‖u‖_order ≤ radius and ‖u‖∞ ≤ box}."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table, maxima, ranks, sums


@dataclass(eq=False)
class Balls(Table):
    """One for each owner. Methods take the slopes of all owners at once, sorted by `owner`."""

    order: Array
    radius: Array
    box: Array

    def support(self, slope: Array, owner: Array) -> Array:
        """max {slope·u : u in the ball}"""
        return sums(owner, slope * self.extreme(slope, owner), len(self))

    def extreme(self, slope: Array, owner: Array) -> Array:
        """The u that attains `support`."""
        size = np.abs(slope)
        u = np.zeros(len(slope))
        for order in np.unique(self.order).tolist():
            chosen = (self.order == order)[owner]
            if order == np.inf:
                u[chosen] = np.minimum(self.radius, self.box)[owner[chosen]]
            elif order == 1:
                u[chosen] = self._largest_first(size[chosen], owner[chosen])
            else:
                u[chosen] = self._in_proportion(size[chosen], owner[chosen], order)
        return u * np.sign(slope)

    def _largest_first(self, size: Array, owner: Array) -> Array:
        """Spend the radius on the steepest slopes, filling each up to the box."""
        place = np.empty(len(size), int)
        place[np.lexsort((-size, owner))] = ranks(owner)
        most = np.minimum(self.box, self.radius)[owner]
        return np.clip(self.radius[owner] - place * most, 0, most)

    def _in_proportion(self, size: Array, owner: Array, p: float) -> Array:
        """Hölder's u_j ∝ size_j^(1/(p − 1)). Those past the box stay at it, and the others share what is left."""
        count = len(self)
        box = self.box[owner]
        full = np.zeros(len(size), bool)
        left = self.radius
        while True:
            free = np.where(full, 0, size)
            u = (free / np.maximum(maxima(owner, free, count), 1e-300)[owner]) ** (1 / (p - 1))
            u *= (left / np.maximum(sums(owner, u**p, count), 1) ** (1 / p))[owner]
            if (u <= box).all():
                return np.where(full, box, u)
            full |= u > box
            spent = sums(owner[full], (box[full] / self.radius[owner[full]]) ** p, count)
            left = self.radius * np.maximum(1 - spent, 0) ** (1 / p)
