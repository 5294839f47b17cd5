"""`verify` as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.common.reports import Report

_IN_JSON = "; --json lists them all"


def verified(report: Report) -> Iterator[str]:
    titles = {"solution": "The solution", "nominal": "The nominal optimum", "robust": "The robust optimum"}
    tested = titles[report["tested"]]
    if report["safe"] is None:
        yield f"{tested} can't be tested: the solver's status is {report['status']}. `rcli solve` says more."
        return
    rows = report["constraints"]
    broken = sum(not row["safe"] for row in rows)
    yield (
        f"{tested} is safe."
        if report["safe"]
        else f"{tested} is UNSAFE: {broken:,} of {plural(len(rows), 'uncertain constraint')} can break."
    )
    if missed := report["nominal_violation"]:
        yield f"Even with the nominal data it misses {missed['of']}, by {number(missed['relative'])} (relative)."
    if report["guaranteed_objective"] != report["objective"]:
        nominal, guaranteed = (number(report[key], 9) for key in ("objective", "guaranteed_objective"))
        yield f"Objective: {nominal} nominally, {guaranteed} guaranteed."
    yield (
        f"In {report['samples']:,} samples, the rate of any violation is {number(report['joint_violation_rate'])} "
        f"({span(report['joint_interval'])}); its bound is {number(report['joint_bound'])}."
    )
    yield ""
    yield from table(_fragile(rows), 10, _IN_JSON)
    if broken and rows[0].get("worst_case"):
        changes = [
            f"{change.get('variable', 'constant')}{_place(change)} {change['delta']:+.3g}"
            for change in rows[0]["worst_case"]
        ]
        yield ""
        yield "The violation is the worst shortfall over the constraint's right-hand side, or over 1 if that is larger."
        yield f"Worst changes to {rows[0]['name']}: {some(changes, 4)}"


def _fragile(rows: list[Report]) -> list[list[str]]:
    margins = {"worst margin": "worst_case_margin"}
    if not all(row["exact"] for row in rows):
        margins["guaranteed"] = "guaranteed_margin"
    header = ["Most fragile", "rate", "95 % interval", "bound", *margins, "violation"]
    body = [
        [
            row["name"],
            number(row["violation_rate"]),
            span(row["interval"]),
            number(row["bound"]),
            *(number(row[key]) for key in margins.values()),
            percent(row["relative_violation"]) if row["relative_violation"] else "none",
        ]
        for row in rows
    ]
    return [header, *body]


def _place(change: Report) -> str:
    return f" at {change['at']}" if "at" in change else ""
