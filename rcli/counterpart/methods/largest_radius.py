"""The largest Ω for which the forms of `second_order` hold at a given point.

With θ = τλ/Ω², and with w and r as small as they may be, their demands come to

    Ω² ≤ gain(θ) − Σ_k c_k/(θ − σ_k²),    where gain(θ) = 2pτ/θ − σ_p²τ²/θ²

The sum is over the tail, and c_k is a_k², with or without σ_k². Any θ above every σ_k² gives an Ω that holds. For a
plain cone with the head t, the best τ makes gain(θ) = t²/(θ + σ_t²).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats, sums
from formats.cones.second_order import SecondOrder
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.counterpart.methods.merged_heads import LEAST_OMEGA

# The search for θ tries ever finer grids on the logarithm of θ − max σ_k², in units of the largest variance.
_WIDEST_EXPONENT = 60.0
_GRIDS = 7
_GRID_POINTS = 41
_ROUNDING = 1e-14  # of the sum, which is taken off again so that cancellation can't overstate Ω
_ROOT_TOLERANCE = 1e-9  # relative; a root is lowered by twice this, to be on the safe side
_NO_ABSOLUTE_TOLERANCE = 1e-300  # `brentq` refuses zero


class Radius(NamedTuple):
    omega: float
    events: int  # in Chernoff's bound: 2 if both heads move, and otherwise 1


def largest_radius(at: ConeAtPoint, counts_variance: bool) -> Radius:
    """Ω is zero where the forms don't apply. With `counts_variance`, c_k = a_k² + σ_k²."""
    cone = at.cone
    if not isinstance(cone, SecondOrder) or cone.size == 1 or not at.moves_one_member_each:
        return Radius(0.0, 1)
    variance = sums(at.moves.indices, at.moves.data**2, cone.size)
    c = at.slack[cone.heads :] ** 2
    if counts_variance:
        c += variance[cone.heads :]
    demand = _Demand(at.slack, variance, variance[cone.heads :], c)

    if cone.heads == 1:
        return Radius(demand.of_plain_cone(), 1)
    if variance[0] and variance[1]:
        merged = demand.with_merged_heads()
        if counts_variance and merged < LEAST_OMEGA:  # It holds on the ball, but bounds no risk.
            merged = 0.0
        return Radius(max(demand.with_moving_q(p=0), demand.with_moving_q(p=1), merged), 2)
    p = 1 if variance[1] > 0 else 0
    return Radius(demand.given_tau(p, tau=at.slack[1 - p]), 1)


@dataclass(frozen=True, eq=False)
class _Demand:
    """The inequality above at one point. Each method returns the largest Ω, and `p` says which head is p."""

    slack: Floats
    variance: Floats  # σ² of each member
    tail_variance: Floats
    c: Floats

    def of_plain_cone(self) -> float:
        return self._at_best_theta(lambda theta: self.slack[0] ** 2 / (theta + self.variance[0]))

    def given_tau(self, p: int, tau: float) -> float:
        linear = 2 * self.slack[p] * tau
        quadratic = self.variance[p] * tau**2
        return self._at_best_theta(lambda theta: linear / theta - quadratic / theta**2)

    def with_merged_heads(self) -> float:
        """At one point, any head's error is a share of that head. So p can take q's share too."""
        p, q = self.slack[:2]
        if not (p > 0 and q > 0):
            return 0.0
        variance = self.variance.copy()
        variance[0] += variance[1] * (p / q) ** 2
        variance[1] = 0
        return replace(self, variance=variance).given_tau(0, tau=q)

    def with_moving_q(self, p: int) -> float:
        """τ = q − Ω·σ_q depends on Ω, so Ω is a fixed point."""
        from scipy.optimize import brentq

        q = self.slack[1 - p]
        sigma_q = math.sqrt(self.variance[1 - p])
        if not self.given_tau(p, q):
            return 0.0

        def excess(omega: float) -> float:
            return self.given_tau(p, max(q - omega * sigma_q, 0)) - omega

        root = brentq(excess, 0, q / sigma_q, xtol=_NO_ABSOLUTE_TOLERANCE, rtol=_ROOT_TOLERANCE)
        return float(root) * (1 - 2 * _ROOT_TOLERANCE)

    def _at_best_theta(self, gain: Callable[[Floats], Floats]) -> float:
        floor = self.tail_variance.max(initial=0)
        low = -_WIDEST_EXPONENT
        high = _WIDEST_EXPONENT
        best_square = 0.0
        for _ in range(_GRIDS):
            exponent = np.linspace(low, high, _GRID_POINTS)
            above_floor = self.variance.max() * np.exp(exponent)  # θ − floor, which keeps its digits near the floor
            with np.errstate(all="ignore"):
                cost = (self.c / (above_floor[:, None] + (floor - self.tail_variance))).sum(axis=1)
                square = np.nan_to_num(gain(floor + above_floor) - cost - _ROUNDING * cost, nan=-np.inf)
            k = int(square.argmax())
            low = exponent[max(k - 1, 0)]
            high = exponent[min(k + 1, _GRID_POINTS - 1)]
            best_square = max(best_square, square[k])
        return math.sqrt(best_square)
