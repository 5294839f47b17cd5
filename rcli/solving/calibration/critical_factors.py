"""By how much the errors could grow before a solution fails at a given rate, from samples.

A sample's *critical factor* for a target is the multiple of its errors at which the target starts to fail.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats
from rcli.verification.point import Point
from rcli.verification.regions import Region
from rcli.verification.sampling import draw_shifts

LARGEST_FACTOR = 64.0  # It stands for any larger one too, and its inverse is the smallest.
_STEPS = 12  # of bisection, on a logarithmic scale
_PILOT_SAMPLES = 1000
_SCREEN_SURPLUS = 4  # The screen lets through this many times the samples that are needed,
_LEAST_SCREENED = 0.01  # and at least this share of all, since the pilot can't tell smaller ones apart.


def critical_factors(point: Point, rate: Floats, joint: bool, samples: int, seed: int) -> Floats:
    """For each target of a lenient point, the factor on normal errors at which a share `rate` of the samples fail.

    With `joint`, a sample fails if any target does. A small pilot gives a *screen*, a factor at which some more than
    that share fail. Only the samples that fail there have their own critical factor worked out.
    """
    bounded = np.zeros(len(point), bool)
    pilot = draw_shifts(point, bounded, _PILOT_SAMPLES, seed + 1, show_progress=False)
    of_pilot = np.vstack([_by_sample(point, shifts, ~point.off, joint) for shifts in pilot])
    screened_share = np.clip(_SCREEN_SURPLUS * rate.max(), _LEAST_SCREENED, 1)
    screen = np.quantile(of_pilot, screened_share, axis=0)

    screen_by_member = np.repeat(screen, np.diff(point.start))
    found = []
    for shifts in draw_shifts(point, bounded, samples, seed):
        failing = point.broken(point.values + screen_by_member * shifts) & (screen < LARGEST_FACTOR)
        found.append(_by_sample(point, shifts, failing, joint)[failing.any(axis=1)])
    ascending = np.sort(np.vstack([*found, screen]), axis=0)
    rank = np.minimum((rate * samples).astype(int), len(ascending) - 1)
    return np.minimum(ascending[rank, np.arange(len(point))], screen)


def _by_sample(point: Point, shifts: Floats, chosen: Flags, joint: bool) -> Floats:
    """The critical factor of each sample (the row) for each target; the largest for the pairs that aren't chosen."""
    chosen = np.broadcast_to(chosen, (len(shifts), len(point)))
    factor = _of_rows(point, shifts, chosen)
    for region, targets, members in point.shapes:
        sample, k = np.nonzero(chosen[:, targets])
        factor[sample, targets[k]] = _of_cones(region, point.values[members[k]], shifts[sample[:, None], members[k]])
    factor = np.clip(factor, 1 / LARGEST_FACTOR, LARGEST_FACTOR)
    if joint:
        return np.broadcast_to(factor.min(axis=1, keepdims=True), factor.shape)
    return factor


def _of_rows(point: Point, shifts: Floats, chosen: Flags) -> Floats:
    """The distance to the end that a linear row moves toward, over how far it moves."""
    first = point.start[:-1]
    move = shifts[:, first]
    with np.errstate(all="ignore"):
        distance = np.where(move < 0, point.lower, point.upper) - point.values[first]
        return np.where(chosen & point.linear & (move != 0), distance / move, LARGEST_FACTOR)


def _of_cones(region: Region, values: Floats, moves: Floats) -> Floats:
    """For each row, about the largest t with values + t·moves in the region."""
    low = np.full(len(values), 1 / LARGEST_FACTOR)
    high = np.full(len(values), LARGEST_FACTOR)
    for _ in range(_STEPS):
        middle = np.sqrt(low * high)
        inside = region.contains(values + middle[:, None] * moves)
        low = np.where(inside, middle, low)
        high = np.where(inside, high, middle)
    return np.where(high == LARGEST_FACTOR, high, low)
