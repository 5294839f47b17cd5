"""The matrix L of ξ = L·z, from a covariance or from some rows of a history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from rcli.model.errors import ErrorTable
from rcli.model.uncertain import Fit

_FEWEST_FOR_SHAPE = 4
_SEED = 0  # of the split


def covariance_root(table: ErrorTable, labels: Array) -> Array:
    """The standard deviations times the symmetric root of the correlations, so that no order or unit matters."""
    covariance = table.covariance
    if table.rows is not None:
        if len(table.rows) < 2:
            raise InputError("A covariance takes at least 2 rows without gaps.", table.path)
        covariance = np.atleast_2d(np.cov(table.rows, rowvar=False))
    assert covariance is not None
    if not np.isfinite(covariance).all():
        raise InputError("Its numbers are so large that their squares overflow. Rescale them.", table.path)
    rounding = np.broadcast_to(table.rounding, covariance.shape)
    variance = covariance.diagonal()
    if (variance < 0).any():
        raise InputError(f"The variance of '{labels[variance.argmin()].decode()}' is negative.", table.path)
    # A variance that is printed as zero may be as large as its rounding.
    deviation = np.sqrt(np.where(variance > 0, variance, rounding.diagonal() * covariance.any(axis=1)))
    scale = np.where(deviation > 0, deviation, np.sqrt(variance.max() * 1e-30) or 1)
    correlation = covariance / scale / scale[:, None]
    if np.count_nonzero(correlation) == np.count_nonzero(variance):
        return np.diag(deviation)
    values, vectors = np.linalg.eigh(correlation)
    noise = 1e-14 * len(values) * values[-1]
    negative = np.abs(vectors[:, values < -noise]) / scale[:, None]
    excess = values[values < -noise] + (negative * (rounding @ negative)).sum(axis=0)
    if (excess < -noise).any():
        worst = labels[np.argsort(-np.abs(vectors[:, excess.argmin()]), kind="stable")[:2]]
        raise InputError(
            f"This is no covariance: a combination of errors, led by '{worst[0].decode()}' and '{worst[1].decode()}', "
            "would have a negative variance, beyond what its printed digits explain. "
            "Compute it from rows without gaps.",
            table.path,
        )
    return deviation[:, None] * _power(vectors, np.where(values > noise, values, 0), 0.5)


def _power(vectors: Array, values: Array, exponent: float) -> Array:
    half = vectors * values ** (exponent / 2)
    matrix = half @ half.T
    matrix[np.abs(matrix) < 1e-13] = 0  # rounding, where blocks are uncorrelated
    return matrix


def learned_shape(fit: Fit, asked: list[tuple[float, float]]) -> tuple[Array, Fit]:
    """Shape the set on some rows, and hold the others back to size it."""
    from rcli.model.rates import fewest_samples, highest_rate

    table = fit.table
    assert table.rows is not None
    count, width = table.rows.shape
    needed, epsilon, confidence = max([(fewest_samples(*each), *each) for each in asked], default=(1, 0, 0))
    if count < needed + _FEWEST_FOR_SHAPE:
        supported = np.ceil(highest_rate(0, count - _FEWEST_FOR_SHAPE, 1 - confidence) * 1e4) / 1e4
        purpose = f"epsilon = {epsilon:.3g} with confidence {confidence:.4g}" if asked else "a set"
        cure = f" These support epsilon = {supported:.4g}. Choose that" if asked and supported < 1 else " Add rows"
        raise InputError(
            f"It has {count:,} usable rows, and {purpose} needs {needed + _FEWEST_FOR_SHAPE:,} rows when no law is "
            f"assumed.{cure}, or assume more with `distribution: any` or `normal`.",
            table.path,
        )
    shaping = min(max(count // 3, min(2 * width, count // 2), _FEWEST_FOR_SHAPE), count - needed)
    order = np.random.default_rng(_SEED).permutation(count)
    rows = table.rows[order[:shaping]]
    held = np.sort(order[shaping:])
    moments = rows.T @ rows / shaping  # about zero, where the set is centred
    deviation = np.sqrt(moments.diagonal())
    if not np.isfinite(moments).all():
        raise InputError("Its numbers are so large that their squares overflow. Rescale them.", table.path)
    scale = np.where(deviation > 0, deviation, 1)
    values, vectors = np.linalg.eigh(moments / scale / scale[:, None])
    # With few rows for many errors, the other rows would fall outside the range of the shape.
    weight = np.clip((width / shaping) ** 2, 1e-8, 1)
    values = (1 - weight) * np.maximum(values, 0) + weight
    z = table.rows[held] @ (_power(vectors, values, -0.5) / scale[:, None])
    z[table.rows[:, deviation == 0][held].any(axis=1)] = np.inf  # No size takes in an error that the shape lacks.
    return deviation[:, None] * _power(vectors, values, 0.5), replace(fit, held=held, held_z=z)
