"""Adjustable variables and their decision rules, as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, plural, some, table
from rcli.runtime.report_types import DecideReport, Sight, SolveReport

_MOST_GROUPS = 20
_MOST_NAMES = 2  # in a cell


def comparisons(report: SolveReport) -> list[list[str]]:
    """Rows with the guaranteed and the expected objective, and beside rules that of a static plan."""
    over_scenarios = any(row["objective"] and row["norm"] == "scenarios" for row in report["constraints"])
    meaning = "the mean over the scenarios" if over_scenarios else "at zero error"
    rows = [
        ["Guaranteed objective", number(report["guaranteed_objective"], 9)],
        ["Expected objective", f"{number(report['expected_objective'], 9)} ({meaning})"],
    ]
    if "static_status" not in report:
        return rows
    if report["static_objective"] is not None:
        static = number(report["static_objective"], 9)
    elif report["static_status"] == "infeasible":
        static = "there is none"
    else:
        static = report["static_status"]
    return [*rows, ["Plan that doesn't react", static]]


def who_sees(groups: list[Sight], everything: bool) -> Iterator[str]:
    """A table of the errors that each group of adjustable variables observes."""
    most = None if everything else _MOST_NAMES
    rows = [
        [
            group["stage_label"] or "none",
            some(group["variables"], most),
            _stages(group["stage_labels"]),
            some(group["errors"][::-1], most),
        ]
        for group in groups
    ]
    yield ""
    header = ["Stage", "variables", "see stages", "errors"]
    yield from table([header, *rows], None if everything else _MOST_GROUPS, "; --all lists them")


def _stages(stages: list[str | None]) -> str:
    labels = [stage for stage in stages if stage is not None]
    parts = [f"{labels[0]} to {labels[-1]}"] if len(labels) > 1 else labels
    if None in stages:
        parts.append("errors without one")
    return " and ".join(parts) or "nothing"


def decided(report: DecideReport) -> Iterator[str]:
    """The summary of `decide`."""
    rows = [[name, number(value, 9)] for name, value in report["decisions"].items()]
    yield from table([["Variable", "value"], *rows])
    if report.get("objective") is not None:
        yield f"Objective: {number(report['objective'], 9)}"
    if report["waiting"]:
        yield f"Still waiting: {plural(len(report['waiting']), 'variable')} ({some(report['waiting'], 4)})."
