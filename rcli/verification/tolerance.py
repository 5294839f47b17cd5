"""Give a point the benefit of a solver's tolerance, in units of its own. docs/how-to/test-a-plan.md has the rule."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, maxima, owners, sums
from formats.feasibility import FEASIBILITY
from rcli.verification.point import Point

# The share of the allowance that a bound on the risk counts as slack, so that a margin of −1e-12 isn't certain failure.
ROUNDING_SHARE = 1e-2
_SHARE_OF_THE_SPREAD = 1e-2  # the most that a tolerance may be, so that it can't hide the errors
_FAINTEST = 1e-9  # errors below this share of a constraint's size are lost in any solver's rounding
_SMALLEST_SIZE = 1e-150  # stands in for a size of zero in a division


def with_tolerance(point: Point, tolerance: float = FEASIBILITY, share: float = 1.0) -> Point:
    """The *lenient* point that verdicts are about: there, any negative margin is a violation.

    Each member gets this `share` of its allowance, and a cone's members are scaled to sizes near 1.
    """
    allowance = point.sizes * np.repeat(_relative_allowance(point, tolerance, share), np.diff(point.start))
    values = point.values.copy()
    factor = np.ones(len(point.values))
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


def _relative_allowance(point: Point, tolerance: float, share: float) -> Floats:
    """For each target, how far a member may miss, as a share of its size."""
    spread = _relative_spread(point)
    capped = np.minimum(tolerance, _SHARE_OF_THE_SPREAD * spread)
    allowance = share * np.where(spread > _FAINTEST, capped, tolerance)
    if point.sigma is not None:  # The slopes of a rule that doesn't react are rounding, which must not pass for risk.
        allowance[spread == 0] = tolerance
    return allowance


def _relative_spread(point: Point) -> Floats:
    """For each target, the largest standard deviation of a member, as a share of that member's size."""
    sizes = point.sizes.copy()
    for region, _, members in point.shapes:
        sizes[members] = region.effective_sizes(point.sizes[members])
    if point.sigma is None:
        sigma = np.sqrt(sums(point.moves.indices, point.moves.data**2, len(point.values)))
    else:  # What a rule adds doesn't count: it is a decision, and as inexact as any other.
        sigma = point.sigma * point.factor
    return maxima(owners(np.diff(point.start)), sigma / np.maximum(sizes, _SMALLEST_SIZE), len(point))
