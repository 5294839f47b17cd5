"""Where the members of a non-linear constraint may lie, and how far inside a point is. Members are the last axis."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats
from formats.cones import Cone, Kind, make_cone
from formats.cones.exponential import Exponential

Support = Callable[[Floats], float]  # from a slope s to max {s·u : u in the set}

_LEAST_DEPTH = 1e-12  # as a share of the largest member; less than that may be rounding
_LARGEST_SHARE = 1e100  # A larger multiple of a slack could overflow when squared.


def is_strictly_inside(cone: Cone, point: Floats) -> bool:
    """Whether the point is far enough from the cone's boundary to serve as a center."""
    return bool(cone.depth(point, cone.center) > _LEAST_DEPTH * np.abs(point).max())


class Region(ABC):
    """A cone, or the inside of a paraboloid."""

    size: int
    inward: Floats  # a step that adds 1 to the margin
    work: float  # of one margin, in draws of a random number
    test_work: float  # of `contains`

    @abstractmethod
    def margin(self, points: Floats) -> Floats:
        """How many steps `inward` each point is from the boundary; negative outside. It is concave."""

    def contains(self, points: Floats) -> Flags:
        return self.margin(points) >= 0

    @abstractmethod
    def gradient(self, points: Floats) -> Floats:
        """A supergradient of the margin."""

    @abstractmethod
    def balance(self, sizes: Floats) -> Floats:
        """Factors that keep the region, and bring members of these sizes near 1."""

    @abstractmethod
    def eased(self, points: Floats, allowance: Floats) -> Floats:
        """The points with each member moved toward the inside by up to its allowance."""

    def effective_sizes(self, sizes: Floats) -> Floats:
        """How far each member must move to matter as much as a move of 1 in a row of size 1."""
        return np.maximum(sizes, 1 / self.balance(sizes))

    @abstractmethod
    def as_cone(self, values: Floats, moves: sp.csr_array) -> tuple[Cone, Floats, sp.csr_array]:
        """The same constraint as a cone, with its values and moves there, for the proofs."""

    @abstractmethod
    def largest_loss(self, values: Floats, moves: sp.csr_array, support: Support) -> float:
        """A bound on what the set takes from the margin, by the triangle inequality."""

    @abstractmethod
    def margin_left(self, values: Floats, slack: Floats, share: float) -> float:
        """The margin that is left of `values` if the errors take no more than this share of `slack`."""


class ConeRegion(Region):
    def __init__(self, cone: Cone) -> None:
        self.cone = cone
        self.size = cone.size
        self.inward = cone.center
        # Rough costs of eigenvalues, and of a Cholesky factor. A cone without a rank is priced like a small matrix.
        self.work = (cone.rank or 10) ** 3 / 30 + (cone.rank or 30) ** 2 * 5
        self.test_work = 2 * cone.size + (cone.rank or 10) ** 3 / 200

    def margin(self, points: Floats) -> Floats:
        return self.cone.depth(points, self.inward)

    def contains(self, points: Floats) -> Flags:
        with np.errstate(all="ignore"):
            return self.cone.contains(points)

    def gradient(self, points: Floats) -> Floats:
        return self.cone.gradient(points)

    def balance(self, sizes: Floats) -> Floats:
        return self.cone.balance(sizes)

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        if isinstance(self.cone, Exponential):  # What helps one point of the set may hurt another.
            return points + self.cone.step_inward(allowance)
        return self.cone.eased(points, allowance)

    def effective_sizes(self, sizes: Floats) -> Floats:
        # An exponential cone's members may differ by any factor, and each still matters.
        return sizes if isinstance(self.cone, Exponential) else super().effective_sizes(sizes)

    def as_cone(self, values: Floats, moves: sp.csr_array) -> tuple[Cone, Floats, sp.csr_array]:
        return self.cone, values, moves

    def largest_loss(self, values: Floats, moves: sp.csr_array, support: Support) -> float:
        return support(self.cone.row_norms(moves, self.inward))

    def margin_left(self, values: Floats, slack: Floats, share: float) -> float:
        return float(self.margin(values - share * slack)) if share < _LARGEST_SHARE else -np.inf


class Paraboloid(Region):
    """g ≥ ‖a‖², with the members g and a. The margin is in the units of the quadratic row."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.inward = np.eye(1, size)[0]
        self.work = size
        self.test_work = size

    def margin(self, points: Floats) -> Floats:
        return points[..., 0] - (points[..., 1:] ** 2).sum(axis=-1)

    def gradient(self, points: Floats) -> Floats:
        gradient = -2 * points
        gradient[..., 0] = 1
        return gradient

    def balance(self, sizes: Floats) -> Floats:
        # g is divided by its size, and a by the root of that.
        size_of_g = np.where(sizes[..., :1] > 0, sizes[..., :1], 1)
        return size_of_g ** np.where(self.inward, -1, -0.5)

    def eased(self, points: Floats, allowance: Floats) -> Floats:
        return points + allowance * self.inward

    def as_cone(self, values: Floats, moves: sp.csr_array) -> tuple[Cone, Floats, sp.csr_array]:
        # 2·(g/λ)·(λ/2) ≥ ‖a‖², with the λ that makes the two heads equal.
        balance = np.sqrt(2 * values[0]) if values[0] > 0 else 1.0
        slack = np.concatenate([[values[0] / balance, balance / 2], values[1:]])
        in_tail = moves.indices > 0
        data = np.where(in_tail, moves.data, moves.data / balance)
        member = np.where(in_tail, moves.indices + 1, 0)  # The tail makes room for the second head.
        lifted = sp.csr_array((data, member, moves.indptr), shape=(moves.shape[0], self.size + 1))
        return make_cone(Kind.QR, self.size + 1), slack, lifted

    def largest_loss(self, values: Floats, moves: sp.csr_array, support: Support) -> float:
        # The margin changes by δg − 2a·δa − ‖δa‖², and ‖δa‖ is at most Σ |u_j|·‖δa_j‖.
        linear = support(moves @ self.gradient(values))
        lengths = np.sqrt((moves * moves) @ (1 - self.inward))
        return linear + support(lengths) ** 2

    def margin_left(self, values: Floats, slack: Floats, share: float) -> float:
        return float(self.margin(values) - share * self.margin(slack)) if share <= 1 else -np.inf
