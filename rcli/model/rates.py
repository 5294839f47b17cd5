"""What a count of failures among independent samples shows of a rate. The bounds are Clopper and Pearson's."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, betainccinv, stdtrit

from formats.arrays import Floats

INTERVAL_CONFIDENCE = 0.95
_ROUNDING = 1e-9


def highest_rate(failures: ArrayLike, samples: ArrayLike, doubt: float) -> Floats:
    """The rate at which so few failures have the chance `doubt`. The true rate is below it, but for that chance."""
    successes = np.subtract(samples, failures)
    return np.where(successes > 0, betainccinv(np.add(failures, 1), np.maximum(successes, 1), doubt), 1.0)


def interval(failures: ArrayLike, samples: int) -> Floats:
    """The two-sided interval of each rate, as a row."""
    counts, which = np.unique(failures, return_inverse=True)
    doubt = (1 - INTERVAL_CONFIDENCE) / 2
    low = 1 - highest_rate(samples - counts, samples, doubt)
    high = highest_rate(counts, samples, doubt)
    return np.column_stack([low, high])[which]


def mean_interval(values: Floats) -> list[float] | None:
    """Student's interval for the mean of independent samples; None for fewer than two."""
    if len(values) < 2:
        return None
    half = stdtrit(len(values) - 1, (1 + INTERVAL_CONFIDENCE) / 2) * values.std(ddof=1) / math.sqrt(len(values))
    return [float(values.mean() - half), float(values.mean() + half)]


def fewest_samples(epsilon: float, confidence: float) -> int:
    """How many it takes to show a rate within epsilon, even if none fails."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-epsilon) - _ROUNDING)


def most_failures(samples: int, epsilon: float, confidence: float) -> int:
    """How many may fail with the rate still shown to be within epsilon; −1 if the samples are too few."""
    chance = bdtr(np.arange(int(samples * epsilon) + 1), samples, epsilon)
    return int(np.count_nonzero(chance <= (1 - confidence) * (1 + _ROUNDING))) - 1
