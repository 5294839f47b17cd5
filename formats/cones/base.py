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

from formats.arrays import Flags, Floats, Indices

TINY = 1e-150  # a floor for divisors, whose square is still a double
_BALANCED_SIZES = (1e-140, 1e140)  # Beyond these, the product of two factors could overflow.
_DENSE_CELLS = 1 << 20  # of sparse rows that are made dense at a time

# The step of a central difference: a share of the member and of the depth, a share of the largest member, and a floor.
_RELATIVE_STEP = 1e-6
_SHARED_STEP = 1e-12
_SMALLEST_STEP = 1e-100

_MOST_WIDENINGS = 60  # of the bracket around a depth, fourfold each
_BISECTIONS = 64  # more than a double has bits


class Kind(IntEnum):
    """What a constraint demands of its rows g = Ax + b. The linear kinds come first."""

    FREE = 0  # nothing
    GE = 1  # g ≥ 0
    LE = 2  # g ≤ 0
    EQ = 3  # g = 0
    Q = 4  # the second-order cone
    QR = 5  # the rotated one
    PSD = 6
    EXP = 7
    EXP_DUAL = 8
    POW = 9
    POW_DUAL = 10


class Cone(ABC):
    title: ClassVar[str]  # as messages call it

    def __init__(self, size: int, weights: tuple[float, ...] = ()) -> None:
        self.size = size
        self.weights = weights

    @property
    @abstractmethod
    def center(self) -> Floats:
        """The default V."""

    @property
    @abstractmethod
    def nonnegative(self) -> Flags:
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
    def depth(self, points: Floats, center: Floats) -> Floats:
        """Proposition 5's f: the largest θ with point − θV ∈ K."""

    def contains(self, points: Floats) -> Flags:
        return self.depth(points, self.center) >= 0

    def unit_exponents(self) -> sp.csr_array:
        """The changes of units that keep the cone: member k may be multiplied by exp((G·θ)_k) for any θ. This is G."""
        return sp.csr_array(np.ones((self.size, 1)))

    def balance(self, sizes: Floats) -> Floats:
        """Factors that keep the cone, and bring members of these sizes near 1, whatever their units."""
        exponents = self.unit_exponents()
        # Several units are set by the nonnegative members, one each. A single one is set by the largest member.
        anchors = sizes[..., self.nonnegative] if exponents.shape[1] > 1 else sizes.max(axis=-1, keepdims=True)
        anchors = np.where(anchors > 0, np.clip(anchors, *_BALANCED_SIZES), 1)
        theta = -np.log(anchors).reshape(-1, exponents.shape[1])
        return np.exp(exponents @ theta.T).T.reshape(sizes.shape)

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        """The points with each member moved toward the inside by up to its own allowance."""
        shrunk = np.sign(points) * np.maximum(np.abs(points) - allowance, 0)
        return np.where(self.nonnegative, points + allowance, shrunk)

    def dual_shortfall(self, multipliers: Floats) -> Floats:
        """A step that takes the multipliers of these members into the dual cone; zero if they are in it."""
        dual = self.dual()
        return np.maximum(-dual.depth(multipliers, dual.center), 0)[..., None] * dual.center

    def dual(self) -> Cone:
        """The dual cone. This default is for cones that are their own."""
        return self

    def norm(self, points: Floats, center: Floats) -> Floats:
        """Proposition 6's norm: the smallest t with tV ± point ∈ K."""
        return np.maximum(-self.depth(points, center), -self.depth(-points, center))

    def unit_norms(self, centers: Floats) -> Floats:
        """The norm of each member's unit vector, for each center."""
        return self.norm(np.eye(self.size), centers[..., None, :])

    def row_norms(self, rows: Any, center: Floats) -> Floats:
        """The norm of each row of a sparse matrix."""
        norms = abs(rows) @ self.unit_norms(center)  # right for a row with one entry
        several = np.flatnonzero(np.diff(rows.indptr) > 1)
        step = max(_DENSE_CELLS // self.size, 1)
        for at in range(0, len(several), step):
            part = several[at : at + step]
            norms[part] = self.norm(rows[part].toarray(), center)
        return norms

    def gradient(self, points: Floats) -> Floats:
        """A supergradient of the depth from the default center. This default takes central differences."""
        size = np.abs(points)
        step = _RELATIVE_STEP * size + _SHARED_STEP * size.max(axis=-1, keepdims=True) + _SMALLEST_STEP
        step += _RELATIVE_STEP * np.abs(self.depth(points, self.center))[..., None]
        shifts = step[..., None] * np.eye(self.size)
        around = points[..., None, :]
        ahead = self.depth(around + shifts, self.center)
        behind = self.depth(around - shifts, self.center)
        return (ahead - behind) / (2 * step)

    def needed_members(self, touched: Indices, center: Floats) -> tuple[Indices, Indices]:
        """Given the members that directions touch, as (direction, member) pairs, the pairs that their norms need.

        The members of one direction, in order, form a cone of the same kind.
        """
        directions = np.unique(touched[0])
        return np.repeat(directions, self.size), np.tile(np.arange(self.size), len(directions))

    def square_norm(self, directions: Any, center: Floats) -> float | None:
        """‖ΣR²‖ over the rows R of a sparse matrix, each seen from `center`; None for a cone without eigenvalues."""
        return None


class ByMembership(Cone):
    """A cone with no formula for the depth, which bisection finds."""

    @abstractmethod
    def contains(self, points: Floats) -> Flags: ...

    def depth(self, points: Floats, center: Floats) -> Floats:
        def inside(theta: Floats) -> Flags:
            with np.errstate(all="ignore"):
                return self.contains(points - theta[..., None] * center)

        bound = np.abs(points).max(axis=-1) / np.abs(center).max(axis=-1)
        for _ in range(_MOST_WIDENINGS):
            bracketed = (inside(-bound) & ~inside(bound)) | (bound == 0)
            if bracketed.all():
                break
            bound = np.where(bracketed, bound, 4 * bound)
        low = -bound
        high = bound
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_inside = inside(middle)
            low = np.where(is_inside, middle, low)
            high = np.where(is_inside, high, middle)
        return low
