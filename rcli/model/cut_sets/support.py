"""max {s·u : u in a ball, P·u ≤ q}, by the cheapest way that proves it.

    the limits on sums that bind     way
    none                             a closed form
    one                              a search for its multiplier
    several                          an LP or a conic program

Each upper bound is q'λ + max {(s − P'λ)·u : u in the ball} for some λ ≥ 0, so it holds however λ was found.
"""

from __future__ import annotations

from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices
from rcli.model.cut_sets.by_solver import Loss, largest_loss
from rcli.model.cut_sets.capped import capped_extreme
from rcli.model.limits import Limits
from rcli.model.sets.ball import Balls

_GAP = 1e-13  # between the bounds that ends a search, as a share of the loss without that limit
_ROUNDING = 1e-11  # how far u may be past a limit, as a share of the radius
_STEPS = 100  # of a search
_REMEMBERED = 128  # answers


class _Tangent(NamedTuple):
    """The point u bounds the dual function from below, by loss − λ·excess."""

    u: Floats
    loss: float
    excess: float  # over the limit


class CutSet:
    """What some limits leave of any ball."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.lower, self.upper, self.sums = limits.split()
        self._remembered = lru_cache(_REMEMBERED)(self._search)

    def largest(self, slope: Floats, ball: Balls) -> Loss:
        """Slopes that differ only in scale, or by swapping errors that the limits treat alike, share one search."""
        scale = float(np.abs(slope).max(initial=0))
        if not scale or not ball.radius[0]:
            return Loss(np.zeros(len(slope)), 0.0)
        u = self._extreme(slope, ball)
        if not self._broken(u, ball).any():
            return Loss(u, float(slope @ u))
        # Sort the slopes within each kind of error. Place j of the sorted slope comes from error source[j].
        source = np.empty(len(slope), int)
        source[np.argsort(self._kinds, kind="stable")] = np.lexsort((slope, self._kinds))
        standard = slope[source] / scale + 0.0  # Adding zero turns −0.0 into 0.0, whose bytes differ.
        found = self._remembered(standard.tobytes(), ball.order[0], ball.radius[0], ball.box[0])
        u[source] = found.u
        return Loss(u, scale * found.upper_bound)

    @cached_property
    def _kinds(self) -> Indices:
        """Errors of one kind have the same bounds, and the same weight in each sum."""
        columns = self.sums.matrix.tocsc()
        seen: dict[object, int] = {}
        kinds = []
        for low, high, (start, stop) in zip(self.lower, self.upper, pairwise(columns.indptr), strict=True):
            key = low, high, columns.indices[start:stop].tobytes(), columns.data[start:stop].tobytes()
            kinds.append(seen.setdefault(key, len(seen)))
        return np.array(kinds)

    def _extreme(self, slope: Floats, ball: Balls) -> Floats:
        return capped_extreme(ball, slope, np.zeros(len(slope), int), self.lower, self.upper)

    def _broken(self, u: Floats, ball: Balls) -> Flags:
        return self.sums.matrix @ u > self.sums.bound + _ROUNDING * ball.radius[0]

    def _search(self, slope_bytes: bytes, order: float, radius: float, box: float) -> Loss:
        slope = np.frombuffer(slope_bytes)
        ball = Balls(np.array([order]), np.array([radius]), np.array([box]))
        reached = self.sums.matrix @ self._extreme(slope, ball)
        # The limit that is met first on the way from zero is the likeliest to bind.
        row = int(np.argmax(reached / (self.sums.bound + _ROUNDING * radius)))
        found = self._within_one(row, slope, ball)
        if found and not self._broken(found.u, ball).any():
            return found
        return largest_loss(slope, -slope, ball, self.limits)

    def _within_one(self, row: int, slope: Floats, ball: Balls) -> Loss | None:
        """With this sum alone. Each step tries the λ where the best tangents on the two sides of the limit cross."""
        matrix = self.sums.matrix
        cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
        weights = np.zeros(len(slope))
        weights[matrix.indices[cells]] = matrix.data[cells]

        def tangent(direction: Floats) -> _Tangent:
            u = self._extreme(direction, ball)
            return _Tangent(u, float(slope @ u), float(weights @ u - self.sums.bound[row]))

        outside = tangent(slope)
        inside = tangent(-weights)
        upper_bound = outside.loss
        if outside.excess <= 0:
            return Loss(outside.u, upper_bound)
        enough = _GAP * upper_bound
        for _ in range(_STEPS):
            span = outside.excess - inside.excess
            price = max((outside.loss - inside.loss) / span, 0)
            new = tangent(slope - price * weights)
            upper_bound = min(upper_bound, new.loss - price * new.excess)
            u = inside.u - inside.excess / span * (outside.u - inside.u)  # on the limit
            if upper_bound - slope @ u <= enough:
                return Loss(u, upper_bound)
            if new.excess > 0:
                outside = new
            else:
                inside = new
        return None
