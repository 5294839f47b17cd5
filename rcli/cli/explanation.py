"""What protection changed and what it costs, as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, percent, table
from rcli.runtime.explain_types import ConstraintCost, ExplainReport, ItemSaving, Move

_MOST_ROWS = 10
_REST = " in the JSON report"


def moved(moves: list[Move], title: str) -> Iterator[str]:
    if moves:
        rows = [[move["name"], number(move["nominal"], 6), number(move["robust"], 6)] for move in moves]
        yield ""
        yield from table([[title, "nominal", "robust"], *rows], _MOST_ROWS, _REST)


def explained(report: ExplainReport) -> Iterator[str]:
    """The summary of `explain`."""
    nominal = report["nominal_objective"]
    rows = [["Status", report["status"]]]
    if report["objective"] is not None:
        rows.append(
            ["Robust optimum" if report["status"] == "optimal" else "Best found", number(report["objective"], 9)]
        )
    rows.append(["Nominal optimum", report["nominal_status"] if nominal is None else number(nominal, 9)])
    rows.append(["Price of robustness", percent(report["price_of_robustness"])])
    yield from table(rows)
    yield from moved(report["moved"], "Moved")

    items = sorted(report["items"], key=lambda item: (-(item["saving"] or 0), item["status"] != "optimal"))
    rows = [[item["description"], str(item["line"] or "-"), _figure(item["saving"], item)] for item in items]
    yield ""
    yield from table([["Item", "line", "saving if it were certain"], *rows], _MOST_ROWS, _REST)
    if report["status"] == "optimal" and report["constraints"]:
        rows = [[row["name"], _figure(row["marginal"], row)] for row in report["constraints"]]
        yield ""
        yield from table([["Constraint", "cost of 1 % larger errors"], *rows], _MOST_ROWS, _REST)
    savings = sum(item["estimated"] for item in items)
    marginals = sum(row["estimated"] for row in report["constraints"])
    if savings or marginals:
        yield ""
        yield f"Estimated to first order (~): {savings:,} of the savings and {marginals:,} of the costs."


def _figure(value: float | None, row: ItemSaving | ConstraintCost) -> str:
    if value is not None:
        return "~" * row["estimated"] + number(value, 6)
    if row["status"] == "optimal":
        return f"then feasible, at {number(row.get('objective'), 6)}"
    return f"then {row['status']}" if row["status"] in ("infeasible", "unbounded") else "-"
