"""Tell from the numbers alone whether a row is the sum or the mean of other rows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Floats

_MOST_DECIMALS = 9
_PROBED_ROWS = 200  # So many show how a column was rounded.
_PRECISION = 1e-6  # relative; it covers single precision
_FEWEST_OTHERS = 3  # One of three numbers is often the sum or the mean of the other two.
_TOWERING = 2  # A row this many times as large as any other is rarely an observation,
_TOWERING_CHANCE = 0.01  # about so rarely.
_DESCRIBED_ROWS = 8  # count, mean, std, min, three quartiles and max


class Aggregate(NamedTuple):
    kind: str  # "sum" or "mean"
    chance: float  # roughly, that an observation would agree so well
    is_centre: bool = False  # The others mirror each other around it, as `low` and `high` do around `base`.


def aggregate_of(others: Floats, row: Floats) -> Aggregate | None:
    """What the row is of the others in each column that it fills, up to the rounding of the numbers."""
    filled = ~np.isnan(row) & ~np.isnan(others).all(axis=0)
    row = row[filled]
    if not row.any() or len(others) < 2:
        return None
    others = others[:, filled]
    count = (~np.isnan(others)).sum(axis=0)
    total = np.nansum(others, axis=0)
    mean = total / count
    unit = _units(others[:_PROBED_ROWS]).min(axis=0)
    own_units = _units(row)
    rounding = np.clip(unit, own_units.min(), own_units) / 2 + _PRECISION * np.abs(row)
    drift = np.sqrt(count) * unit / 2  # A spreadsheet adds up the numbers before it rounds them.

    if (np.abs(row - total) <= rounding + drift).all():
        chance = _chance(others, row, np.maximum(rounding, np.abs(row - total)))
        towers = (np.abs(row) > _TOWERING * np.nanmax(np.abs(others), axis=0)).all()
        return Aggregate("sum", chance * _TOWERING_CHANCE if towers else chance)
    if (np.abs(row - mean) <= rounding + drift / count).all():
        if _mirror_each_other(others, row):
            return Aggregate("mean", 1.0, is_centre=True)
        return Aggregate("mean", _chance(others, row, np.maximum(rounding, np.abs(row - mean))))
    return None


def _units(values: Floats) -> Floats:
    """Each number's last decimal place, which is 1 at the most."""
    units = np.full(values.shape, 10.0**-_MOST_DECIMALS)
    for decimals in reversed(range(_MOST_DECIMALS)):
        units[np.isnan(values) | (np.round(values, decimals) == values)] = 10.0**-decimals
    return units


def _chance(others: Floats, row: Floats, distance: Floats) -> float:
    """That an observation comes within this distance of a given number in each column."""
    if len(others) < _FEWEST_OTHERS:
        return 1.0
    spread = np.maximum(np.nanstd(others, axis=0), np.abs(row - np.nanmean(others, axis=0)))
    chances = distance / np.maximum(spread, distance)
    return float(np.maximum(chances, (others == row).mean(axis=0)).prod())


def _mirror_each_other(others: Floats, centre: Floats) -> bool:
    offsets = np.sort(np.nan_to_num(others - centre), axis=0)
    return bool((np.abs(offsets + offsets[::-1]) <= _PRECISION * np.abs(offsets).max(axis=0)).all())


def nearest_aggregates(values: Floats) -> list[int]:
    """The rows that come nearest to the sum of all the others, and to their mean."""
    values = values[:, ~np.isnan(values).all(axis=0)]
    spread = np.nanstd(values, axis=0)
    values = values[:, spread > 0] / spread[spread > 0]
    filled = (~np.isnan(values)).sum(axis=1)
    nearest = []
    for target in (np.nansum(values, axis=0) / 2, np.nanmean(values, axis=0)):
        distance = np.nansum(np.abs(values - target), axis=1) / np.maximum(filled, 1)
        nearest.append(int(np.where(filled, distance, np.inf).argmin()))
    return list(dict.fromkeys(nearest))


def described_rows(values: Floats) -> list[int]:
    """The last rows, if they are what pandas' describe() gives for those above."""
    end = len(values) - _DESCRIBED_ROWS
    if end < 2 or not values.shape[1]:
        return []
    above = values[:end]
    count, _, _, least, *_, most = values[end:]
    if (count != (~np.isnan(above)).sum(axis=0)).any() or not count.all():
        return []
    extremes = [np.nanmin(above, axis=0), np.nanmax(above, axis=0)]
    agrees = np.allclose([least, most], extremes) and (least < most).any()
    return list(range(end, len(values))) if agrees else []
