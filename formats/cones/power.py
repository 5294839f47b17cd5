"""The power cone Π p_j^w_j ≥ ‖x‖ with p ≥ 0 and Σw = 1, and its dual, which has p_j/w_j for p_j."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats
from formats.cones.base import ByMembership, Cone


class Power(ByMembership):
    title = "power cone"

    @property
    def exponents(self) -> Floats:
        """The weights w, scaled to a sum of 1."""
        return np.array(self.weights) / sum(self.weights)

    @property
    def nonnegative(self) -> Flags:
        return np.arange(self.size) < len(self.weights)

    @property
    def center(self) -> Floats:
        return self.nonnegative.astype(float)

    def unit_exponents(self) -> sp.csr_array:
        bases = len(self.weights)
        return sp.csr_array(np.vstack([np.eye(bases), np.tile(self.exponents, (self.size - bases, 1))]))

    def contains(self, points: Floats) -> Flags:
        bases, tail = np.split(points, [len(self.weights)], axis=-1)
        mean = np.prod(self._scaled(bases) ** self.exponents, axis=-1)
        return (bases >= 0).all(axis=-1) & (mean >= np.linalg.norm(tail, axis=-1))

    def _scaled(self, bases: Floats) -> Floats:
        return bases

    def dual(self) -> Cone:
        return DualPower(self.size, self.weights)


class DualPower(Power):
    title = "dual power cone"

    def _scaled(self, bases: Floats) -> Floats:
        return bases / self.exponents

    def dual(self) -> Cone:
        return Power(self.size, self.weights)
