"""What is known of the risk at one solution: by proof, and by samples where the law is known."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri
from scipy.stats import binom

from formats.arrays import Array
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.rates import highest_rate
from rcli.solving.calibration.critical_factors import critical_factors
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.point import Point
from rcli.verification.sampling import count_violations, work_of_a_sample
from rcli.verification.tolerance import judged

TRIES = 3  # at certifying, which share the confidence
_WORK = 2e9  # of one try
_MOST_FAILURES = 4000  # More samples than show this many would gain almost nothing.
_FEWEST_FAILURES = 12
_SEARCH_SEED = 1001
_FRESH_SEED = 2001
_AIM = 0.998  # of epsilon, so that rounding can't put a proven bound above it


class Claim(NamedTuple):
    bound: Array
    sampled: Array  # which bounds rest on samples


class Evidence:
    def __init__(self, counterpart: RobustCounterpart, point: Point, allowed: Array, confidence: float) -> None:
        protection = counterpart.protection
        self.joint = counterpart.model.joint
        self.bounded = protection.bounded
        self.distribution = protection.distribution
        self.epsilon = allowed
        self.shrinking = ~np.isnan(protection.epsilon)  # The others were given a size, and keep it.
        normal = protection.distribution == "normal"
        # A linear row's proven bound is its true rate, so samples could only help with a cone.
        self.sampled = self.shrinking & normal & ~point.linear
        if self.joint:
            self.sampled = np.full(len(point), self.sampled.any() and normal.all())
        self.significance = (1 - confidence) / TRIES / (1 if self.joint else max(self.sampled.sum(), 1))
        epsilon = np.where(self.sampled, self.epsilon, 0.5)
        self.samples = int(min(_WORK / work_of_a_sample(point), _MOST_FAILURES / epsilon.min()))
        tolerated = binom.ppf(self.significance, self.samples, epsilon) - 1
        self.too_rare = self.sampled & (tolerated < _FEWEST_FAILURES)
        self.sampled &= ~self.too_rare
        # The search aims below what the fresh samples may show, by twice the noise of both.
        aim = np.maximum(tolerated - 2 * np.sqrt(3 * np.maximum(tolerated, 0)), tolerated / 4)
        self.rate = np.where(self.sampled, aim, 0) / max(self.samples, 1)

    def critical_factors(self, point: Point, few_samples: bool) -> Array:
        """For each target, about how far its errors could grow with the risk still shown to be within epsilon."""
        room = self._by_proof(self._proven(point))
        if self.sampled.any():
            count = self.samples // (8 if few_samples else 2)
            found = critical_factors(self._sampled_part(point), self.rate, self.joint, count, _SEARCH_SEED)
            room = np.where(self.sampled, np.maximum(room, found), room)
        return np.where(self.shrinking | self.joint, room, 1)

    def _proven(self, point: Point) -> Array:
        return np.nan_to_num(bounds_at_solution(point, self.distribution), nan=1.0)

    def _by_proof(self, bound: Array) -> Array:
        radius = self._as_radius(bound)
        if not self.joint:
            return radius / self._as_radius(_AIM * self.epsilon)

        def excess(factor: float) -> float:
            shrunk = radius / factor
            tails = [np.exp(-(shrunk**2) / 2), 1 / (1 + shrunk**2)]
            return (
                np.select([self.bounded, self.distribution == "any"], tails, ndtr(-shrunk)).sum()
                - _AIM * self.epsilon[0]
            )

        return np.full(len(bound), 64.0 if excess(64) < 0 else brentq(excess, 1e-6, 64))

    def _as_radius(self, bound: Array) -> Array:
        """The ρ at which a linear row has this bound. It grows about in step with a constraint's margin."""
        bound = np.clip(bound, 1e-300, 1)
        radii = [np.sqrt(-2 * np.log(bound)), np.sqrt(np.minimum(1 / bound - 1, 1e30))]
        return np.maximum(np.select([self.bounded, self.distribution == "any"], radii, -ndtri(bound)), 0.05)

    def _sampled_part(self, point: Point) -> Point:
        shapes = [shape.among(self.sampled) for shape in point.shapes if self.sampled[shape.targets].any()]
        return replace(judged(point, share=0.01), shapes=shapes, off=point.off | ~self.sampled)

    def certify(self, point: Point, attempt: int) -> Claim | None:
        """Bounds that meet epsilon, or None. Each attempt draws samples that nothing has seen before."""
        bound = self._proven(point)
        short = np.broadcast_to(
            bound.sum() > self.epsilon if self.joint else self.shrinking & (bound > self.epsilon), len(bound)
        )
        if not short.any():
            return Claim(bound, short)
        if (short & ~self.sampled).any():
            return None
        normal = np.zeros(len(bound), bool)
        counts = count_violations(self._sampled_part(point), normal, self.samples, _FRESH_SEED + attempt)
        failures = np.full(len(bound), counts.joint) if self.joint else counts.violations
        upper = highest_rate(failures, self.samples, self.significance)
        return None if (upper > self.epsilon)[short].any() else Claim(np.where(short, upper, bound), short)
