"""Notice a history that fits the model's numbers only in per cent, as fractions, or with the other sign."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats

FACTORS = {
    -1.0: "to have the opposite sign",
    0.01: "to be in per cent",
    -0.01: "to be in per cent, and to have the opposite sign",
    100.0: "to hold fractions where the model has per cent",
    -100.0: "to hold fractions where the model has per cent, and to have the opposite sign",
}
_FORECAST_SPREAD = 0.25  # A model's number may be a forecast, and differ from the true mean by about this share.
_CLEARLY_BETTER = 9  # in −2·log likelihood, which is three standard errors
_WORST_FIT = 4  # the mean square of the standardised misfits
_SAME_MEAN = 0.01  # a relative difference, within which the model's numbers were computed from these very means
_PER_CENT = 0.01
_ABOUT_A_HUNDRED = (20, 1000)  # as columns differ in their spreads anyway


def fitting_factor(mean: Floats, standard_error: Floats, numbers: Floats) -> float:
    """The factor that takes these columns' means to the model's numbers: 1, unless one of FACTORS clearly does."""
    compared = (numbers != 0) & np.isfinite(mean) & np.isfinite(standard_error)
    if not compared.any():
        return 1.0
    ratio = mean[compared] / numbers[compared]
    noise = standard_error[compared] / np.abs(numbers[compared])
    with np.errstate(all="ignore"):
        for factor in FACTORS:
            if (np.abs(factor * ratio - 1) <= _SAME_MEAN).all():
                return factor
        best = min(FACTORS, key=lambda factor: _deviance(ratio, noise, factor))
        deviance = _deviance(ratio, noise, best)
        fits = _misfits(ratio, noise, best).mean() <= _WORST_FIT
        beats_one = deviance + _CLEARLY_BETTER < _deviance(ratio, noise, 1)
        # Means about zero fit any large factor, but they rather show a table of errors.
        margin = _CLEARLY_BETTER if abs(best) > 1 else 0
        beats_zero = deviance + margin < _deviance(ratio, noise, np.inf)
    return best if fits and beats_one and beats_zero else 1.0


def misfit(mean: Floats, standard_error: Floats, numbers: Floats) -> float:
    """The mean square of the standardised gaps between means and numbers. Infinite if they don't fit at all."""
    with np.errstate(all="ignore"):
        squares = (mean - numbers) ** 2 / (standard_error**2 + (_FORECAST_SPREAD * numbers) ** 2)
        average = float(np.where(mean == numbers, 0, squares).mean())
    return average if average <= _WORST_FIT else np.inf


def odd_factors(mean: Floats, deviation: Floats, count: int, numbers: Floats) -> Floats:
    """For each column of `count` rows, the one of FACTORS that it alone clearly needs, or else 1."""
    found = np.ones(len(numbers))
    compared = (numbers != 0) & np.isfinite(mean) & np.isfinite(deviation)
    if compared.sum() < 2:
        return found
    with np.errstate(all="ignore"):
        ratio = mean[compared] / numbers[compared]
        spread = deviation[compared] / np.abs(numbers[compared])
        noise = spread / np.sqrt(count)
        by_mean = _factors_by_mean(ratio, noise)
        # Returns have means too noisy to show their units, but their spreads show them.
        in_per_cent = _stands_out(deviation[compared]) & _stands_out(spread)
        in_per_cent &= _misfits(ratio, noise, _PER_CENT) <= _CLEARLY_BETTER
    found[compared] = np.where((by_mean == 1) & in_per_cent, _PER_CENT, by_mean)
    return found


def _factors_by_mean(ratio: Floats, noise: Floats) -> Floats:
    factors = np.array(list(FACTORS))
    deviances = np.array([_deviances(ratio, noise, factor) for factor in FACTORS])
    best = factors[deviances.argmin(axis=0)]
    least = deviances.min(axis=0)
    margin = _CLEARLY_BETTER + 2 * np.log(len(ratio))  # Each column is one more chance of a false alarm.
    fits = _misfits(ratio, noise, best) <= _CLEARLY_BETTER
    beats_one = least + margin < _deviances(ratio, noise, 1)
    beats_zero = least + np.where(np.abs(best) > 1, margin, 0) < _deviances(ratio, noise, np.inf)
    found = np.where(fits & beats_one & beats_zero, best, 1.0)

    # Where the model's numbers were computed from these very means, the noise doesn't matter.
    if (np.abs(ratio - 1) <= _SAME_MEAN).mean() >= 1 / 2:
        for factor in FACTORS:
            found[np.abs(factor * ratio - 1) <= _SAME_MEAN] = factor
    return found


def _stands_out(sizes: Floats) -> Flags:
    """Which sizes are about a hundred times the usual one."""
    times = sizes / np.quantile(sizes, 1 / 2, method="lower")
    return (times > _ABOUT_A_HUNDRED[0]) & (times < _ABOUT_A_HUNDRED[1])


def _variance(noise: Floats, factor: float | Floats) -> Floats:
    """Of a mean over its number, if that ratio is 1/factor but for the sampling noise and the forecast's error."""
    return noise**2 + (_FORECAST_SPREAD / factor) ** 2 + np.finfo(float).eps


def _misfits(ratio: Floats, noise: Floats, factor: float | Floats) -> Floats:
    return (ratio - 1 / factor) ** 2 / _variance(noise, factor)


def _deviance(ratio: Floats, noise: Floats, factor: float) -> float:
    return float(_deviances(ratio, noise, factor).sum())


def _deviances(ratio: Floats, noise: Floats, factor: float) -> Floats:
    """Each column's −2·log likelihood, up to a constant."""
    return _misfits(ratio, noise, factor) + np.log(_variance(noise, factor))
