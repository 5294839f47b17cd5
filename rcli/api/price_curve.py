"""A sweep over a few sizes around a sidecar's own."""

from __future__ import annotations

import math
from typing import Any

from formats.errors import InputError
from formats.problem import Problem
from rcli.api.sweep import sweep
from rcli.page.content import Curve, Unavailable
from rcli.runtime.report_types import SolveReport
from rcli.sidecar.spec import Sidecar

# From less protection to more.
_RISK_FACTORS = (100, 10, 3, 1, 0.3, 0.1)
_SIZE_FACTORS = (0.25, 0.5, 0.75, 1, 1.25, 1.5)
_SIZES_FROM_ZERO = (0, 0.5, 1, 2)
_HIGHEST_RISK = 0.5
_SAME_OBJECTIVE = 1e-4


def price_curve(
    problem: Problem, sidecar: Sidecar, solved: SolveReport, options: dict[str, Any]
) -> Curve | Unavailable:
    """`options` are `sweep`'s."""
    size = _own_size(sidecar, solved, options)
    if size is None:
        return Unavailable(
            "The protection has no size to turn up or down, as with a list of scenarios. So there is no curve."
        )
    parameter, own = size
    values = _values_around(parameter, own)
    own_index = values.index(own)
    options = {key: value for key, value in options.items() if key != parameter}
    try:
        swept = sweep(problem, sidecar, parameter, values, **options)
    except InputError:  # A history may be too short for a smaller risk.
        try:
            swept = sweep(problem, sidecar, parameter, values[: own_index + 1], **options)
        except InputError as error:
            return Unavailable(f"Other sizes of the protection couldn't be tried. {error.message}")
    is_the_plan = _agree(swept["points"][own_index]["objective"], solved["objective"])
    return Curve(swept, own if is_the_plan else None)


def _values_around(parameter: str, own: float) -> list[float]:
    """From less protection to more, with `own` among them."""
    if parameter == "epsilon":
        return [own * factor for factor in _RISK_FACTORS if factor <= 1 or own * factor < _HIGHEST_RISK]
    if own == 0:
        return list(_SIZES_FROM_ZERO)
    return [own * factor for factor in _SIZE_FACTORS]


def _own_size(sidecar: Sidecar, solved: SolveReport, options: dict[str, Any]) -> tuple[str, float] | None:
    rows = [row for row in solved["constraints"] if row["norm"] != "scenarios"]
    if not rows:
        return None
    for settings in (options, sidecar.settings, *(item.settings for item in sidecar.items)):
        for parameter in ("gamma", "omega", "epsilon"):
            applies = parameter != "gamma" or any(row["gamma"] is not None for row in rows)
            if applies and settings.get(parameter) is not None:
                return parameter, float(settings[parameter])
    sizes = [row["omega"] for row in rows if row["omega"] is not None]
    return ("omega", max(sizes)) if sizes else None


def _agree(first: float | None, second: float | None) -> bool:
    if first is None or second is None:
        return first is second
    return math.isclose(first, second, rel_tol=_SAME_OBJECTIVE)
