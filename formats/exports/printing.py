"""How far printing may have rounded the numbers of a file."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices
from formats.problem import Problem

_FEWEST_DIGITS = 6  # No tool prints fewer, so a file with only shorter numbers shows no sign of rounding.
_FIELD_DIGITS = 11  # With up to this many, a field of fixed width may have cut some numbers shorter than others.
_MOST_DIGITS = 13  # Further digits are lost in the arithmetic that made the numbers.
_SAMPLE = 20_000


def significant_digits(values: Floats) -> Indices:
    """How many each number needs, up to `_MOST_DIGITS`."""
    mantissa = np.abs(values) / _magnitude(values)
    digits = np.full(len(values), _MOST_DIGITS)
    for count in range(_MOST_DIGITS - 1, 0, -1):
        shifted = mantissa * 10.0 ** (count - 1)
        digits[np.abs(shifted - np.round(shifted)) <= 2e-15 * shifted] = count
    return digits


def printed_digits(problem: Problem) -> int:
    """The most significant digits that the file's numbers have, judged from a sample."""
    parts = (
        problem.A.data,
        problem.b,
        problem.c,
        problem.variables.lower,
        problem.variables.upper,
        problem.quadratic.value,
    )
    sample = np.concatenate([part[:: len(part) // _SAMPLE + 1] for part in parts])
    return int(significant_digits(np.unique(sample[np.isfinite(sample)])).max(initial=1))


def last_place(values: Floats, printed: int) -> Floats:
    """A unit in the last place of each number, in a file that prints so many digits. A zero is exact."""
    digits = np.full(len(values), _MOST_DIGITS if printed < _FEWEST_DIGITS else printed)
    if _FEWEST_DIGITS <= printed <= _FIELD_DIGITS:
        own = significant_digits(values)
        digits = np.where(own >= _FEWEST_DIGITS, own, digits)
    return np.where(values == 0, 0, _magnitude(values) * 10.0 ** (1 - digits))


def _magnitude(values: Floats) -> Floats:
    """The power of ten of each number's first digit."""
    return 10.0 ** np.floor(np.log10(np.where(values == 0, 1, np.abs(values))))
