"""The second-order cone t ≥ ‖x‖ and its rotation 2pq ≥ ‖x‖², p, q ≥ 0.

The members t, or p and q, are the heads, and x is the tail. Write a point of the plain cone as x = (x₀, x₁), with
det x = x₀² − ‖x₁‖². For a center v with det v = 1, the Lorentz boost that takes v to (1, 0) takes x to

    head = v₀x₀ − v₁·x₁,    tail = x₁ − v₁(x₀ + head)/(1 + v₀),

and the eigenvalues of x as seen from v are head ± ‖tail‖.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices
from formats.cones.base import TINY, Cone, Kind

HALF_ROOT = float(np.sqrt(0.5))


def head_counts(kind: Indices) -> Indices:
    """The number of heads of cones of these kinds: two if rotated, and otherwise one."""
    return np.where(kind == Kind.QR, 2, 1)


class SecondOrder(Cone):
    title = "second-order cone"
    heads = 1

    @property
    def center(self) -> Floats:
        return np.where(self.nonnegative, 1 / np.sqrt(self.heads), 0.0)

    @property
    def nonnegative(self) -> Flags:
        return np.arange(self.size) < self.heads

    @property
    def alpha(self) -> float:
        return float(np.sqrt(2))

    @property
    def rank(self) -> int:
        return 2

    def upright(self, points: Floats) -> Floats:
        """The points as members of the plain cone. This map is orthogonal and its own inverse."""
        return points

    def _unit_center(self, center: Floats) -> tuple[Floats, Floats]:
        """The upright center scaled to determinant 1, and the scale taken out."""
        v = self.upright(center)
        radius = np.linalg.norm(v[..., 1:], axis=-1, keepdims=True)
        scale = np.sqrt((v[..., :1] - radius) * (v[..., :1] + radius))
        return v / scale, scale

    def _boosted(self, points: Floats, center: Floats) -> tuple[Floats, Floats, Floats]:
        """The head and the tail of the points as the unit center sees them, and that center's scale."""
        x = self.upright(points)
        v, scale = self._unit_center(center)
        head = v[..., :1] * x[..., :1] - (v[..., 1:] * x[..., 1:]).sum(axis=-1, keepdims=True)
        tail = x[..., 1:] - v[..., 1:] * (x[..., :1] + head) / (1 + v[..., :1])
        return head, tail, scale

    def seen_from(self, points: Floats, center: Floats) -> tuple[Floats, Floats]:
        """The head and the tail of the points, under a map of the cone that takes `center` to (1, 0)."""
        head, tail, scale = self._boosted(points, center)
        return (head / scale)[..., 0], tail / scale

    def depth(self, points: Floats, center: Floats) -> Floats:
        # The boost keeps the precision that a quadratic formula loses.
        head, tail, scale = self._boosted(points, center)
        return (head[..., 0] - np.linalg.norm(tail, axis=-1)) / scale[..., 0]

    def unit_norms(self, centers: Floats) -> Floats:
        v, scale = self._unit_center(centers)
        norms = np.abs(v) + np.sqrt(v**2 + 1)
        norms[..., : self.heads] = self._head_norms(v)
        return norms / scale

    def _head_norms(self, v: Floats) -> Floats:
        """The norms of the heads' unit vectors, seen from the unit center v."""
        return v[..., :1] + np.linalg.norm(v[..., 1:], axis=-1, keepdims=True)

    def gradient(self, points: Floats) -> Floats:
        x = self.upright(points)
        slope = -x / np.maximum(np.linalg.norm(x[..., 1:], axis=-1, keepdims=True), TINY)
        slope[..., 0] = 1
        return self.upright(slope)

    def needed_members(self, touched: Indices, center: Floats) -> tuple[Indices, Indices]:
        always = np.flatnonzero(center)
        directions = np.unique(touched[0])
        # A pair is packed into one integer, direction·size + member.
        touched_keys = touched[0] * self.size + touched[1]
        center_keys = directions[:, None] * self.size + always
        keys = np.union1d(touched_keys, center_keys.ravel())
        return keys // self.size, keys % self.size

    def square_norm(self, directions: Any, center: Floats) -> float:
        """Σ(2·head² − det r) + 2‖Σ head·tail‖ over the boosted rows r.

        In the Jordan algebra, (head, tail)² = (head² + ‖tail‖², 2·head·tail), and the boost keeps the determinant.
        The tails are dense, so only their weighted sum is formed.
        """
        rotation = self.upright(np.eye(self.heads))
        r = directions @ sp.block_diag([rotation, sp.eye_array(self.size - self.heads)], format="csr")
        v, scale = self._unit_center(center)
        signature = np.where(np.arange(self.size) == 0, 1.0, -1.0)
        head = r @ (signature * v)
        determinant = (r * r) @ signature
        weighted_rows = r.T @ head
        weighted_tails = weighted_rows[1:] - v[1:] * (weighted_rows[0] + head @ head) / (1 + v[0])
        return float((2 * head @ head - determinant.sum() + 2 * np.linalg.norm(weighted_tails)) / scale[0] ** 2)


class Rotated(SecondOrder):
    title = "rotated second-order cone"
    heads = 2

    def unit_exponents(self) -> sp.csr_array:
        return sp.csr_array(np.vstack([np.eye(2), np.full((self.size - 2, 2), 0.5)]))

    def upright(self, points: Floats) -> Floats:
        turned = np.array(points, float)
        turned[..., 0] = HALF_ROOT * (points[..., 0] + points[..., 1])
        turned[..., 1] = HALF_ROOT * (points[..., 0] - points[..., 1])
        return turned

    def _head_norms(self, v: Floats) -> Floats:
        return 2 * self.upright(v)[..., 1::-1]  # 2q for p, and 2p for q
