"""`verify` as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.runtime.reports import Report

_TESTED = {"solution": "the solution", "nominal": "the nominal optimum", "robust": "the robust optimum"}
_SAMPLES = {
    "law": "samples",
    "history": "samples from the history that made the set",
    "backtest": "rows of the backtest",
}
_HIGH = 0.02  # a risk that the verdict's own line must mention


def verified(report: Report) -> Iterator[str]:
    if report["safe"] is None:
        tested = _TESTED[report["tested"]].capitalize()
        yield f"{tested} can't be tested: the solver's status is {report['status']}. `rcli solve` says more."
        return
    yield from _verdict(report)
    if missed := report["nominal_violation"]:
        yield f"Even with the nominal data it misses {missed['of']}, by {number(missed['relative'])} (relative)."
    if report["guaranteed_objective"] != report["objective"]:
        nominal, guaranteed = (number(report[key], 9) for key in ("objective", "guaranteed_objective"))
        yield f"Objective: {nominal} nominally, {guaranteed} guaranteed."
    if report["joint_interval"]:
        yield (
            f"In {report['samples']:,} {_SAMPLES[report['samples_from']]}, the rate of any violation is "
            f"{number(report['joint_violation_rate'])} ({span(report['joint_interval'])}); "
            f"its bound is {number(report['joint_bound'])}."
        )
    if report["not_sampled"]:
        yield f"`limits` give no law, so no rate is given for {plural(report['not_sampled'], 'constraint')}."
    if report["constraints"]:
        yield ""
        yield from _fragile(report["constraints"], by_risk=report["judged_by"] == "risk")


def _verdict(report: Report) -> Iterator[str]:
    tested = _TESTED[report["tested"]]
    rows = report["constraints"]
    if report["tested"] != "solution" and report["status"] != "optimal":
        tested = "the best point found"
    count = plural(len(rows), "uncertain constraint")
    if report["judged_by"] == "risk" and not report["nominal_violation"]:
        yield _by_risk(report, tested)
        return
    if not report["safe"]:
        broken = sum(not row["safe"] for row in rows)
        cause = f"{broken:,} of {count} can break" if broken else "it is not feasible"
        yield f"{tested.capitalize()} is UNSAFE: {cause}."
        if broken and not any(row["relative_violation"] for row in rows):
            yield "It holds on the set, but fails in more samples than its bound allows: they don't fit the sidecar."
        elif broken and report["tested"] == "solution" and all(_within_bound(row) for row in rows):
            yield (
                "Its sampled rates are within their bounds. If it was solved with --method, --calibrate or other "
                "options, repeat them here: they size the set."
            )
        return
    caveat = _caveat(report)
    if not report["proven"]:
        yield f"No violation found in the set for {tested}{caveat}."
        yield f"That is no proof: {sum(not row['proven'] for row in rows):,} of {count} could not be proven to hold."
    elif caveat:
        yield f"{tested.capitalize()} is proven to hold on the set{caveat}."
    else:
        yield f"{tested.capitalize()} is proven safe."


def _within_bound(row: Report) -> bool:
    return row["bound"] is not None and row["violation_rate"] is not None and row["violation_rate"] <= row["bound"]


def _by_risk(report: Report, tested: str) -> str:
    if not report["safe"]:
        return f"{tested.capitalize()} is UNSAFE: its risk is above epsilon."
    if report["proven"]:
        return f"The risk of {tested} is proven to be within epsilon."
    return f"No violation of epsilon found: the samples don't show the risk of {tested} to be above it."


def _caveat(report: Report) -> str:
    rate = report["joint_violation_rate"]
    bound = report["joint_bound"]
    if rate and rate > _HIGH:
        return f", but errors outside it cause a violation in {percent(rate)} of the samples"
    if bound is None or bound >= 0.5:
        return ", but that gives no useful bound on the chance of a violation"
    return ""


def _fragile(rows: list[Report], by_risk: bool) -> Iterator[str]:
    columns = {
        "Most fragile": lambda row: row["name"],
        "rate": lambda row: number(row["violation_rate"]),
        "95 % interval": lambda row: span(row["interval"]),
        "bound": lambda row: number(row["bound"]),
        "worst margin": lambda row: number(row["worst_case_margin"]),
        "guaranteed": lambda row: number(row["guaranteed_margin"]),
        "violation": lambda row: percent(row["relative_violation"]) if row["relative_violation"] else "none",
    }
    if by_risk:  # The margins are those on the set, which has no part in that verdict.
        columns = dict(list(columns.items())[:4])
    elif all(row["exact"] for row in rows):
        del columns["guaranteed"]
    body = [[cell(row) for cell in columns.values()] for row in rows]
    yield from table([list(columns), *body], 10, "; --json lists them all")
    if by_risk:
        return
    if rows[0]["relative_violation"] and rows[0].get("worst_errors"):
        errors = [f"{label} {change:+.3g}" for label, change in rows[0]["worst_errors"].items()]
        yield from ("", f"Worst errors for {rows[0]['name']}: {some(errors, 4)}")
    elif rows[0]["relative_violation"] and rows[0].get("worst_case"):
        yield ""
        yield "The violation is the worst shortfall over the constraint's right-hand side, or over 1 if that is larger."
        yield f"Worst changes to {rows[0]['name']}: {some(list(map(_change, rows[0]['worst_case'])), 4)}"


def _change(change: Report) -> str:
    place = f" at {change['at']}" if "at" in change else ""
    return f"{change.get('variable', 'constant')}{place} {change['delta']:+.3g}"
