"""What a count of independent samples shows of a rate."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import bdtr, betaincinv


def fewest_samples(epsilon: float, confidence: float) -> int:
    """How many it takes to show a rate within epsilon, even if none fails."""
    return math.ceil(math.log1p(-confidence) / math.log1p(-epsilon) - 1e-9)


def most_failures(samples: int, epsilon: float, confidence: float) -> int:
    """How many may fail with the rate still shown to be within epsilon; −1 if the samples are too few."""
    chance = bdtr(np.arange(int(samples * epsilon) + 1), samples, epsilon)
    return int(np.count_nonzero(chance <= (1 - confidence) * (1 + 1e-9))) - 1


def highest_rate(failures: int, samples: int, confidence: float) -> float:
    """Clopper and Pearson's one-sided bound."""
    return float(betaincinv(failures + 1, samples - failures, confidence)) if failures < samples else 1.0
