"""Margins that no point of the set goes below."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from rcli.methods import every_form
from rcli.methods.base import ConeAtPoint
from rcli.sets.ball import Balls
from rcli.verification.point import Point
from rcli.verification.regions import Region


def guaranteed_margins(point: Point, balls: Balls, found: Array) -> Array:
    """`found` holds the margins at some point of each set, which are exact for linear rows."""
    result = found.copy()
    for region, index, members in point.regions:
        for k, values in zip(index, point.values[members], strict=True):
            result[k] = min(found[k], _guaranteed(region, values, point.moves_of(k), balls[k : k + 1]))
    return result


def _guaranteed(region: Region, values: Array, moves: sp.csr_array, ball: Balls) -> float:
    """Every method's proof is tried, whichever method the point came from."""
    nominal = float(region.margin(values))
    shift = max(1e-9 * np.abs(values).max() + 1e-50 - nominal, 0)  # draws the slack strictly inside
    slack = values + shift * region.inward
    at = ConeAtPoint(*region.as_cone(slack, moves), ball)
    share = min(form.share(at) for form in every_form())
    return max(nominal - region.largest_loss(values, moves, at.support), region.margin_left(slack, share) - shift)
