"""The exponential cone, the closure of t ≥ s·exp(r/s) with s > 0, and its dual. The order is (t, s, r)."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats
from formats.cones.base import TINY, ByMembership, Cone

# (t, s, r) is in the dual cone exactly if (t, −r, r − s) is in the cone.
DUAL_TO_PRIMAL = np.array([[1.0, 0, 0], [0, 0, -1], [0, -1, 1]])


class Exponential(ByMembership):
    title = "exponential cone"

    @property
    def center(self) -> Floats:
        # The point where the barrier's gradient is its own negative. It lies inside the dual cone too.
        return np.array([1.290928, 0.805102, -0.827838])

    @property
    def nonnegative(self) -> Flags:
        return np.array([True, True, False])

    def contains(self, points: Floats) -> Flags:
        t, s, r = np.moveaxis(points, -1, 0)
        regular = (s > 0) & (t > 0) & (r <= s * np.log(t / s))
        in_the_limit = (s == 0) & (t >= 0) & (r <= 0)
        return regular | in_the_limit

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        _, least_s, r = np.moveaxis(points - allowance, -1, 0)
        t, most_s, _ = np.moveaxis(points + allowance, -1, 0)
        s = np.clip(t / np.e, least_s, most_s)  # s·ln(t/s) peaks at t/e.
        return np.stack([t, s, r], axis=-1)

    def step_inward(self, allowance: Floats) -> Floats:
        """A point of the cone with each member within its allowance. Adding it helps every point."""
        t, s, r = np.moveaxis(allowance, -1, 0)
        # (t, s', −r) is in the cone if s'·ln(s'/t) ≤ r. That holds for s' ≤ t, and for s' ≤ min(s, r / ln(s/t)).
        log_ratio = np.log(np.maximum(s / np.maximum(t, TINY), np.e))
        most_s = np.maximum(t, r / log_ratio * (t > 0))
        return np.stack([t, np.minimum(s, most_s), -r], axis=-1)

    def dual(self) -> Cone:
        return DualExponential(self.size)


class DualExponential(Exponential):
    title = "dual exponential cone"

    @property
    def nonnegative(self) -> Flags:
        return np.array([True, False, False])

    def contains(self, points: Floats) -> Flags:
        return super().contains(points @ DUAL_TO_PRIMAL.T)

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        _, _, least_r = np.moveaxis(points - allowance, -1, 0)
        t, s, most_r = np.moveaxis(points + allowance, -1, 0)
        r = np.clip(-t, least_r, most_r)  # r = −t allows the least s.
        return np.stack([t, s, r], axis=-1)

    def step_inward(self, allowance: Floats) -> Floats:
        t, s, r = np.moveaxis(allowance, -1, 0)
        return np.stack([t, s, -np.minimum(r, t)], axis=-1)

    def dual(self) -> Cone:
        return Exponential(self.size)
