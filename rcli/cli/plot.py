"""Draw a sweep: what each level of protection costs, and what it buys."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from typing import Any

from formats.errors import InputError
from formats.files import PathLike, replacing
from rcli.runtime.extras import require
from rcli.runtime.report_types import SweepReport
from rcli.runtime.reports import AnyReport

_KINDS = ("png", "svg", "pdf")
_SYMBOLS = {
    "omega": "Ω, the size of the set",
    "gamma": "Γ, the budget",
    "epsilon": "ε, the violation probability allowed",
}
_HIGHEST_PROBABILITY = 2  # where the axis ends at most, a little above 1


def check_plot(path: PathLike) -> str:
    """The image format that the path names, once it is certain that it can be drawn."""
    require("plot", "--plot")
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _KINDS:
        raise InputError("The plot's name must end in .png, .svg or .pdf.", os.fspath(path))
    return kind


def plot_sweep(report: SweepReport, path: PathLike) -> None:
    kind = check_plot(path)
    from matplotlib.figure import Figure

    parameter = report["parameter"]
    points: Sequence[AnyReport] = report["points"]
    points = sorted(points, key=lambda point: point[parameter])
    figure = Figure(figsize=(7, 6.5), layout="constrained")
    cost, risk = figure.subplots(2, sharex=True)
    _draw_cost(cost, points, parameter)
    _draw_risk(risk, points, parameter)
    for axes in (cost, risk):
        axes.grid(alpha=0.3)
        _mark_unsolved(axes, points, parameter)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=120)


def _series(points: Sequence[AnyReport], key: str, factor: float = 1) -> list[float]:
    """A value for each point. NaN leaves a gap in the line."""
    return [math.nan if point[key] is None else factor * point[key] for point in points]


def _draw_cost(axes: Any, points: Sequence[AnyReport], parameter: str) -> None:
    if any(point["price_of_robustness"] is not None for point in points):
        label = "Price of robustness (%)"
        cost = _series(points, "price_of_robustness", 100)
    else:
        label = "Objective"
        cost = _series(points, "objective")
    axes.plot(_series(points, parameter), cost, "o-")
    axes.set(ylabel=label, title="Cost against protection")


def _draw_risk(axes: Any, points: Sequence[AnyReport], parameter: str) -> None:
    x = _series(points, parameter)
    # A logarithmic axis has no place for 0.
    bounds = [point["bound"] or math.nan for point in points]
    rates = [point["violation_rate"] or math.nan for point in points]
    axes.plot(x, bounds, "o-", color="C1", label="proven bound")
    axes.plot(x, rates, "s--", color="C2", label="sampled rate")
    sampled = [point for point in points if point["samples"]]
    ends = [_series(sampled, f"violation_rate_{end}") for end in ("low", "high")]
    if sampled:
        axes.vlines(_series(sampled, parameter), *ends, color="C2", alpha=0.4, linewidth=5, label="95 % interval")
    unviolated = [point for point in points if point["violation_rate"] == 0]
    if unviolated:
        floor = [1 / point["samples"] for point in unviolated]
        axes.plot(_series(unviolated, parameter), floor, "v", color="C2", label="none sampled (drawn at 1/samples)")
    axes.set(ylabel="Violation probability,\nworst constraint", xlabel=_SYMBOLS[parameter])
    if unviolated or any(point["bound"] or point["violation_rate"] for point in points):
        axes.set_yscale("log")
        axes.set_ylim(top=min(axes.get_ylim()[1], _HIGHEST_PROBABILITY))
    if parameter == "epsilon":
        axes.set_xscale("log")
        axes.invert_xaxis()
    axes.legend()


def _mark_unsolved(axes: Any, points: Sequence[AnyReport], parameter: str) -> None:
    for point in points:
        if point["status"] != "optimal":
            axes.axvline(point[parameter], color="C3", linestyle=":")
            place = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "center"}
            axes.text(point[parameter], 0.5, point["status"], color="C3", **place)
