"""Notice a history that fits the model's numbers only in per cent, as fractions, or with the other sign."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats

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


def _variance(noise: Floats, factor: float) -> Floats:
    """Of a mean over its number, if that ratio is 1/factor but for the sampling noise and the forecast's error."""
    return noise**2 + (_FORECAST_SPREAD / factor) ** 2 + np.finfo(float).eps


def _misfits(ratio: Floats, noise: Floats, factor: float) -> Floats:
    return (ratio - 1 / factor) ** 2 / _variance(noise, factor)


def _deviance(ratio: Floats, noise: Floats, factor: float) -> float:
    """−2·log likelihood, up to a constant."""
    return float((_misfits(ratio, noise, factor) + np.log(_variance(noise, factor))).sum())
