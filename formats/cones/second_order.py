"""The second-order cone t ≥ ‖x‖ and its rotation 2pq ≥ ‖x‖², p, q ≥ 0."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from formats.cones.base import Cone

HALF_ROOT = float(np.sqrt(0.5))


class SecondOrder(Cone):
    title = "second-order cone"
    heads = 1

    @property
    def center(self) -> Array:
        return np.where(self.nonnegative, 1 / np.sqrt(self.heads), 0.0)

    @property
    def nonnegative(self) -> Array:
        return np.arange(self.size) < self.heads

    @property
    def alpha(self) -> float:
        return float(np.sqrt(2))

    @property
    def rank(self) -> int:
        return 2

    def upright(self, points: Array) -> Array:
        """The points as members of the plain cone. This map is orthogonal and its own inverse."""
        return points

    def _frame(self, center: Array) -> tuple[Array, Array]:
        """The upright center scaled to determinant 1, and the scale taken out."""
        v = self.upright(center)
        spread = np.linalg.norm(v[..., 1:], axis=-1, keepdims=True)
        scale = np.sqrt((v[..., :1] - spread) * (v[..., :1] + spread))
        return v / scale, scale

    def depth(self, points: Array, center: Array) -> Array:
        # The Lorentz boost that takes the center to (1, 0, ...) keeps the precision that a quadratic formula loses.
        x = self.upright(points)
        v, scale = self._frame(center)
        head = v[..., :1] * x[..., :1] - (v[..., 1:] * x[..., 1:]).sum(axis=-1, keepdims=True)
        tail = x[..., 1:] - v[..., 1:] * (x[..., :1] + head) / (1 + v[..., :1])
        return (head[..., 0] - np.linalg.norm(tail, axis=-1)) / scale[..., 0]

    def unit_norms(self, centers: Array) -> Array:
        v, scale = self._frame(centers)
        norms = np.abs(v) + np.sqrt(v**2 + 1)
        norms[..., : self.heads] = self._head_norms(v)
        return norms / scale

    def _head_norms(self, v: Array) -> Array:
        return v[..., :1] + np.linalg.norm(v[..., 1:], axis=-1, keepdims=True)

    def gradient(self, points: Array) -> Array:
        x = self.upright(points)
        slope = -x / np.maximum(np.linalg.norm(x[..., 1:], axis=-1, keepdims=True), 1e-150)
        slope[..., 0] = 1
        return self.upright(slope)

    def needed_members(self, touched: Array, center: Array) -> tuple[Array, Array]:
        always = np.flatnonzero(center)
        directions = np.unique(touched[0])
        keys = np.union1d(touched[0] * self.size + touched[1], (directions[:, None] * self.size + always).ravel())
        return keys // self.size, keys % self.size

    def square_norm(self, directions: Any, center: Array) -> float:
        # In the Jordan algebra r² = (‖r‖², 2·r0·r1). The boost is applied without filling in the sparse rows.
        turn = sp.block_diag([self.upright(np.eye(self.heads)), sp.eye_array(self.size - self.heads)], format="csr")
        r = directions @ turn
        v, scale = self._frame(center)
        sign = np.where(np.arange(self.size) == 0, 1.0, -1.0)
        head = r @ (sign * v)
        determinant = (r * r) @ sign
        mixed = r.T @ head
        cross = mixed[1:] - v[1:] * (mixed[0] + head @ head) / (1 + v[0])
        return float((2 * head @ head - determinant.sum() + 2 * np.linalg.norm(cross)) / scale[0] ** 2)


class Rotated(SecondOrder):
    title = "rotated second-order cone"
    heads = 2

    def unit_exponents(self) -> sp.csr_array:
        return sp.csr_array(np.vstack([np.eye(2), np.full((self.size - 2, 2), 0.5)]))

    def upright(self, points: Array) -> Array:
        turned = np.array(points, float)
        turned[..., 0] = HALF_ROOT * (points[..., 0] + points[..., 1])
        turned[..., 1] = HALF_ROOT * (points[..., 0] - points[..., 1])
        return turned

    def _head_norms(self, v: Array) -> Array:
        return 2 * self.upright(v)[..., 1::-1]
