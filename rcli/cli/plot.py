"""Draw a sweep: what each level of protection costs, and what it buys."""

from __future__ import annotations

import math
import os
from typing import Any

from formats.errors import InputError
from formats.files import PathLike, replacing
from rcli.runtime.extras import require
from rcli.runtime.reports import Report

_KINDS = ("png", "svg", "pdf")
_SYMBOLS = {
    "omega": "Ω, the size of the set",
    "gamma": "Γ, the budget",
    "epsilon": "ε, the violation probability allowed",
}


def check_plot(path: PathLike) -> str:
    require("plot", "--plot")
    kind = os.path.splitext(path)[1][1:].lower()
    if kind not in _KINDS:
        raise InputError("The plot's name must end in .png, .svg or .pdf.", os.fspath(path))
    return kind


def plot_sweep(report: Report, path: PathLike) -> None:
    kind = check_plot(path)
    from matplotlib.figure import Figure

    parameter = report["parameter"]
    points = sorted(report["points"], key=lambda point: point[parameter])
    x = [point[parameter] for point in points]

    def series(key: str, factor: float = 1) -> list[float]:
        return [math.nan if point[key] is None else factor * point[key] for point in points]

    figure = Figure(figsize=(7, 6.5), layout="constrained")
    cost, risk = figure.subplots(2, sharex=True)
    priced = any(point["price_of_robustness"] is not None for point in points)
    cost.plot(x, series("price_of_robustness", 100) if priced else series("objective"), "o-")
    cost.set(
        ylabel="Price of robustness (%)" if priced else "Objective",
        title="Cost against protection",
    )
    risk.plot(x, [bound or math.nan for bound in series("bound")], "o-", color="C1", label="proven bound")
    risk.plot(x, [rate or math.nan for rate in series("violation_rate")], "s--", color="C2", label="sampled rate")
    if unseen := [point for point in points if point["violation_rate"] == 0]:
        floor = [1 / point["samples"] for point in unseen]
        risk.plot(
            [point[parameter] for point in unseen], floor, "v", color="C2", label="none sampled (drawn at 1/samples)"
        )
    risk.set(ylabel="Violation probability,\nworst constraint", xlabel=_SYMBOLS[parameter])
    if unseen or any(point["bound"] or point["violation_rate"] for point in points):
        risk.set_yscale("log")
        risk.set_ylim(top=min(risk.get_ylim()[1], 2))
    if parameter == "epsilon":
        risk.set_xscale("log")
        risk.invert_xaxis()
    risk.legend()
    for axes in (cost, risk):
        axes.grid(alpha=0.3)
        _mark_unsolved(axes, points, parameter)
    with replacing(path) as file:
        figure.savefig(file, format=kind, dpi=120)


def _mark_unsolved(axes: Any, points: list[Report], parameter: str) -> None:
    for point in points:
        if point["status"] != "optimal":
            axes.axvline(point[parameter], color="C3", linestyle=":")
            place = {"transform": axes.get_xaxis_transform(), "rotation": 90, "ha": "right", "va": "center"}
            axes.text(point[parameter], 0.5, point["status"], color="C3", **place)
