"""Search each ball for its worst point.

The margin is concave in u, so a step to the set's worst point for the present gradient never raises it. For a linear
row the first step is exact. A cone has many local minima, so it takes many starts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices
from rcli.model.sets.ball import Balls
from rcli.verification.point import Point
from rcli.verification.regions import Region

_STEPS = 40  # of one descent, at most

# The first search, for all targets at once:
STARTS = 6
FEW_STARTS = 2  # where a rough answer will do
_FURTHER_OUT = 8.0  # Each pair of starts lies this many times as far from zero as the pair before.
_LEAST_GAIN = 1e-8  # of a step, as a share of the constraint's size

# The harder search, which gives each undecided cone rounds of many starts at a time:
_ROUNDS = 12
_LARGEST_BATCH = 256
_SMALLEST_BATCH = 2
_LEAST_BATCH_GAIN = 1e-10  # of a step; the members of a lenient point have sizes near 1
_NOISE = (0.5, 30)  # the least and the most that a start is perturbed by, in units of a typical u_j
_BATCH_CELLS = 1 << 22  # the numbers that a batch may hold
_SMALL_CONE = 50  # Below this size, a start holds about size² numbers for its gradient.

# What the harder search may cost, in draws of a random number:
_WORK = 2e9
_MOST_SHARERS = 20  # With more cones than this, the first ones get a useful part and the others may get none.
_WORK_OF_A_DIRECTION = 20  # in finding a ball's extreme point
_WORK_OF_A_CALL = 2e4  # Python's own, in each step


class WorstCase(NamedTuple):
    margin: Floats  # of each target, at u
    u: Floats  # for each direction

    @classmethod
    def at(cls, point: Point, u: Floats) -> WorstCase:
        return cls(point.margins(point.values + point.moves.T @ u), u)

    def least(self, other: WorstCase, owner: Indices) -> WorstCase:
        """For each target, whichever of the two has the lower margin. `owner` is each direction's target."""
        lower = other.margin < self.margin
        return WorstCase(np.where(lower, other.margin, self.margin), np.where(lower[owner], other.u, self.u))


def descend(point: Point, balls: Balls, u: Floats) -> WorstCase:
    """The local minimum that is reached from the start u, which need not lie in the set."""
    worst = WorstCase(np.full(len(point), np.inf), np.zeros(len(u)))
    for _ in range(1 if point.linear.all() else _STEPS):
        gradient = _gradient(point, point.values + point.moves.T @ u)
        u = balls.extreme(-(point.moves @ gradient), point.owner)
        found = WorstCase.at(point, u)
        gained = found.margin < worst.margin - _LEAST_GAIN * point.sizes[point.start[:-1]]
        worst = worst.least(found, point.owner)
        if not gained.any():
            break
    return worst


def _gradient(point: Point, values: Floats) -> Floats:
    """How each target's margin grows with each of its members."""
    first = values[point.start[:-1]]
    nearer_to_lower = first - point.lower <= point.upper - first
    gradient = np.repeat(np.where(nearer_to_lower, 1.0, -1.0), np.diff(point.start))
    for region, _, members in point.shapes:
        gradient[members] = region.gradient(values[members])
    return gradient


def search(point: Point, balls: Balls, seed: int, starts: int) -> WorstCase:
    """Descend from zero and from so many random starts, for all targets at once."""
    random = np.random.default_rng(seed)
    zero = np.zeros(len(point.owner))
    worst = WorstCase.at(point, zero).least(descend(point, balls, zero), point.owner)
    if point.linear.all():
        return worst
    for start in range(starts):
        pair, is_second = divmod(start, 2)
        slope = random.standard_normal(len(zero))
        if is_second:  # It favours the directions that move most.
            slope *= abs(point.moves).sum(axis=1)
        # Later starts lie outside the set, to reach directions that the nominal slack doesn't point to.
        u = _FURTHER_OUT**pair * balls.extreme(slope, point.owner)
        worst = worst.least(descend(point, balls, u), point.owner)
    return worst


def search_harder(point: Point, balls: Balls, worst: WorstCase, undecided: Flags, seed: int) -> WorstCase:
    """Many more starts for the cones that are neither broken nor proven, those nearest to breaking first."""
    random = np.random.default_rng(seed)
    margin = worst.margin.copy()
    u = worst.u.copy()
    region_of = {k: shape.region for shape in point.shapes for k in shape.among(undecided).targets.tolist()}
    work_left = _WORK
    for k in sorted(region_of, key=lambda k: (margin[k], k)):
        region = region_of[k]
        values = point.values[point.members_of(k)]
        moves = point.moves_of(k)
        directions = point.directions_of(k)
        step_work = region.work + moves.nnz + _WORK_OF_A_DIRECTION * moves.shape[0]
        batch = _batch_size(region, moves.shape[0], step_work, len(region_of))
        for _ in range(_ROUNDS):
            if margin[k] < 0 or work_left < 0:
                break
            starts = _starts_around(u[directions], batch, random)
            least, where = _descend_together(region, values, moves, balls[[k] * batch], starts)
            work_left -= _STEPS * (batch * step_work + _WORK_OF_A_CALL)
            if least < margin[k]:
                margin[k] = least
                u[directions] = where
    return WorstCase(margin, u)


def _batch_size(region: Region, directions: int, step_work: float, cones: int) -> int:
    """How many starts a round has, given the time and the memory that one of so many cones may take."""
    by_time = int(_WORK / min(cones, _MOST_SHARERS) / (step_work * _STEPS * _ROUNDS))
    cells = directions + region.size**2 if region.size < _SMALL_CONE else step_work
    by_memory = int(_BATCH_CELLS // cells)
    return max(min(_LARGEST_BATCH, by_time, by_memory), _SMALLEST_BATCH)


def _starts_around(best: Floats, count: int, random: np.random.Generator) -> Floats:
    """A row for each start: the best u so far or zero, by a coin's toss, plus ever more noise."""
    typical = np.sqrt(np.mean(best**2)) or 1.0
    noise = np.geomspace(*_NOISE, count)[:, None] * random.standard_normal((count, len(best)))
    from_best = random.random((count, 1)) < 0.5
    return np.where(from_best, best, 0) + typical * noise


def _descend_together(
    region: Region, values: Floats, moves: sp.csr_array, balls: Balls, u: Floats
) -> tuple[float, Floats]:
    """Descend in one cone from each row of u. Returns the least margin that any reaches, and its u."""
    owner = np.repeat(np.arange(len(u)), u.shape[1])
    previous = np.full(len(u), np.inf)
    points = values + u @ moves
    for _ in range(_STEPS):
        slope = -(region.gradient(points) @ moves.T)
        u = balls.extreme(slope.ravel(), owner).reshape(u.shape)
        points = values + u @ moves
        margin = region.margin(points)
        if not (margin < previous - _LEAST_BATCH_GAIN).any():
            break
        previous = margin
    return float(margin.min()), u[margin.argmin()]
