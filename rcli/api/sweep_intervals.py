"""The intervals of a sweep's sampled rates."""

from __future__ import annotations

from typing import Any

from rcli.model.rates import interval
from rcli.runtime.report_types import SweepPoint


def with_intervals(point: SweepPoint) -> SweepPoint:
    """Each end has a key of its own, after the others, since the keys are the columns of the CSV file."""
    ends: Any = {}
    count = point["samples"]
    for key in ("violation_rate", "joint_violation_rate"):
        rate: Any = point.get(key)
        low, high = (None, None) if rate is None or not count else interval([round(rate * count)], count)[0].tolist()
        ends |= {f"{key}_low": low, f"{key}_high": high}
    return point | ends
