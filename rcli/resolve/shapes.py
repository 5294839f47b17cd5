"""The matrix L of ξ = L·z, from a covariance or from some rows of a history."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, Texts
from formats.errors import InputError
from rcli.model.errors import ErrorTable
from rcli.model.uncertain import Fit

_FEWEST_FOR_SHAPE = 4  # rows
_SEED = 0  # of the split into rows for the shape and rows that are held back
_EIGENVALUE_ROUNDING = 1e-14  # relative to the largest, for each row of the matrix
_ENTRY_ROUNDING = 1e-13  # what a root holds where blocks are uncorrelated
_NEGLIGIBLE_VARIANCE = 1e-30  # relative to the largest; it stands in for zero in a division
_LEAST_SHRINKAGE = 1e-8  # keeps a learned shape invertible
_EPSILON_STEPS = 1e4  # A suggested epsilon is rounded up to four decimals.


def covariance_root(table: ErrorTable, labels: Texts) -> Floats:
    """L = D·C^½, with the standard deviations D and the symmetric root of the correlations C.

    Unlike a Cholesky factor, that depends neither on the order of the columns nor on their units.
    """
    covariance = _covariance(table)
    variance = covariance.diagonal()
    if (variance < 0).any():
        raise InputError(f"The variance of '{labels[variance.argmin()].decode()}' is negative.", table.path)
    # A variance that is printed as zero, beside a covariance that isn't, may be as large as its rounding.
    rounding = np.broadcast_to(table.rounding, covariance.shape)
    hidden_variance = np.where(covariance.any(axis=1), rounding.diagonal(), 0)
    deviation = np.sqrt(np.where(variance > 0, variance, hidden_variance))
    negligible = np.sqrt(variance.max() * _NEGLIGIBLE_VARIANCE) or 1
    scale = np.where(deviation > 0, deviation, negligible)
    correlation = covariance / scale / scale[:, None]
    is_diagonal = np.count_nonzero(correlation) == np.count_nonzero(variance)
    if is_diagonal:
        return np.diag(deviation)

    values, vectors = np.linalg.eigh(correlation)
    noise = _EIGENVALUE_ROUNDING * len(values) * values[-1]
    # Rounding the cells can have lowered the eigenvalue of v by up to |w|'·rounding·|w|, where w = D⁻¹v.
    negative = values < -noise
    w = np.abs(vectors[:, negative]) / scale[:, None]
    highest_values = values[negative] + (w * (rounding @ w)).sum(axis=0)
    if (highest_values < -noise).any():
        raise _not_semidefinite(table, labels, vectors[:, highest_values.argmin()])
    return deviation[:, None] * _power(vectors, np.where(values > noise, values, 0), 0.5)


def triangular_factor(table: ErrorTable) -> sp.csr_array | None:
    """Some L with L·L' = Σ, by Cholesky's method with pivots. It has as many nonzero columns as Σ has rank.

    None unless Σ is plainly positive semidefinite; `covariance_root` then judges it.
    """
    from scipy.linalg.lapack import dpstrf

    covariance = _covariance(table)
    variance = covariance.diagonal()
    if (variance < 0).any() or covariance[variance == 0].any():
        return None
    scale = np.sqrt(np.where(variance > 0, variance, 1))
    correlation = covariance / scale
    correlation /= scale[:, None]
    noise = _EIGENVALUE_ROUNDING * len(scale)
    # The transpose is the same matrix in LAPACK's order, so it is factored in place.
    upper, pivots, rank, _ = dpstrf(correlation.T, tol=noise, overwrite_a=True)
    pivots = pivots - 1
    factor = upper.T[:, :rank]
    rest = pivots[rank:]
    unexplained = covariance[np.ix_(rest, rest)] / scale[rest] / scale[rest, None] - factor[rank:] @ factor[rank:].T
    if not (np.abs(unexplained) <= 2 * noise).all():
        return None
    return _unpivoted(factor, pivots, scale)


def _unpivoted(factor: Floats, pivots: Indices, scale: Floats) -> sp.csr_array:
    """The lower triangle in the table's order and units. SciPy's conversion would take several times the memory."""
    count, rank = factor.shape
    most = int(np.minimum(np.arange(count) + 1, rank).sum())
    values = np.empty(most)
    columns = np.empty(most, pivots.dtype)
    indptr = np.zeros(count + 1, pivots.dtype)
    z = np.sort(pivots[:rank])
    step = np.argsort(pivots[:rank])  # at which each of those became the pivot
    for error, k in enumerate(np.argsort(pivots).tolist()):
        row = factor[k, step]
        kept = np.flatnonzero((step <= k) & (row != 0))
        indptr[error + 1] = indptr[error] + len(kept)
        cells = slice(indptr[error], indptr[error + 1])
        values[cells] = row[kept] * scale[error]
        columns[cells] = z[kept]
    return sp.csr_array((values[: indptr[-1]], columns[: indptr[-1]], indptr), shape=(count, count))


def _covariance(table: ErrorTable) -> Floats:
    """As the table gives it, or from its rows."""
    covariance = table.covariance
    if table.rows is not None:
        if len(table.rows) < 2:
            raise InputError("A covariance takes at least 2 rows without gaps.", table.path)
        covariance = np.atleast_2d(np.cov(table.rows, rowvar=False))
    assert covariance is not None
    _refuse_overflow(covariance, table)
    return covariance


def _refuse_overflow(moments: Floats, table: ErrorTable) -> None:
    if not np.isfinite(moments).all():
        raise InputError("Its numbers are so large that their squares overflow. Rescale them.", table.path)


def _not_semidefinite(table: ErrorTable, labels: Texts, eigenvector: Floats) -> InputError:
    leading = labels[np.argsort(-np.abs(eigenvector), kind="stable")[:2]]
    return InputError(
        f"This is no covariance: a combination of errors, led by '{leading[0].decode()}' and '{leading[1].decode()}', "
        "would have a negative variance, beyond what its printed digits explain. "
        "Compute it from rows without gaps.",
        table.path,
    )


def _power(vectors: Floats, values: Floats, exponent: float) -> Floats:
    """V·Λ^exponent·V', for the eigenvectors V and the eigenvalues Λ of a matrix."""
    half = vectors * values ** (exponent / 2)
    matrix = half @ half.T
    matrix[np.abs(matrix) < _ENTRY_ROUNDING] = 0
    return matrix


def learned_shape(fit: Fit, asked: list[tuple[float, float]]) -> tuple[Floats, Fit]:
    """Shape the set on some rows, and hold the others back to size it. `asked` holds each epsilon and its confidence.

    L = D·((1 − w)·C + w·I)^½, where D and C are the deviations and correlations about zero, the set's center. The
    shrinkage is w = (columns/rows)²: with few rows for many errors, the other rows would fall outside the range of C.
    """
    table = fit.table
    assert table.rows is not None
    count, width = table.rows.shape
    most_for_shape = count - _rows_to_size(count, asked, table.path)
    # A third of the rows, or two for each column as far as half of them allow.
    wanted_for_shape = max(count // 3, min(2 * width, count // 2), _FEWEST_FOR_SHAPE)
    for_shape = min(wanted_for_shape, most_for_shape)
    order = np.random.default_rng(_SEED).permutation(count)
    rows = table.rows[order[:for_shape]]
    held = np.sort(order[for_shape:])

    moments = rows.T @ rows / for_shape
    _refuse_overflow(moments, table)
    deviation = np.sqrt(moments.diagonal())
    scale = np.where(deviation > 0, deviation, 1)
    values, vectors = np.linalg.eigh(moments / scale / scale[:, None])
    w = np.clip((width / for_shape) ** 2, _LEAST_SHRINKAGE, 1)
    values = (1 - w) * np.maximum(values, 0) + w

    z = table.rows[held] @ (_power(vectors, values, -0.5) / scale[:, None])
    z[table.rows[:, deviation == 0][held].any(axis=1)] = np.inf  # No size takes in an error that the shape lacks.
    return deviation[:, None] * _power(vectors, values, 0.5), replace(fit, held=held, held_z=z)


def _rows_to_size(count: int, asked: list[tuple[float, float]], path: str) -> int:
    """How many rows must be held back for all that is asked. Refuses a history of too few."""
    from rcli.model.rates import fewest_samples, highest_rate

    demands = [(fewest_samples(epsilon, confidence), epsilon, confidence) for epsilon, confidence in asked]
    needed, epsilon, confidence = max(demands, default=(1, 0, 0))
    if count >= needed + _FEWEST_FOR_SHAPE:
        return needed

    purpose = "a set"
    cure = "Add rows"
    if asked:
        purpose = f"epsilon = {epsilon:.3g} with confidence {confidence:.4g}"
        least_epsilon = highest_rate(0, count - _FEWEST_FOR_SHAPE, 1 - confidence)
        supported = np.ceil(least_epsilon * _EPSILON_STEPS) / _EPSILON_STEPS
        if supported < 1:
            cure = f"These support epsilon = {supported:.4g}. Choose that"
    raise InputError(
        f"It has {count:,} usable rows, and {purpose} needs {needed + _FEWEST_FOR_SHAPE:,} rows when no law is "
        f"assumed. {cure}, or assume more with `distribution: any` or `normal`.",
        path,
    )
