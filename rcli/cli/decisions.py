"""Decisions that wait, as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, plural, some, table
from rcli.runtime.reports import Report


def comparisons(report: Report) -> list[list[str]]:
    static = report["static_objective"]
    without = "there is none" if report["static_status"] == "infeasible" else report["static_status"]
    return [
        ["Guaranteed objective", number(report["guaranteed_objective"], 9)],
        ["Expected objective", number(report["expected_objective"], 9) + " (at zero error)"],
        ["Plan that doesn't react", without if static is None else number(static, 9)],
    ]


def who_sees(groups: list[Report], everything: bool) -> Iterator[str]:
    most = None if everything else 2
    rows = [
        [
            "none" if group["stage"] is None else str(group["stage"]),
            some(group["variables"], most),
            _stages(group["stages"]),
            some(group["errors"][::-1], most),
        ]
        for group in groups
    ]
    yield ""
    yield from table(
        [["Stage", "variables", "see stages", "errors"], *rows], None if everything else 20, "; --all lists them"
    )


def _stages(stages: list[int | None]) -> str:
    numbered = [stage for stage in stages if stage is not None]
    parts = [" to ".join(map(str, sorted({numbered[0], numbered[-1]})))] if numbered else []
    return " and ".join(parts + ["errors without one"] * (None in stages)) or "nothing"


def decided(report: Report) -> Iterator[str]:
    yield from table(
        [["Variable", "value"], *([name, number(value, 9)] for name, value in report["decisions"].items())]
    )
    if report["waiting"]:
        yield f"Still waiting: {plural(len(report['waiting']), 'variable')} ({some(report['waiting'], 4)})."
