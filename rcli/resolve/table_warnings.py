"""Warn when a history or a covariance doesn't seem to be what the bounds take it for."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Flags, Floats, Texts, groups
from formats.errors import located
from rcli.model.errors import ErrorTable
from rcli.resolve.scales import FACTORS, fitting_factor

# A statistic is worth a warning if it is this many standard errors from zero, and large enough to matter too.
_STANDARD_ERRORS = 4
_FAR_MEAN = 1  # in standard deviations; it suggests other units
_NOTABLE_BIAS = 0.1  # in standard deviations
_NOTABLE_CORRELATION = 0.25

_OTHER_UNITS = 20  # Values this many times the model's, or as small, suggest percent for fractions or the reverse.
_ENOUGH_COLUMNS = 3  # With fewer, small values may be chance, and so may a single large one.
_ENOUGH_ROWS = 30  # for a covariance,
_ROWS_PER_COLUMN = 2  # and so many for each of its columns
_VALUE_ROUNDING = 1e-9  # a mean error that is none, relative to the model's number
_MEAN_ROUNDING = 1e-12  # a standard deviation that is none, relative to the mean
_TINY = 1e-300  # keeps a division from zero
_CONSTANT_COLUMN = 1e100  # a mean of more standard deviations comes from that division


def history_warnings(table: ErrorTable, labels: Texts, values: Floats) -> list[str]:
    """On any history. `labels` are those of its columns, and `values` their numbers in the model."""
    assert table.rows is not None
    count = len(table.rows)
    mean = table.rows.mean(axis=0)
    centred = table.rows - mean
    squares = np.einsum("ij,ij->j", centred, centred)
    deviation = np.sqrt(squares / max(count - 1, 1))

    messages = []
    if table.left_out:
        messages.append(f"{table.left_out:,} of its {count + table.left_out:,} rows have gaps, and were left out.")
    plain = np.ones(len(labels), bool)  # the columns that no other scale would fit
    for own in groups(table.scale_group):
        columns = own[table.holds_values[own]]
        means = mean[columns] + values[columns]
        factor = fitting_factor(means, deviation[columns] / np.sqrt(count), values[columns])
        if factor != 1:
            k = columns[np.abs(values[columns]).argmax()]
            messages.append(_other_scale(labels[k].decode(), mean[k] + values[k], values[k], factor, table.scale[k]))
            plain[columns] = False
    messages += _far_mean(table.holds_values[plain], labels[plain], values[plain], mean[plain], deviation[plain], count)
    messages += _autocorrelation(centred, squares, labels)
    return [located(message, table.path, None) for message in messages]


def _other_scale(label: str, mean: float, number: float, factor: float, scale: float) -> str:
    """`mean` is that of the values once they have been multiplied by the given `scale`."""
    if scale == 1:
        cause = f"It seems {FACTORS[factor]}"
        cure = f"give `scale: {factor:g}`, as in {{file: f.csv, scale: {factor:g}}}"
    else:
        cause = f"It was multiplied by {scale:g}, which doesn't seem to fit"
        cure = f"give `scale: {scale * factor:g}`"
    return f"{cause}: the mean of '{label}' is {mean:.4g}, where the model has {number:.4g}. If so, {cure}."


def _threshold(notable: float, count: int) -> float:
    """For a statistic whose standard error is 1/√count."""
    return max(notable, _STANDARD_ERRORS / np.sqrt(count))


def _far_mean(
    holds_values: Flags, labels: Texts, values: Floats, mean: Floats, deviation: Floats, count: int
) -> Iterator[str]:
    """`mean` and `deviation` are those of each column's errors."""
    far = np.abs(mean) > deviation * _threshold(_FAR_MEAN, count) + _VALUE_ROUNDING * np.abs(values)
    if not far.any():
        # Where the numbers are small beside their spread, only their ratios to the model's show other units.
        compared = holds_values & (values != 0)
        if not _suggests_other_units(np.abs((mean + values)[compared] / values[compared])):
            return
        far = compared
    in_deviations = np.abs(mean) / (deviation + _MEAN_ROUNDING * np.abs(mean) + _TINY)
    k = int(np.argmax(np.where(far, in_deviations, 0)))
    expected = values[k] if holds_values[k] else 0.0
    reference = f"the model, which has {expected:.4g}" if holds_values[k] else "zero"
    yield (
        f"The mean of '{labels[k].decode()}' is {mean[k] + expected:.4g}, far from {reference}. Check the units, which "
        "`scale` converts, and whether the file `holds` values or errors. Errors are counted from the model's numbers."
    )


def _suggests_other_units(ratios: Floats) -> bool:
    """Given the ratios of some columns' means to the model's numbers."""
    if not len(ratios):
        return False
    if len(ratios) < _ENOUGH_COLUMNS:
        return bool(ratios.min() > _OTHER_UNITS)
    return not 1 / _OTHER_UNITS < np.median(ratios) < _OTHER_UNITS


def _autocorrelation(centred: Floats, squares: Floats, labels: Texts) -> Iterator[str]:
    """At a lag of one row. `squares` is each centred column's sum of squares."""
    correlation = np.einsum("ij,ij->j", centred[1:], centred[:-1]) / np.where(squares > 0, squares, 1)
    k = int(np.abs(correlation).argmax())
    if abs(correlation[k]) > _threshold(_NOTABLE_CORRELATION, len(centred)):
        yield (
            f"Its rows are not independent: '{labels[k].decode()}' has the correlation {correlation[k]:.2f} with the "
            "row before. A bound that rests on this history may then be too low. Use changes or forecast errors, or "
            "rows further apart, and backtest with `rcli verify --history`."
        )


def covariance_warnings(table: ErrorTable, labels: Texts, bounded: bool) -> list[str]:
    """On a table that is taken as the true covariance. `bounded` says whether a set takes its errors for bounded."""
    messages = []
    if bounded:
        messages.append(
            "This `distribution` takes its standard deviations for hard limits, and the bounds hold only for such "
            "errors. Most errors with this covariance are larger; for those, use `normal` or `any`."
        )
    if table.covariance is not None and len(labels) > 1 and (table.covariance.diagonal() == 1).all():
        messages.append("Every variance is 1. If these are correlations, multiply them by the standard deviations.")
    if table.rows is not None:
        messages += _poor_estimate(table.rows, labels)
    return [located(message, table.path, None) for message in messages]


def _poor_estimate(rows: Floats, labels: Texts) -> Iterator[str]:
    count, width = rows.shape
    if count < max(_ENOUGH_ROWS, _ROWS_PER_COLUMN * width):
        yield f"The covariance of only {count:,} rows is taken as true, so the bounds may be far too low."
    bias = np.abs(rows.mean(axis=0)) / (rows.std(axis=0) + _TINY)
    if _threshold(_NOTABLE_BIAS, count) < bias.max() < _CONSTANT_COLUMN:
        yield (
            f"The mean error of '{labels[bias.argmax()].decode()}' is {bias.max():.2g} standard "
            "deviations, and the bounds assume zero. Correct the model's number, or use `distribution: empirical`."
        )
