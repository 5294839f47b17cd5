"""`verify` as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.runtime.report_types import VerifiedConstraint, VerifyReport
from rcli.runtime.reports import AnyReport

_TESTED = {"solution": "the solution", "nominal": "the nominal optimum", "robust": "the robust optimum"}
_SAMPLES = {
    "law": "samples",
    "history": "samples from the history that made the set",
    "backtest": "rows of the backtest",
}
_HIGH_RATE = 0.02  # a sampled rate of violations that the verdict's own line must mention
_USELESS_BOUND = 0.5  # no better than the toss of a coin
_MOST_ROWS = 10
_MOST_CHANGES = 4


def verified(report: VerifyReport) -> Iterator[str]:
    """The summary of `verify`."""
    if report["safe"] is None:
        tested = _TESTED[report["tested"]].capitalize()
        yield f"{tested} can't be tested: the solver's status is {report['status']}. `rcli solve` says more."
        return
    yield from _verdict(report)
    if missed := report["nominal_violation"]:
        yield f"Even with the nominal data it misses {missed['of']}, by {number(missed['relative'])} (relative)."
    if report["guaranteed_objective"] != report["objective"]:
        nominal = number(report["objective"], 9)
        guaranteed = number(report["guaranteed_objective"], 9)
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
        by_risk = _decided_by_risk(report)
        yield from _most_fragile(report["constraints"], by_risk)
        if not by_risk:
            yield from _worst_case(report["constraints"][0])


def _decided_by_risk(report: VerifyReport) -> bool:
    breaks_a_set = any(row["judged_by"] == "set" and not row["safe"] for row in report["constraints"])
    return report["judged_by"] == "risk" and not breaks_a_set


def _verdict(report: VerifyReport) -> Iterator[str]:
    tested = _TESTED[report["tested"]]
    if report["tested"] != "solution" and report["status"] != "optimal":
        tested = "the best point found"
    if _decided_by_risk(report) and not report["nominal_violation"]:
        yield _by_risk(report, tested)
    elif report["safe"]:
        yield from _safe(report, tested)
    else:
        yield from _unsafe(report, tested)


def _safe(report: VerifyReport, tested: str) -> Iterator[str]:
    rows = report["constraints"]
    caveat = _caveat(report)
    if not report["proven"]:
        unproven = sum(not row["proven"] for row in rows)
        total = plural(len(rows), "uncertain constraint")
        yield f"No violation found in the set for {tested}{caveat}."
        yield f"That is no proof: {unproven:,} of {total} could not be proven to hold."
    elif caveat:
        yield f"{tested.capitalize()} is proven to hold on the set{caveat}."
    else:
        yield f"{tested.capitalize()} is proven safe."


def _unsafe(report: VerifyReport, tested: str) -> Iterator[str]:
    rows = report["constraints"]
    broken = sum(not row["safe"] for row in rows)
    if not broken:
        yield f"{tested.capitalize()} is UNSAFE: it is not feasible."
        return
    yield f"{tested.capitalize()} is UNSAFE: {broken:,} of {plural(len(rows), 'uncertain constraint')} can break."
    if not any(row["relative_violation"] for row in rows):
        yield "It holds on the set, but fails in more samples than its bound allows: they don't fit the sidecar."
    elif report["tested"] == "solution" and report["judged_by"] == "set" and all(map(_within_bound, rows)):
        yield (
            "Its sampled rates are within their bounds. If it was solved with --method, --calibrate or other "
            "options, repeat them here: they size the set."
        )


def _within_bound(row: VerifiedConstraint) -> bool:
    return row["bound"] is not None and row["violation_rate"] is not None and row["violation_rate"] <= row["bound"]


def _by_risk(report: VerifyReport, tested: str) -> str:
    if not report["safe"]:
        return f"{tested.capitalize()} is UNSAFE: its risk is above epsilon."
    if report["proven"]:
        return f"The risk of {tested} is proven to be within epsilon."
    return f"No violation of epsilon found: the samples don't show the risk of {tested} to be above it."


def _caveat(report: VerifyReport) -> str:
    """A clause that says why holding on the set means little, or nothing if it means enough."""
    rate = report["joint_violation_rate"]
    bound = report["joint_bound"]
    if rate and rate > _HIGH_RATE:
        return f", but errors outside it cause a violation in {percent(rate)} of the samples"
    if bound is None or bound >= _USELESS_BOUND:
        return ", but that gives no useful bound on the chance of a violation"
    return ""


def _most_fragile(rows: list[VerifiedConstraint], by_risk: bool) -> Iterator[str]:
    """A table of the constraints, which the report has sorted."""
    columns = {
        "Most fragile": [row["name"] for row in rows],
        "rate": [number(row["violation_rate"]) for row in rows],
        "95 % interval": [span(row["interval"]) for row in rows],
        "bound": [number(row["bound"]) for row in rows],
    }
    if not by_risk:  # The margins are those on the set, which has no part in a verdict by risk.
        columns["worst margin"] = [number(row["worst_case_margin"]) for row in rows]
        if not all(row["exact"] for row in rows):
            columns["guaranteed"] = [number(row["guaranteed_margin"]) for row in rows]
        violations = [row["relative_violation"] for row in rows]
        columns["violation"] = [percent(violation) if violation else "none" for violation in violations]
    body = zip(*columns.values(), strict=True)
    return table([list(columns), *body], _MOST_ROWS, "; --json lists them all")


def _worst_case(row: VerifiedConstraint) -> Iterator[str]:
    """The errors, or else the changes to its numbers, that break this constraint."""
    if not row["relative_violation"]:
        return
    if row.get("worst_errors"):
        errors = [f"{label} {change:+.3g}" for label, change in row["worst_errors"].items()]
        yield ""
        yield f"Worst errors for {row['name']}: {some(errors, _MOST_CHANGES)}"
    elif row.get("worst_case"):
        changes = [_change(change) for change in row["worst_case"]]
        yield ""
        yield "The violation is the worst shortfall over the constraint's right-hand side, or over 1 if that is larger."
        yield f"Worst changes to {row['name']}: {some(changes, _MOST_CHANGES)}"


def _change(change: AnyReport) -> str:
    place = f" at {change['at']}" if "at" in change else ""
    return f"{change.get('variable', 'constant')}{place} {change['delta']:+.3g}"
