"""What every cone can do.

A constraint says Ax + b ∈ K, with members in CBF's order. Methods take `points` of shape (..., size) and a `center`
V strictly inside K that broadcasts against them. Proposition numbers are Bertsimas and Sim's (2006).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import IntEnum
from typing import Any, ClassVar

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array


class Kind(IntEnum):
    FREE = 0
    GE = 1
    LE = 2
    EQ = 3
    Q = 4
    QR = 5
    PSD = 6
    EXP = 7
    EXP_DUAL = 8
    POW = 9
    POW_DUAL = 10


class Cone(ABC):
    title: ClassVar[str]

    def __init__(self, size: int, weights: tuple[float, ...] = ()) -> None:
        self.size = size
        self.weights = weights

    @property
    @abstractmethod
    def center(self) -> Array:
        """The default V."""

    @property
    @abstractmethod
    def nonnegative(self) -> Array:
        """Which members the cone keeps at or above zero."""

    @property
    def alpha(self) -> float:
        """How far `norm` is from a Euclidean norm. John's theorem gives √size for any cone."""
        return float(np.sqrt(self.size))

    @property
    def rank(self) -> int | None:
        """The number of eigenvalues of a point, if it has any."""
        return None

    @abstractmethod
    def depth(self, points: Array, center: Array) -> Array:
        """Proposition 5's f: the largest θ with point − θV ∈ K."""

    def contains(self, points: Array) -> Array:
        return self.depth(points, self.center) >= 0

    def unit_exponents(self) -> sp.csr_array:
        """The changes of units that keep the cone: member k may be multiplied by exp((G·θ)_k) for any θ. This is G."""
        return sp.csr_array(np.ones((self.size, 1)))

    def balance(self, sizes: Array) -> Array:
        """Factors that keep the cone, and bring members of these sizes near 1, whatever their units."""
        exponents = self.unit_exponents()
        anchors = sizes[..., self.nonnegative] if exponents.shape[1] > 1 else sizes.max(axis=-1, keepdims=True)
        theta = -np.log(np.where(anchors > 0, np.clip(anchors, 1e-140, 1e140), 1)).reshape(-1, exponents.shape[1])
        return np.exp(exponents @ theta.T).T.reshape(sizes.shape)

    def eased(self, points: Array, allowance: Array) -> Array:
        """The points with each member moved toward the inside by up to its own allowance."""
        shrunk = np.sign(points) * np.maximum(np.abs(points) - allowance, 0)
        return np.where(self.nonnegative, points + allowance, shrunk)

    def dual_shortfall(self, multipliers: Array) -> Array:
        """A step that takes the multipliers of these members into the dual cone; zero if they are in it."""
        dual = self.dual()
        return np.maximum(-dual.depth(multipliers, dual.center), 0)[..., None] * dual.center

    def dual(self) -> Cone:
        return self

    def norm(self, points: Array, center: Array) -> Array:
        """Proposition 6's norm: the smallest t with tV ± point ∈ K."""
        return np.maximum(-self.depth(points, center), -self.depth(-points, center))

    def unit_norms(self, centers: Array) -> Array:
        """The norm of each member's unit vector, for each center."""
        return self.norm(np.eye(self.size), centers[..., None, :])

    def row_norms(self, rows: Any, center: Array) -> Array:
        """The norm of each row of a sparse matrix."""
        norms = abs(rows) @ self.unit_norms(center)
        several = np.flatnonzero(np.diff(rows.indptr) > 1)
        step = max((1 << 20) // self.size, 1)
        for at in range(0, len(several), step):
            norms[several[at : at + step]] = self.norm(rows[several[at : at + step]].toarray(), center)
        return norms

    def gradient(self, points: Array) -> Array:
        """A supergradient of the depth from the default center."""
        size = np.abs(points)
        step = 1e-6 * size + 1e-12 * size.max(axis=-1, keepdims=True) + 1e-100
        step += 1e-6 * np.abs(self.depth(points, self.center))[..., None]
        shifts = step[..., None] * np.eye(self.size)
        around = points[..., None, :]
        return (self.depth(around + shifts, self.center) - self.depth(around - shifts, self.center)) / (2 * step)

    def needed_members(self, touched: Array, center: Array) -> tuple[Array, Array]:
        """Given the members that directions touch, as (direction, member) pairs, the pairs that their norms need.

        The members of one direction, in order, form a cone of the same kind.
        """
        directions = np.unique(touched[0])
        return np.repeat(directions, self.size), np.tile(np.arange(self.size), len(directions))

    def square_norm(self, directions: Any, center: Array) -> float | None:
        """‖ΣR²‖ over the rows R of a sparse matrix, each seen from `center`; None for a cone without eigenvalues."""
        return None


class ByMembership(Cone):
    """A cone with no formula for the depth, which bisection finds."""

    @abstractmethod
    def contains(self, points: Array) -> Array: ...

    def depth(self, points: Array, center: Array) -> Array:
        def inside(theta: Array) -> Array:
            with np.errstate(all="ignore"):
                return self.contains(points - theta[..., None] * center)

        reach = np.abs(points).max(axis=-1) / np.abs(center).max(axis=-1)
        for _ in range(60):
            bracketed = (inside(-reach) & ~inside(reach)) | (reach == 0)
            if bracketed.all():
                break
            reach = np.where(bracketed, reach, 4 * reach)
        low = -reach
        high = reach
        for _ in range(64):
            middle = (low + high) / 2
            found = inside(middle)
            low = np.where(found, middle, low)
            high = np.where(found, high, middle)
        return low
