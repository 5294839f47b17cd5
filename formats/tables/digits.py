"""How far the numbers of a matrix may be off, given the digits that they were written with."""

from __future__ import annotations

import re

import numpy as np

from formats.arrays import Floats, Indices

_SMALL_WHOLE = 1000  # Whole numbers below this were typed, not rounded.
_WHOLE_DIGITS = 3  # Larger ones have at least so many digits: 40000 is hardly 35000 rounded.
_MOST_DIGITS = 15  # that a double always keeps, and that R and spreadsheets write
_SCALING_ERROR = 7e-16  # relative; what scaling by powers of ten adds to a number
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)
_SINGLE_DIGITS = 8  # With fewer digits, any number survives single precision.
_LARGEST_SINGLE = 1e38

_SAMPLE_CELLS = 20_000
_RESPELLED_CELLS = 2000  # fewer where each is spelled as text, which is slow
_PROBED_CELLS = 500  # enough to recognise single precision
_ROWS_AT_ONCE = 16  # So few stay in the cache.

# The limits that keep powers of ten within the range of doubles.
_EXPONENTS = range(-323, 309)
_MOST_DECIMALS = 300
_SMALLEST_SIZE = 1e-300
_SMALLEST_SAMPLED = 1e-290

_PRINTED = re.compile(r"[-+]?([\d,]*)\.(\d*)(?:[ed]([-+]?\d{1,3}))? ?(%?)", re.IGNORECASE)


def rounding(values: Floats, epsilon: float, printed: list[str]) -> tuple[Floats | float, float]:
    """Each cell's half unit in the last place, and the machine epsilon of the type that the numbers went through.

    The writer kept either a number of decimals or a number of significant digits, and no fewer than any cell shows.
    The larger of the two half units holds for both. A sample can only show fewer digits, so its bound holds too.
    """
    sample = _sample(values)
    whole = bool((sample == np.rint(sample)).all() and (values == np.rint(values)).all())
    if whole and np.abs(values).max() < _SMALL_WHOLE:
        return 0.0, epsilon
    if epsilon:  # The shortest digits that give these numbers are the ones that were typed.
        sample = sample[:_RESPELLED_CELLS].astype(np.float32).astype(str).astype(float)
    exponent = _exponents(sample)
    shown = _significant_digits(sample, exponent)
    digits = int(shown.max())
    decimals = int((shown - 1 - exponent).max())
    epsilon = epsilon or _hidden_epsilon(sample, digits)
    digits, decimals = _with_trailing_zeros(digits, decimals, printed)
    if whole:
        digits = max(digits, _WHOLE_DIGITS)
        decimals = max(decimals, 0)
    return _half_units(values, digits, decimals, epsilon), epsilon


def _with_trailing_zeros(digits: int, decimals: int, printed: list[str]) -> tuple[int, int]:
    """The digits and decimals, raised to those of the printed numbers. Only the text shows that 1.50 has two."""
    for found in filter(None, map(_PRINTED.fullmatch, printed)):
        whole, fraction, exponent, percent = found.groups()
        digits = max(digits, len((whole.replace(",", "") + fraction).lstrip("0")))
        if exponent and not fraction.strip("0"):
            continue  # 0.000e+00 says nothing of decimals.
        places = len(fraction) - int(exponent or 0)
        decimals = max(decimals, places + 2 if percent else places)
    return digits, decimals


def _half_units(values: Floats, digits: int, decimals: int, epsilon: float) -> Floats:
    """max(10^(e + 1 − digits), 10^−decimals, ε·|v|) / 2 for each value v, whose leading digit stands at 10^e."""
    relative = 5 * 10.0 ** -min(digits, _MOST_DIGITS)
    absolute = 0.5 * 10.0 ** -min(decimals, _MOST_DECIMALS)
    by_exponent = np.maximum(relative * 10.0 ** np.array(_EXPONENTS), absolute)
    result = np.empty(values.shape)
    for at in range(0, len(values), _ROWS_AT_ONCE):
        rows = slice(at, at + _ROWS_AT_ONCE)
        sizes = np.abs(values[rows])
        half = by_exponent[_exponents(sizes) - _EXPONENTS.start]
        result[rows] = np.maximum(half, sizes * (epsilon / 2)) if epsilon else half
    return result


def _sample(values: Floats) -> Floats:
    """The sizes of the nonzeros on the diagonal and in evenly spaced rows."""
    rows = values[:: max(values.size // _SAMPLE_CELLS, 1)]
    sample = np.abs(np.concatenate([values.diagonal(), rows.ravel()]))
    sample = sample[sample > _SMALLEST_SAMPLED]
    return sample if len(sample) else np.ones(1)


def _exponents(sizes: Floats) -> Indices:
    """⌊log₁₀ size⌋, the power of ten of each leading digit."""
    shift = 400  # makes every logarithm positive, so that truncating it rounds down
    nudge = 1e-13  # keeps an exact power of ten from falling short
    return (np.log10(np.maximum(sizes, _SMALLEST_SIZE)) + (shift + nudge)).astype(np.intp) - shift


def _significant_digits(sizes: Floats, exponent: Indices) -> Indices:
    """The fewest digits that write each number."""
    mantissa = sizes / 10.0**exponent
    shown = np.full(len(sizes), _MOST_DIGITS)
    for digits in range(_MOST_DIGITS - 1, 0, -1):
        scaled = mantissa * 10.0 ** (digits - 1)
        shown[np.abs(scaled - np.rint(scaled)) <= _SCALING_ERROR * scaled] = digits
    return shown


def _hidden_epsilon(sample: Floats, digits: int) -> float:
    """The epsilon of single precision, if the numbers had it before they were widened or printed; otherwise zero."""
    if digits < _SINGLE_DIGITS or sample.max() > _LARGEST_SINGLE:
        return 0.0
    probed = sample[:_PROBED_CELLS]
    single = probed.astype(np.float32)
    if (single == probed).all() or (single.astype(str).astype(float) == probed).all():
        return _SINGLE_EPSILON
    return 0.0
