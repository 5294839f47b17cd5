"""What a sweep reports, whichever way its points were solved."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from rcli.api.outcome import optimum_of
from rcli.model.rates import interval
from rcli.runtime.report_types import SweepPoint, SweepReport
from rcli.runtime.reports import REPORT_VERSION
from rcli.solvers.answer import Answer


def sweep_report(parameter: str, nominal: Answer, points: list[SweepPoint], warnings: Iterable[str]) -> SweepReport:
    return {
        "version": REPORT_VERSION,
        "parameter": parameter,
        "nominal_status": nominal.status,
        "nominal_objective": optimum_of(nominal),
        "points": points,
        "warnings": list(dict.fromkeys(warnings)),
    }


def with_intervals(point: SweepPoint) -> SweepPoint:
    """Each end has a key of its own, after the others, since the keys are the columns of the CSV file."""
    ends: Any = {}
    count = point["samples"]
    for key in ("violation_rate", "joint_violation_rate"):
        rate: Any = point.get(key)
        low, high = (None, None) if rate is None or not count else interval([round(rate * count)], count)[0].tolist()
        ends |= {f"{key}_low": low, f"{key}_high": high}
    return point | ends
