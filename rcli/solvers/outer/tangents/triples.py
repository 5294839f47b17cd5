"""Exponential and power cones: three members, the first two nonnegative, and tangents with one parameter."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, Terms
from rcli.solvers.outer.tangents.family import LEAST_SIZE, OUTSIDE, Family, dense_cuts, nonnegative

_STEEP = 18.0  # the logarithm of the largest ratio between two weights of a cut
_SMALLEST = 1e-12  # A member counts as at least this in a quotient or a logarithm.
_INITIAL_RHO = (-4.0, -2, -1, 0, 1, 2, 4)
_INITIAL_LOG_K = (-2, 0, 2)


def _not_too_steep(logarithm: Floats) -> Floats:
    return np.clip(np.nan_to_num(logarithm), -_STEEP, _STEEP)


class _Triples(Family):
    def __init__(self, rows: Indices) -> None:
        self.rows = rows  # three for each cone

    def _signs(self) -> list[Terms]:
        return [nonnegative(self.rows[:, 0]), nonnegative(self.rows[:, 1])]

    def _deepest(self, points: Floats, candidates: list[Floats]) -> list[Terms]:
        """For each cone, the candidate cut that its point breaks by most, if it breaks any."""
        weights = np.array(candidates)  # by candidate, cone and member
        weights /= np.abs(weights).max(axis=2, keepdims=True)
        best = (weights * points).sum(axis=2).argmin(axis=0)
        weights = weights[best, np.arange(len(points))]
        terms = weights * points
        broken = terms.sum(axis=1) < -OUTSIDE * (np.abs(terms).sum(axis=1) + LEAST_SIZE)
        return [dense_cuts(self.rows[broken], weights[broken])]


class Exponentials(_Triples):
    """t ≥ s·exp(r/s) has the tangent t ≥ exp(ρ)·(r + (1 − ρ)·s) at r/s = ρ. The members are (t, s, r)."""

    @staticmethod
    def _weights(rho: Floats) -> Floats:
        rho = _not_too_steep(rho)
        return np.column_stack([np.exp(-rho), rho - 1, -np.ones(len(rho))])

    def initial(self) -> list[Terms]:
        return self._signs() + [dense_cuts(self.rows, self._weights(np.array([rho]))) for rho in _INITIAL_RHO]

    def from_dual(self, z: Floats) -> list[Terms]:
        rows = self.rows[z[self.rows[:, 2]] < 0]
        z_t, _, z_r = z[rows].T
        return [dense_cuts(rows, self._weights(np.log(-z_r / np.maximum(z_t, 0))))]

    def separate(self, values: Floats) -> list[Terms]:
        points = values[self.rows]
        t = np.maximum(points[:, 0], _SMALLEST)
        s = np.maximum(points[:, 1], _SMALLEST)
        r = points[:, 2]
        raising_t = r / s
        lowering_r = np.log(t / s)
        near_s_zero = np.log(t / r) + 1
        candidates = raising_t, lowering_r, (raising_t + lowering_r) / 2, near_s_zero
        return self._deepest(points, [self._weights(rho) for rho in candidates])


class Powers(_Triples):
    """p^a·q^(1−a) ≥ |v| has the tangent a·k^(1−a)·p + (1 − a)·k^(−a)·q ≥ ±v at q/p = k."""

    def __init__(self, rows: Indices, a: Floats) -> None:
        super().__init__(rows)
        self.a = a

    def _weights(self, log_k: Floats, sign: Floats) -> Floats:
        a = self.a
        log_k = _not_too_steep(log_k)
        return np.column_stack([a * np.exp((1 - a) * log_k), (1 - a) * np.exp(-a * log_k), -sign])

    def initial(self) -> list[Terms]:
        ones = np.ones(len(self.rows))
        cuts = self._signs()
        for log_k in _INITIAL_LOG_K:
            for sign in (-1, 1):
                cuts.append(dense_cuts(self.rows, self._weights(log_k * ones, sign * ones)))
        return cuts

    def from_dual(self, z: Floats) -> list[Terms]:
        z_p, z_q, z_v = z[self.rows].T
        a = self.a
        weights = self._weights(np.log(np.abs(z_p / z_q) * (1 - a) / a), -np.sign(z_v))
        return [dense_cuts(self.rows[z_v != 0], weights[z_v != 0])]

    def separate(self, values: Floats) -> list[Terms]:
        points = values[self.rows]
        a = self.a
        log_p, log_q, log_v = np.log(np.maximum(np.abs(points), _SMALLEST)).T
        # log k where the boundary is reached by changing only v, only q, or only p.
        candidates = log_q - log_p, (log_v - log_p) / (1 - a), (log_q - log_v) / a
        return self._deepest(points, [self._weights(log_k, np.sign(points[:, 2])) for log_k in candidates])
