"""Give a point the benefit of a solver's tolerance, in units of its own. docs/verify.md has the rule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, maxima, owners, sums
from formats.feasibility import FEASIBILITY
from rcli.verification.point import Point

_OF_THE_ERRORS = 1e-2  # the most that a tolerance may be, as a share of the errors' spread
FAINTEST = 1e-9  # errors below this share of a constraint's size are lost in any solver's rounding


def relative_spread(point: Point) -> Array:
    """For each target, the largest standard deviation of a member, as a share of that member's size."""
    yardsticks = point.sizes.copy()
    for region, _, members in point.shapes:
        yardsticks[members] = region.yardsticks(point.sizes[members])
    sigma = np.sqrt(sums(point.moves.indices, point.moves.data**2, len(point.values)))
    if point.sigma is not None:  # What a rule adds is a decision, and as inexact as any other.
        sigma = point.sigma * point.factor
    return maxima(owners(np.diff(point.start)), sigma / np.maximum(yardsticks, 1e-150), len(point))


def judged(point: Point, tolerance: float = FEASIBILITY, share: float = 1.0) -> Point:
    """The point as verdicts see it, where a negative margin is a violation. It gets this `share` of its allowance."""
    spread = relative_spread(point)
    relative = share * np.where(spread > FAINTEST, np.minimum(tolerance, _OF_THE_ERRORS * spread), tolerance)
    if point.sigma is not None:  # An idle rule's slopes are rounding, which must not pass for risk.
        relative[spread == 0] = tolerance
    allowance = point.sizes * np.repeat(relative, np.diff(point.start))
    values, factor = point.values.copy(), np.ones(len(point.values))
    for region, _, members in point.shapes:
        values[members] = region.eased(values[members], allowance[members])
        factor[members] = region.balance(point.sizes[members])
    moves = point.moves
    return replace(
        point,
        values=values * factor,
        factor=factor,
        moves=sp.csr_array((moves.data * factor[moves.indices], moves.indices, moves.indptr), shape=moves.shape),
        sizes=point.sizes * factor,
        lower=point.lower - allowance[point.start[:-1]],
        upper=point.upper + allowance[point.start[:-1]],
    )
