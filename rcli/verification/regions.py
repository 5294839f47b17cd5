"""Where the members of a non-linear constraint may lie, and how far inside a point is. Members are the last axis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from formats.cones import Cone, Kind, make_cone
from formats.cones.exponential import Exponential

Support = Callable[[Array], float]


class Region(ABC):
    size: int
    inward: Array  # a step that adds 1 to the margin
    work: float  # of one margin, in draws of a random number
    test_work: float  # of `contains`

    @abstractmethod
    def margin(self, points: Array) -> Array: ...

    def contains(self, points: Array) -> Array:
        return self.margin(points) >= 0

    @abstractmethod
    def gradient(self, points: Array) -> Array: ...

    @abstractmethod
    def balance(self, sizes: Array) -> Array:
        """Factors that keep the region, and bring members of these sizes near 1."""

    @abstractmethod
    def eased(self, points: Array, allowance: Array) -> Array:
        """The points with each member moved toward the inside by up to its allowance."""

    def yardsticks(self, sizes: Array) -> Array:
        """How far each member must move to matter as much as a move of 1 in a row of size 1."""
        return np.maximum(sizes, 1 / self.balance(sizes))

    @abstractmethod
    def as_cone(self, values: Array, moves: sp.csr_array) -> tuple[Cone, Array, sp.csr_array]:
        """The same constraint as a cone, for the proofs."""

    @abstractmethod
    def largest_loss(self, values: Array, moves: sp.csr_array, support: Support) -> float:
        """A limit on what the set takes from the margin, by the triangle inequality."""

    @abstractmethod
    def margin_left(self, values: Array, slack: Array, share: float) -> float:
        """The margin that is left of `values` if the errors take no more than this share of `slack`."""


class ConeRegion(Region):
    def __init__(self, cone: Cone) -> None:
        self.cone, self.size, self.inward = cone, cone.size, cone.center
        self.work = (cone.rank or 10) ** 3 / 30 + (cone.rank or 30) ** 2 * 5
        self.test_work = 2 * cone.size + (cone.rank or 10) ** 3 / 200

    def margin(self, points: Array) -> Array:
        return self.cone.depth(points, self.inward)

    def contains(self, points: Array) -> Array:
        with np.errstate(all="ignore"):
            return self.cone.contains(points)

    def gradient(self, points: Array) -> Array:
        return self.cone.gradient(points)

    def balance(self, sizes: Array) -> Array:
        return self.cone.balance(sizes)

    def eased(self, points: Array, allowance: Array) -> Array:
        if isinstance(self.cone, Exponential):  # What helps one point of the set may hurt another.
            return points + self.cone.step_inward(allowance)
        return self.cone.eased(points, allowance)

    def yardsticks(self, sizes: Array) -> Array:
        # An exponential cone's members may differ by any factor, and each still matters.
        return sizes if isinstance(self.cone, Exponential) else super().yardsticks(sizes)

    def as_cone(self, values: Array, moves: sp.csr_array) -> tuple[Cone, Array, sp.csr_array]:
        return self.cone, values, moves

    def largest_loss(self, values: Array, moves: sp.csr_array, support: Support) -> float:
        return support(self.cone.row_norms(moves, self.inward))

    def margin_left(self, values: Array, slack: Array, share: float) -> float:
        return float(self.margin(values - share * slack)) if share < 1e100 else -np.inf


class Paraboloid(Region):
    """g ≥ ‖a‖², with the members g and a. The margin is in the units of the quadratic row."""

    def __init__(self, size: int) -> None:
        self.size, self.inward, self.work = size, np.eye(1, size)[0], size
        self.test_work = size

    def margin(self, points: Array) -> Array:
        return points[..., 0] - (points[..., 1:] ** 2).sum(axis=-1)

    def gradient(self, points: Array) -> Array:
        gradient = -2 * points
        gradient[..., 0] = 1
        return gradient

    def balance(self, sizes: Array) -> Array:
        return np.where(sizes[..., :1] > 0, sizes[..., :1], 1) ** np.where(self.inward, -1, -0.5)

    def eased(self, points: Array, allowance: Array) -> Array:
        return points + allowance * self.inward

    def as_cone(self, values: Array, moves: sp.csr_array) -> tuple[Cone, Array, sp.csr_array]:
        # 2·(g/λ)·(λ/2) ≥ ‖a‖², with the λ that makes the two heads equal.
        balance = np.sqrt(2 * values[0]) if values[0] > 0 else 1.0
        slack = np.concatenate([[values[0] / balance, balance / 2], values[1:]])
        in_tail = moves.indices > 0
        data = np.where(in_tail, moves.data, moves.data / balance)
        lifted = sp.csr_array((data, moves.indices + in_tail, moves.indptr), shape=(moves.shape[0], self.size + 1))
        return make_cone(Kind.QR, self.size + 1), slack, lifted

    def largest_loss(self, values: Array, moves: sp.csr_array, support: Support) -> float:
        linear = support(moves @ self.gradient(values))
        return linear + support(np.sqrt((moves * moves) @ (1 - self.inward))) ** 2

    def margin_left(self, values: Array, slack: Array, share: float) -> float:
        return float(self.margin(values) - share * self.margin(slack)) if share <= 1 else -np.inf
