"""The keys of the report of `simulate`. docs/how-to/compare-plans.md says what they mean."""

from typing import TypedDict

from rcli.runtime.report_types import Head, Span


class Shortfall(TypedDict):
    name: str
    rate: float
    interval: list[float]
    mean: float  # in the row's own units, where it runs short


class PlayedPlan(TypedDict):
    status: str  # of the solve that gave the plan
    samples: int  # those that the solver didn't fail on
    unsolved: int
    unbounded: int
    failure_rate: float | None
    interval: Span
    mean: float | None
    median: float | None
    p05: float | None
    p95: float | None
    worst: float | None
    intervals: dict[str, Span]  # of the mean, the median, p05 and p95
    percentiles: list[float]  # 0, 1, ..., 100
    shortfalls: list[Shortfall]


class Difference(TypedDict):
    samples: int
    mean: float | None
    interval: Span
    fails_alone: int  # the samples in which this plan fails and the nominal one doesn't
    nominal_fails_alone: int


class SimulateReport(Head):
    samples: int
    samples_from: str  # law, history or backtest
    uniform: bool
    seed: int
    interrupted: bool
    sense: str
    plans: dict[str, PlayedPlan]
    differences: dict[str, Difference]
    worth_it: bool | None
    verdict: str | None
