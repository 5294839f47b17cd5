"""A ball whose coordinates have bounds of their own, which is what limits on single errors leave of it."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, maxima, runs, sums
from rcli.model.sets.ball import Balls

_SMALLEST_SLOPE = 1e-300  # stands in for a slope of zero in a division


def capped_extreme(balls: Balls, slope: Floats, owner: Indices, lower: Floats, upper: Floats) -> Floats:
    """For each owner, the u in its ball with lower ≤ u ≤ upper and the largest slope·u. The bounds allow zero."""
    s = np.abs(slope)
    cap = np.minimum(np.where(slope > 0, upper, -lower), np.minimum(balls.box, balls.radius)[owner])
    u = np.where(s > 0, cap, 0)
    for order in np.unique(balls.order[np.isfinite(balls.order)]).tolist():
        at = np.flatnonzero((balls.order == order)[owner] & (u > 0))
        if order == 1:
            at = at[np.lexsort((-s[at], owner[at]))]
            u[at] = _greedy_fill(cap[at], owner[at], balls.radius)
        else:
            u[at] = _in_proportion(s[at], cap[at], owner[at], balls.radius, order)
    return u * np.sign(slope)


def _greedy_fill(cap: Floats, owner: Indices, radius: Floats) -> Floats:
    """Each u_j fills up to its cap, while the radius lasts."""
    share = cap / radius[owner]
    before = np.cumsum(share, dtype=np.longdouble) - share  # It runs over all owners, so it needs the extra digits.
    first, count = runs(owner)
    left = (1 - before + np.repeat(before[first], count)).astype(float)
    return np.clip(left * radius[owner], 0, cap)


def _in_proportion(s: Floats, cap: Floats, owner: Indices, radius: Floats, p: float) -> Floats:
    """Hölder's u_j ∝ s_j^(1/(p − 1)). Those that pass their caps stay there, and the others share what is left."""
    count = len(radius)
    at_cap = np.zeros(len(s), bool)
    left = radius
    while True:
        free = np.where(at_cap, 0, s)
        u = (free / np.maximum(maxima(owner, free, count), _SMALLEST_SLOPE)[owner]) ** (1 / (p - 1))
        u *= (left / np.maximum(sums(owner, u**p, count), 1) ** (1 / p))[owner]
        if not (u > cap).any():
            return np.where(at_cap, cap, u)
        at_cap |= u > cap
        spent = sums(owner[at_cap], (cap[at_cap] / radius[owner[at_cap]]) ** p, count)
        left = radius * np.maximum(1 - spent, 0) ** (1 / p)
