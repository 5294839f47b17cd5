"""Reports are plain dictionaries that hold strict JSON: a number that doesn't apply is None."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

REPORT_VERSION = 1
Report = dict[str, Any]  # one that `report_types` has no type for
AnyReport = Mapping[str, Any]  # to read one of any type


def finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_list(column: Any) -> list[Any]:
    if isinstance(column, list):
        return list(map(finite, column))
    all_finite = column.dtype.kind != "f" or (abs(column) < math.inf).all()
    return column.tolist() if all_finite else list(map(finite, column.tolist()))


def records(**columns: Any) -> list[Any]:
    """Equally long columns as one dictionary for each row."""
    lists = map(_as_list, columns.values())
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def price(robust: float | None, nominal: float | None, sense: float, noise: float) -> float | None:
    """What the objective gives up, relative to |nominal|. An optimum within `noise` of zero gives no price."""
    if robust is None or nominal is None or abs(nominal) <= noise:
        return None
    return sense * (robust - nominal) / abs(nominal) + 0.0
