"""Where the members of a non-linear constraint may lie, and how far inside a point is. Members are the last axis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from formats.cones import Cone, Kind, make_cone

Support = Callable[[Array], float]


class Region(ABC):
    size: int
    inward: Array  # a step that adds 1 to the margin
    work: float  # of one margin, in draws of a random number

    @abstractmethod
    def margin(self, points: Array) -> Array: ...

    @abstractmethod
    def gradient(self, points: Array) -> Array: ...

    @abstractmethod
    def as_cone(self, values: Array, moves: sp.csr_array) -> tuple[Cone, Array, sp.csr_array]:
        """The same constraint as a cone, for the proofs."""

    @abstractmethod
    def largest_loss(self, values: Array, moves: sp.csr_array, support: Support) -> float:
        """A limit on what the set takes from the margin, by the triangle inequality."""

    @abstractmethod
    def margin_left(self, slack: Array, share: float) -> float:
        """The margin that remains when errors take this share of a slack that is strictly inside."""


class ConeRegion(Region):
    def __init__(self, cone: Cone) -> None:
        self.cone, self.size, self.inward = cone, cone.size, cone.center
        self.work = (cone.rank or 10) ** 3 / 30 + (cone.rank or 30) ** 2 * 5

    def margin(self, points: Array) -> Array:
        return self.cone.depth(points, self.inward)

    def gradient(self, points: Array) -> Array:
        return self.cone.gradient(points)

    def as_cone(self, values: Array, moves: sp.csr_array) -> tuple[Cone, Array, sp.csr_array]:
        return self.cone, values, moves

    def largest_loss(self, values: Array, moves: sp.csr_array, support: Support) -> float:
        return support(self.cone.row_norms(moves, self.inward))

    def margin_left(self, slack: Array, share: float) -> float:
        extreme_eigenvalue = self.margin(slack) if share <= 1 else self.cone.norm(slack, self.inward)
        return (1 - share) * float(extreme_eigenvalue)


class Paraboloid(Region):
    """g ≥ ‖a‖², with the members g and a. The margin is in the units of the quadratic row."""

    def __init__(self, size: int) -> None:
        self.size, self.inward, self.work = size, np.eye(1, size)[0], size

    def margin(self, points: Array) -> Array:
        return points[..., 0] - (points[..., 1:] ** 2).sum(axis=-1)

    def gradient(self, points: Array) -> Array:
        gradient = -2 * points
        gradient[..., 0] = 1
        return gradient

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

    def margin_left(self, slack: Array, share: float) -> float:
        return (1 - share) * float(self.margin(slack)) if share <= 1 else -np.inf
