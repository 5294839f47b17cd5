"""Search each set for its worst point. For a linear row the result is exact."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Array
from rcli.sets.ball import Balls
from rcli.verification.point import Point

_STARTS = 12
_STEPS = 40


class WorstCase(NamedTuple):
    margin: Array  # at u
    u: Array


def _gradient(point: Point, values: Array) -> Array:
    """How each target's margin grows with each of its members."""
    first = values[point.start[:-1]]
    gradient = np.where(first - point.lower <= point.upper - first, 1.0, -1.0)[point.member_owner]
    for region, _, members in point.regions:
        gradient[members] = region.gradient(values[members])
    return gradient


def search(point: Point, balls: Balls, seed: int) -> WorstCase:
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
            values = values + 4.0 ** (start // 3) * (point.moves.T @ balls.extreme(slope, point.owner))
        for _ in range(_STEPS):
            u = balls.extreme(-(point.moves @ _gradient(point, values)), point.owner)
            values = point.values + point.moves.T @ u
            margin = point.margins(values)
            better = margin < worst.margin
            worst = WorstCase(np.where(better, margin, worst.margin), np.where(better[point.owner], u, worst.u))
            if point.linear.all() or not (margin < previous - 1e-3 * point.allowance).any():
                break
            previous = margin
    return worst
