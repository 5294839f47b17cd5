"""How far the numbers of a matrix may be off, given the digits that they were written with."""

from __future__ import annotations

import re

import numpy as np

from formats.arrays import Array

_SMALL = 1000  # Whole numbers below this were typed, not rounded.
_MOST = 15  # digits that a double always keeps, and that R and spreadsheets write
_SAMPLE = 20_000
_SINGLE = float(np.finfo(np.float32).eps)
_PRINTED = re.compile(r"[-+]?([\d,]*)\.(\d*)(?:[ed]([-+]?\d{1,3}))? ?(%?)", re.IGNORECASE)


def rounding(values: Array, epsilon: float, printed: list[str]) -> tuple[Array | float, float]:
    """Each cell's half unit in the last place, and the precision of the type that the numbers went through.

    The writer kept either a number of decimals or a number of significant digits, and no fewer than any cell shows.
    The larger of the two half units holds for both. A sample can only show fewer digits, so its bound holds too.
    """
    sample = _sample(values)
    whole = bool((sample == np.rint(sample)).all() and (values == np.rint(values)).all())
    if whole and np.abs(values).max() < _SMALL:
        return 0.0, epsilon
    if epsilon:  # The shortest digits that give these numbers are the ones that were typed.
        sample = sample[:2000].astype(np.float32).astype(str).astype(float)
    exponent = _exponents(sample)
    shown = _significant(sample, exponent)
    digits = int(shown.max())
    decimals = int((shown - 1 - exponent).max())
    epsilon = epsilon or _hidden_epsilon(sample, digits)
    for found in filter(None, map(_PRINTED.fullmatch, printed)):  # Zeros at the end count only in the text.
        digits = max(digits, len((found[1].replace(",", "") + found[2]).lstrip("0")))
        decimals = (
            max(decimals, len(found[2]) - int(found[3] or 0) + 2 * bool(found[4]))
            if found[2].strip("0") or not found[3]
            else decimals
        )
    if whole:  # 40000 is hardly 35000 rounded.
        digits = max(digits, 3)
        decimals = max(decimals, 0)
    relative = 5 * 10.0 ** -min(digits, _MOST)
    fixed = 0.5 * 10.0 ** -min(decimals, 300)
    units = np.maximum(relative * 10.0 ** np.arange(-323, 309), fixed)
    result = np.empty(values.shape)
    for at in range(0, len(values), 16):  # A few rows stay in the cache.
        sizes = np.abs(values[at : at + 16])
        half = units[_exponents(sizes) + 323]
        result[at : at + 16] = np.maximum(half, sizes * (epsilon / 2)) if epsilon else half
    return result, epsilon


def _sample(values: Array) -> Array:
    rows = values[:: max(values.size // _SAMPLE, 1)]
    sample = np.abs(np.concatenate([values.diagonal(), rows.ravel()]))
    sample = sample[sample > 1e-290]
    return sample if len(sample) else np.ones(1)


def _exponents(sizes: Array) -> Array:
    """The power of ten of each leading digit."""
    return (np.log10(np.maximum(sizes, 1e-300)) + (400 + 1e-13)).astype(np.intp) - 400


def _significant(sizes: Array, exponent: Array) -> Array:
    """The fewest digits that write each number."""
    leading = sizes / 10.0**exponent
    shown = np.full(len(sizes), _MOST)
    for digits in range(_MOST - 1, 0, -1):
        scaled = leading * 10.0 ** (digits - 1)
        shown[np.abs(scaled - np.rint(scaled)) <= 7e-16 * scaled] = digits
    return shown


def _hidden_epsilon(sample: Array, digits: int) -> float:
    """That of single precision, if the numbers are such but were widened or printed."""
    if digits < 8 or sample.max() > 1e38:
        return 0.0
    single = sample[:500].astype(np.float32)
    same = (single == sample[:500]).all() or (single.astype(str).astype(float) == sample[:500]).all()
    return _SINGLE if same else 0.0
