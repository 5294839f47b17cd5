"""Search each set for its worst point.

The margin is concave in u, so a step to the set's best point for the present gradient never raises it. For a linear
row the first step is exact. A cone has many local minima, so it takes many starts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from rcli.model.sets.ball import Balls
from rcli.verification.point import Point
from rcli.verification.regions import Region

_STARTS = 6  # for every cone
_STEPS = 40
_ROUNDS = 12
_CROWD = 256  # for a cone that is still undecided: rounds of this many starts at a time
_WORK = 2e9  # what those may cost together, in draws of a random number or the like
_CELLS = 1 << 22


class WorstCase(NamedTuple):
    margin: Array  # at u
    u: Array

    def least(self, other: WorstCase, owner: Array) -> WorstCase:
        lower = other.margin < self.margin
        return WorstCase(np.where(lower, other.margin, self.margin), np.where(lower[owner], other.u, self.u))


def at(point: Point, u: Array) -> WorstCase:
    return WorstCase(point.margins(point.values + point.moves.T @ u), u)


def descend(point: Point, balls: Balls, u: Array) -> WorstCase:
    """The local minimum that is reached from u, which need not lie in the set."""
    worst = WorstCase(np.full(len(point), np.inf), np.zeros(len(u)))
    for _ in range(1 if point.linear.all() else _STEPS):
        u = balls.extreme(-(point.moves @ gradient_of(point, point.values + point.moves.T @ u)), point.owner)
        found = at(point, u)
        gained = found.margin < worst.margin - 1e-8 * point.sizes[point.start[:-1]]
        worst = worst.least(found, point.owner)
        if not gained.any():
            break
    return worst


def gradient_of(point: Point, values: Array) -> Array:
    """How each target's margin grows with each of its members."""
    first = values[point.start[:-1]]
    gradient = np.repeat(np.where(first - point.lower <= point.upper - first, 1.0, -1.0), np.diff(point.start))
    for region, _, members in point.shapes:
        gradient[members] = region.gradient(values[members])
    return gradient


def search(point: Point, balls: Balls, seed: int, starts: int = _STARTS) -> WorstCase:
    """A few starts for all targets at once."""
    random = np.random.default_rng(seed)
    zero = np.zeros(len(point.owner))
    worst = at(point, zero).least(descend(point, balls, zero), point.owner)
    for start in range(0 if point.linear.all() else starts):
        slope = random.standard_normal(len(zero)) * (abs(point.moves).sum(axis=1) if start % 2 else 1)
        # Later starts lie outside the set, to reach directions that the nominal slack doesn't point to.
        u = 8.0 ** (start // 2) * balls.extreme(slope, point.owner)
        worst = worst.least(descend(point, balls, u), point.owner)
    return worst


def search_harder(point: Point, balls: Balls, worst: WorstCase, undecided: Array, seed: int) -> WorstCase:
    """Many more starts for the cones that are neither broken nor proven, those nearest to breaking first."""
    random = np.random.default_rng(seed)
    margin = worst.margin.copy()
    u = worst.u.copy()
    queue = [(margin[k], k, shape.region) for shape in point.shapes for k in shape.targets[undecided[shape.targets]]]
    work_left = _WORK
    for _, k, region in sorted(queue, key=lambda entry: entry[:2]):
        values = point.values[point.start[k] : point.start[k + 1]]
        moves = point.moves_of(k)
        own = point.directions_of(k)
        step_work = region.work + moves.nnz + 20 * moves.shape[0]
        affordable = int(_WORK / min(len(queue), 20) / (step_work * _STEPS * _ROUNDS))
        crowd = min(_CROWD, affordable, _CELLS // (moves.shape[0] + region.size**2 if region.size < 50 else step_work))
        crowd = max(int(crowd), 2)
        for _ in range(_ROUNDS):
            if margin[k] < 0 or work_left < 0:
                break
            found, where = _descend_together(region, values, moves, balls[[k] * crowd], _starts(u[own], crowd, random))
            work_left -= _STEPS * (crowd * step_work + 2e4)
            if found < margin[k]:
                margin[k] = found
                u[own] = where
    return WorstCase(margin, u)


def _starts(best: Array, count: int, random: np.random.Generator) -> Array:
    """From near the best point so far to nowhere near it, and from inside the set to far outside."""
    typical = np.sqrt(np.mean(best**2)) or 1.0
    noise = np.geomspace(0.5, 30, count)[:, None] * random.standard_normal((count, len(best)))
    return np.where(random.random((count, 1)) < 0.5, best, 0) + typical * noise


def _descend_together(
    region: Region, values: Array, moves: sp.csr_array, balls: Balls, u: Array
) -> tuple[float, Array]:
    """The least margin that any row of u leads to, and its point."""
    owner = np.repeat(np.arange(len(u)), u.shape[1])
    previous = np.full(len(u), np.inf)
    points = values + u @ moves
    for _ in range(_STEPS):
        u = balls.extreme(-(region.gradient(points) @ moves.T).ravel(), owner).reshape(u.shape)
        points = values + u @ moves
        margin = region.margin(points)
        if not (margin < previous - 1e-10).any():
            break
        previous = margin
    return float(margin.min()), u[margin.argmin()]
