"""What is known of the risk at one solution: by proof, and by samples where the law is known."""

from __future__ import annotations

import math
import time
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri
from scipy.stats import binom

from formats.arrays import Flags, Floats
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.rates import highest_rate
from rcli.solving.calibration.critical_factors import LARGEST_FACTOR, critical_factors
from rcli.verification.at_solution import bounds_at_solution, linear_tail
from rcli.verification.point import Point
from rcli.verification.sampling import count_on_shifts, count_violations, draw_shifts, work_of_a_sample
from rcli.verification.tolerance import ROUNDING_SHARE, with_tolerance

# Certifying a solution, on fresh samples:
TRIES = 3  # They share the confidence.
_FRESH_SEED = 2001
_WORK = 2e9  # of one try, in draws of a random number
_MOST_FAILURES = 4000  # More samples than show this many would gain almost nothing.
_FEWEST_FAILURES = 12  # If the test can't tolerate this many, epsilon is too small to be sampled.
_SHARE_OF_THE_TIME = 0.08  # that one try may take, of what is left of a time limit
_PILOT_SAMPLES = 500  # to measure the pace
_FASTEST = 1e-9  # seconds for a sample, should the clock not have moved
_UNSAMPLED_EPSILON = 0.5  # stands in for that of a target without samples, and asks for few

# Searching for a solution:
_SEARCH_SEED = 1001
_ROUGH_DIVISOR = 8  # The search has this many times fewer samples than a try at first,
_FINE_DIVISOR = 2  # and this many times fewer near its end.
_NOISE_ALLOWANCE = 2  # how far it aims below the failures that a try tolerates, in standard deviations
_LOWEST_AIM = 0.25  # as a share of those failures
_PROOF_AIM = 0.998  # of epsilon, so that rounding can't put a proven bound above it

# These keep radii and factors finite and above zero.
_SMALLEST_BOUND = 1e-300
_LARGEST_SQUARED_RADIUS = 1e30
_SMALLEST_RADIUS = 0.05
_SMALLEST_JOINT_FACTOR = 1e-6


class Claim(NamedTuple):
    bound: Floats
    sampled: Flags  # which bounds rest on samples


class Evidence:
    """Settles how each target's risk is to be shown, and with how many samples. Then it judges solutions by that."""

    def __init__(
        self,
        counterpart: RobustCounterpart,
        point: Point,
        allowed: Floats,
        confidence: float,
        deadline: float = math.inf,
    ) -> None:
        protection = counterpart.protection
        self.deadline = deadline
        self.joint = counterpart.model.joint
        self.distribution = protection.distribution
        self.bounded = protection.bounded
        self.any_law = protection.distribution == "any"
        self.epsilon = allowed
        self.shrinking = ~np.isnan(protection.epsilon)  # The others were given a size, and keep it.

        normal = protection.distribution == "normal"
        # A linear row's proven bound is its true rate, so samples can only help a cone, or rows that fail together.
        wanted = self.shrinking & normal & ~point.linear
        if self.joint:
            could_help = wanted.any() or (self.shrinking.any() and _share_errors(point))
            wanted = np.full(len(point), could_help and normal.all())
        claims = 1 if self.joint else max(wanted.sum(), 1)
        self.significance = (1 - confidence) / TRIES / claims

        epsilon = np.where(wanted, allowed, _UNSAMPLED_EPSILON)
        self.samples = int(min(_WORK / work_of_a_sample(point), _MOST_FAILURES / epsilon.min()))
        self.seconds_to_certify = 0.0
        if wanted.any() and math.isfinite(deadline):
            pace = _seconds_for_a_sample(point)
            affordable = _SHARE_OF_THE_TIME * max(deadline - time.monotonic(), 0) / pace
            self.samples = int(min(self.samples, affordable))
            self.seconds_to_certify = self.samples * pace
        tolerated = binom.ppf(self.significance, self.samples, epsilon) - 1  # the failures with which a try passes
        self.too_rare = wanted & (tolerated < _FEWEST_FAILURES)
        self.sampled = wanted & ~self.too_rare
        self.rate = np.where(self.sampled, _failures_to_aim_at(tolerated), 0) / max(self.samples, 1)

    def critical_factors(self, point: Point, few_samples: bool) -> Floats:
        """For each target, about how far its errors could grow with the risk still shown to be within epsilon."""
        factor = self._factors_by_proof(self._proven_bounds(point))
        if self.sampled.any():
            count = self.samples // (_ROUGH_DIVISOR if few_samples else _FINE_DIVISOR)
            by_samples = critical_factors(self._sampled_part(point), self.rate, self.joint, count, _SEARCH_SEED)
            factor = np.where(self.sampled, np.maximum(factor, by_samples), factor)
        return np.where(self.shrinking | self.joint, factor, 1)

    def certify(self, point: Point, attempt: int) -> Claim | None:
        """Bounds that meet epsilon, or None. Each attempt draws samples that nothing has seen before."""
        proven = self._proven_bounds(point)
        unproven = proven.sum() > self.epsilon if self.joint else self.shrinking & (proven > self.epsilon)
        if not unproven.any():
            return Claim(proven, unproven)
        if (unproven & ~self.sampled).any():
            return None

        bounded = np.zeros(len(proven), bool)  # Only normal errors are sampled.
        part = self._sampled_part(point)
        blocks = draw_shifts(part, bounded, self.samples, _FRESH_SEED + attempt)
        counts = count_on_shifts(part, takewhile(lambda _: time.monotonic() < self.deadline, blocks))
        if counts.samples < self.samples:  # The time ran out.
            return None
        failures = np.full(len(proven), counts.joint) if self.joint else counts.violations
        by_samples = highest_rate(failures, self.samples, self.significance)
        if (by_samples > self.epsilon)[unproven].any():
            return None
        return Claim(np.where(unproven, by_samples, proven), unproven)

    def _proven_bounds(self, point: Point) -> Floats:
        return np.nan_to_num(bounds_at_solution(point, self.distribution), nan=1.0)

    def _factors_by_proof(self, bound: Floats) -> Floats:
        """The factors on the errors that would bring these bounds to epsilon; under `joint`, their sum."""
        rho = self._as_radius(bound)
        if not self.joint:
            return rho / self._as_radius(_PROOF_AIM * self.epsilon)

        def excess(factor: float) -> float:
            return linear_tail(rho / factor, self.bounded, self.any_law).sum() - _PROOF_AIM * self.epsilon[0]

        if excess(LARGEST_FACTOR) < 0:
            return np.full(len(bound), LARGEST_FACTOR)
        return np.full(len(bound), brentq(excess, _SMALLEST_JOINT_FACTOR, LARGEST_FACTOR))

    def _as_radius(self, bound: Floats) -> Floats:
        """The inverse of `linear_tail`: the ρ at which a row has this bound. It grows about in step with a margin."""
        bound = np.clip(bound, _SMALLEST_BOUND, 1)
        by_hoeffding = np.sqrt(-2 * np.log(bound))
        by_cantelli = np.sqrt(np.minimum(1 / bound - 1, _LARGEST_SQUARED_RADIUS))
        rho = np.select([self.bounded, self.any_law], [by_hoeffding, by_cantelli], -ndtri(bound))
        return np.maximum(rho, _SMALLEST_RADIUS)

    def _sampled_part(self, point: Point) -> Point:
        """The point with room for rounding, and with the targets that aren't sampled switched off."""
        shapes = [shape.among(self.sampled) for shape in point.shapes if self.sampled[shape.targets].any()]
        return replace(with_tolerance(point, share=ROUNDING_SHARE), shapes=shapes, off=point.off | ~self.sampled)


def _failures_to_aim_at(tolerated: Floats) -> Floats:
    """Fewer than a try tolerates, by the noise of both the try and the search.

    A count has about its mean as its variance. The search's, scaled up from fewer samples, has a multiple of that.
    """
    noise = np.sqrt((1 + _FINE_DIVISOR) * np.maximum(tolerated, 0))
    return np.maximum(tolerated - _NOISE_ALLOWANCE * noise, _LOWEST_AIM * tolerated)


def _share_errors(point: Point) -> bool:
    """Whether some error moves several targets. Otherwise they fail apart, and the sum of their risks is near exact."""
    moving = np.diff(point.moves.indptr) > 0
    return bool(np.bincount(point.error[moving]).max(initial=0) > 1)


def _seconds_for_a_sample(point: Point) -> float:
    started = time.monotonic()
    count_violations(point, np.zeros(len(point), bool), _PILOT_SAMPLES, _SEARCH_SEED)
    return max((time.monotonic() - started) / _PILOT_SAMPLES, _FASTEST)
