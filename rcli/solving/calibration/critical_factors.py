"""By how much the errors could grow before a solution fails at a given rate, from samples."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from rcli.verification.point import Point
from rcli.verification.sampling import shifts

_PILOT = 1000
_STEPS = 12  # of bisection, on a logarithmic scale
_WIDEST = 64.0


def critical_factors(point: Point, rate: Array, joint: bool, samples: int, seed: int) -> Array:
    """For each target of a judged point, the factor on normal errors at which a share `rate` of the samples fail.

    With `joint`, a sample fails if any target does. A small pilot gives a factor at which some more than that fail,
    and only the samples that fail there have their own critical factor worked out.
    """
    normal = np.zeros(len(point), bool)
    pilot = np.vstack([_critical(point, shift, joint) for shift in shifts(point, normal, _PILOT, seed + 1, False)])
    screen = np.quantile(pilot, min(max(4 * rate.max(), 0.01), 1), axis=0)
    by_member = np.repeat(screen, np.diff(point.start))
    found = []
    for shift in shifts(point, normal, samples, seed):
        failing = point.broken(point.values + by_member * shift) & (screen < _WIDEST)
        found.append(_critical(point, shift, joint, failing)[failing.any(axis=1)])
    critical = np.sort(np.vstack([*found, screen]), axis=0)
    rank = np.minimum((rate * samples).astype(int), len(critical) - 1)
    return np.minimum(critical[rank, np.arange(len(point))], screen)


def _critical(point: Point, shift: Array, joint: bool, chosen: Array | None = None) -> Array:
    """The factor at which each sample breaks each target; the widest for the pairs that aren't chosen."""
    chosen = np.broadcast_to(~point.off, (len(shift), len(point))) if chosen is None else chosen
    first = point.start[:-1]
    with np.errstate(all="ignore"):
        room = np.where(shift[:, first] < 0, point.lower, point.upper) - point.values[first]
        factor = np.where(chosen & point.linear & (shift[:, first] != 0), room / shift[:, first], _WIDEST)
    for region, index, members in point.shapes:
        sample, k = np.nonzero(chosen[:, index])
        values = point.values[members[k]]
        moves = shift[sample[:, None], members[k]]
        low = np.full(len(k), 1 / _WIDEST)
        high = np.full(len(k), _WIDEST)
        for _ in range(_STEPS):
            middle = np.sqrt(low * high)
            inside = region.contains(values + middle[:, None] * moves)
            low = np.where(inside, middle, low)
            high = np.where(inside, high, middle)
        factor[sample, index[k]] = np.where(high == _WIDEST, high, low)
    factor = np.clip(factor, 1 / _WIDEST, _WIDEST)
    return np.broadcast_to(factor.min(axis=1, keepdims=True), factor.shape) if joint else factor
