"""Notice a column of a history that seems to give each row's probability."""

from __future__ import annotations

import re

import numpy as np

from formats.arrays import Floats

_HEADING = re.compile(
    r"((scenario|row|sample)[ _-]?)?(weights?|probs?\.?|probability|probabilities|chances?|likelihood)"
    r"[ _]?(%|pct|[(\[].*)?",
    re.IGNORECASE,
)
_TOTALS = (1, 100)
_ROUNDING = 0.011  # as a share of the total: three times 0.33 will do


def looks_like_weights(heading: str, column: Floats) -> bool:
    """By its heading, or by numbers that could be probabilities, perhaps in per cent."""
    numbers = column[np.isfinite(column)]
    if not len(numbers):
        return False
    if _HEADING.fullmatch(heading):
        return True
    if len(numbers) < 2 or numbers.min() < 0 or numbers.max() > max(_TOTALS):
        return False
    return any(abs(numbers.sum() / total - 1) <= _ROUNDING for total in _TOTALS)


def unused_weights(heading: str) -> str:
    return (
        f"'{heading}' seems to hold weights, but is NOT used: the rows are taken as equally likely. To weigh "
        f"scenarios by it, add `weights: {heading}` beside the history's `file`."
    )
