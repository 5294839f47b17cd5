"""The worst point of each set: exact for linear rows; for cones, a search and a margin that is guaranteed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, sums
from rcli.norms import NORMS
from rcli.uncertainty.protection import Protection
from rcli.verification.point import Point, direction_norms

_STARTS = 12
_STEPS = 40


class WorstCase(NamedTuple):
    margin: Array  # at u
    u: Array


def _extreme(point: Point, protection: Protection, slope: Array) -> Array:
    """The point of each set that maximises slope·u."""
    u = np.zeros(len(slope))
    for name in np.unique(protection.norm).tolist():
        chosen = (protection.norm == name)[point.owner]
        u[chosen] = NORMS[name].extreme(np.abs(slope[chosen]), point.owner[chosen], protection.sizes)
    return u * np.sign(slope)


def _gradient(point: Point, values: Array) -> Array:
    """How each target's margin grows with each of its members."""
    first = values[point.start[:-1]]
    gradient = np.where(first - point.lower <= point.upper - first, 1.0, -1.0)[point.member_owner]
    for cone, _, members in point.cones():
        gradient[members] = cone.gradient(values[members])
    return gradient


def search(point: Point, protection: Protection, seed: int) -> WorstCase:
    """The margin is concave in u, so stepping to the set's best point for the current gradient never raises it.

    For a linear row the first step is exact. Cones also start from random points.
    """
    random = np.random.default_rng(seed)
    worst = WorstCase(point.margins(point.values), np.zeros(len(point.owner)))
    for start in range(1 if point.linear.all() else _STARTS):
        values, previous = point.values, np.full(len(point), np.inf)
        if start:
            slope = random.standard_normal(len(point.owner)) * (abs(point.moves).sum(axis=1) if start % 2 else 1)
            # Later starts lie outside the set, to reach directions that the nominal slack doesn't point to.
            values = values + 4.0 ** (start // 3) * (point.moves.T @ _extreme(point, protection, slope))
        for _ in range(_STEPS):
            u = _extreme(point, protection, -(point.moves @ _gradient(point, values)))
            values = point.values + point.moves.T @ u
            margin = point.margins(values)
            better = margin < worst.margin
            worst = WorstCase(np.where(better, margin, worst.margin), np.where(better[point.owner], u, worst.u))
            if point.linear.all() or not (margin < previous - 1e-3 * point.allowance).any():
                break
            previous = margin
    return worst


def guaranteed_margins(point: Point, protection: Protection, found: Array) -> Array:
    """A margin that no point of the set goes below. `found` is exact for linear rows."""
    nominal = point.margins(point.values)
    plain, relative = np.zeros((2, len(point.owner)))
    shift, low, high = np.zeros((3, len(point)))
    root = np.full(len(point), np.inf)
    for cone, index, members in point.cones():
        for k, values in zip(index, point.values[members], strict=True):
            moves, part = point.moves_of(k), slice(*point.first_direction[k : k + 2])
            # The slack, drawn inside the cone where it isn't, and its extreme eigenvalues.
            shift[k] = max(1e-9 * np.abs(values).max() + 1e-50 - nominal[k], 0)
            slack = values + shift[k] * cone.center
            low[k], high[k] = nominal[k] + shift[k], cone.norm(slack, cone.center)
            plain[part], relative[part] = (direction_norms(cone, moves, center) for center in (cone.center, slack))
            if protection.norm[k] == "l2" and (square := cone.square_norm(moves, slack)) is not None:
                root[k] = protection.omega[k] * math.sqrt(abs(square))

    def support(s: Array) -> Array:
        return sums(point.owner, s * _extreme(point, protection, s), len(point))

    # Theorem 1 from the default center; and from the slack S as center, A(u) ⪰ (1 − share)·S.
    left = 1 - np.minimum(support(relative), root)
    conic = np.maximum(nominal - support(plain), left * np.where(left >= 0, low, high) - shift)
    return np.where(point.linear, found, np.minimum(conic, found))
