"""`simulate` as text."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.runtime.simulation_types import PlayedPlan, SimulateReport

_SOURCES = {"law": "drawn from the stated law", "history": "from the sidecar's history", "backtest": "as you gave them"}
_MOST_SHORTFALLS = 3
_value = partial(number, digits=6)


def simulated(report: SimulateReport) -> Iterator[str]:
    if report["verdict"]:
        yield report["verdict"]
        yield ""
    uniform = " Bounded errors are drawn uniformly." if report["uniform"] else ""
    yield f"{plural(report['samples'], 'sample')}, {_SOURCES[report['samples_from']]}.{uniform}"
    header = ["Plan", "fails", "95 % interval", "mean", "p05", "median", "p95", "worst"]
    yield from table([header, *(_row(name, plan) for name, plan in report["plans"].items())])
    if any(plan["failure_rate"] for plan in report["plans"].values()):
        yield "A plan's objective is taken over the samples in which it doesn't fail."
    if report["differences"]:
        rows = [
            [name, _value(each["mean"]), span(each["interval"], _value), number(each["samples"])]
            for name, each in report["differences"].items()
        ]
        yield ""
        yield from table([["Less nominal", "mean", "95 % interval", "samples where both hold"], *rows])
    short = [[name, _shortfalls(plan)] for name, plan in report["plans"].items() if plan["shortfalls"]]
    if short:
        yield ""
        yield from table([["Plan", "misses, by a shortage or a surplus"], *short])


def _row(name: str, plan: PlayedPlan) -> list[str]:
    values = [plan["mean"], plan["p05"], plan["median"], plan["p95"], plan["worst"]]
    return [name, percent(plan["failure_rate"]), span(plan["interval"], percent), *map(_value, values)]


def _shortfalls(plan: PlayedPlan) -> str:
    return some([f"{each['name']} ({percent(each['rate'])})" for each in plan["shortfalls"]], _MOST_SHORTFALLS)
