"""The exponential cone, the closure of t ≥ s·exp(r/s) with s > 0, and its dual. The order is (t, s, r)."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from formats.cones.base import ByMembership, Cone

# (t, s, r) is in the dual cone exactly if (t, −r, r − s) is in the cone.
DUAL_TO_PRIMAL = np.array([[1.0, 0, 0], [0, 0, -1], [0, -1, 1]])


class Exponential(ByMembership):
    title = "exponential cone"

    @property
    def center(self) -> Array:
        # The point where the barrier's gradient is its own negative. It lies inside the dual cone too.
        return np.array([1.290928, 0.805102, -0.827838])

    @property
    def nonnegative(self) -> Array:
        return np.array([True, True, False])

    def contains(self, points: Array) -> Array:
        t, s, r = np.moveaxis(points, -1, 0)
        return ((s > 0) & (t > 0) & (r <= s * np.log(t / s))) | ((s == 0) & (t >= 0) & (r <= 0))

    def eased(self, points: Array, allowance: Array) -> Array:
        low = np.moveaxis(points - allowance, -1, 0)
        high = np.moveaxis(points + allowance, -1, 0)
        return np.stack([high[0], np.clip(high[0] / np.e, low[1], high[1]), low[2]], axis=-1)  # s·ln(t/s) peaks at t/e

    def step_inward(self, allowance: Array) -> Array:
        """A point of the cone with each member within its allowance. Adding it helps every point."""
        t, s, r = np.moveaxis(allowance, -1, 0)
        excess = np.log(np.maximum(s / np.maximum(t, 1e-150), np.e))
        return np.stack([t, np.minimum(s, np.maximum(t, r / excess * (t > 0))), -r], axis=-1)

    def dual(self) -> Cone:
        return DualExponential(self.size)


class DualExponential(Exponential):
    title = "dual exponential cone"

    @property
    def nonnegative(self) -> Array:
        return np.array([True, False, False])

    def contains(self, points: Array) -> Array:
        return super().contains(points @ DUAL_TO_PRIMAL.T)

    def eased(self, points: Array, allowance: Array) -> Array:
        low = np.moveaxis(points - allowance, -1, 0)
        high = np.moveaxis(points + allowance, -1, 0)
        return np.stack([high[0], high[1], np.clip(-high[0], low[2], high[2])], axis=-1)  # r = −t allows the least s

    def step_inward(self, allowance: Array) -> Array:
        t, s, r = np.moveaxis(allowance, -1, 0)
        return np.stack([t, s, -np.minimum(r, t)], axis=-1)

    def dual(self) -> Cone:
        return Exponential(self.size)
