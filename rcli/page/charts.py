"""Where the marks of a chart go. Places are per cents of the chart, so that its text keeps its size on a phone."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypedDict

from rcli.page.content import Curve
from rcli.page.figures import amount, share

_MOST_STEPS = 4
_SAME = 1e-6  # of the values' size


@dataclass(frozen=True)
class Axis:
    ticks: list[float]
    logarithmic: bool = False

    @classmethod
    def over(cls, values: Iterable[float | None]) -> Axis:
        """With round ticks that enclose the values."""
        known = [value for value in values if value is not None] or [0.0]
        low = min(known)
        high = max(known)
        if high - low <= _SAME * abs(high):
            high = low + (abs(low) / 10 or 1)
        unit = 10.0 ** math.floor(math.log10((high - low) / _MOST_STEPS))
        step = next(unit * k for k in (1, 2, 5, 10, 20) if unit * k * _MOST_STEPS >= high - low)
        return cls([k * step for k in range(math.floor(low / step + _SAME), math.ceil(high / step - _SAME) + 1)])

    @classmethod
    def of_rates(cls, rates: Iterable[float]) -> Axis:
        """Powers of ten up to 1. Zero lies at the left end."""
        decades = max(1, math.ceil(-math.log10(min(rate for rate in rates if rate > 0))))
        step = math.ceil(decades / _MOST_STEPS)
        return cls([10.0 ** (-step * k) for k in range(math.ceil(decades / step), -1, -1)], logarithmic=True)

    def part(self, value: float) -> float:
        low = self.ticks[0]
        high = self.ticks[-1]
        if self.logarithmic:
            return math.log(max(value, low) / low) / math.log(high / low)
        return (value - low) / (high - low)

    def x(self, value: float) -> str:
        return f"{100 * self.part(value):.2f}%"

    def y(self, value: float) -> str:
        return f"{100 * (1 - self.part(value)):.2f}%"


class Mark(TypedDict):
    x: float
    y: float
    ends: list[float]  # of the interval of a sampled x; otherwise empty
    chosen: bool


class CurveChart(TypedDict):
    marks: list[Mark]
    sampled: bool
    x: Axis
    y: Axis
    x_text: Callable[[float], str]
    y_text: Callable[[float], str]
    x_title: str
    y_title: str


def curve_chart(curve: Curve) -> CurveChart | None:
    """Price against the sampled risk, or against the size where nothing is sampled. None without any plan."""
    parameter = curve.sweep["parameter"]
    every: Any = curve.sweep["points"]
    points = [point for point in every if point["objective"] is not None]
    if not points:
        return None
    priced = all(point["price_of_robustness"] is not None for point in points)
    sampled = all(point["joint_violation_rate"] is not None for point in points)
    marks: list[Mark] = [
        {
            "x": point["joint_violation_rate" if sampled else parameter],
            "y": point["price_of_robustness" if priced else "objective"],
            "ends": [point["joint_violation_rate_low"], point["joint_violation_rate_high"]] if sampled else [],
            "chosen": point[parameter] == curve.chosen,
        }
        for point in points
    ]
    across = [value for mark in marks for value in (mark["x"], mark["ends"][1] if sampled else None) if value]
    return {
        "marks": marks,
        "sampled": sampled,
        "x": Axis.of_rates(across) if sampled else Axis.over([0, *across]),
        "y": Axis.over([*(mark["y"] for mark in marks), 0 if priced else None]),
        "x_text": share if sampled else amount,
        "y_text": share if priced else amount,
        "x_title": "Samples in which something fails" if sampled else f"The setting {parameter}",
        "y_title": "Price of protection" if priced else "Objective",
    }
