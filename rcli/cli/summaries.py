"""Reports as summaries that fit one screen, whatever the size of the problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from rcli.cli.decisions import comparisons
from rcli.cli.explanation import moved
from rcli.cli.infeasibility import infeasibility
from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.runtime.report_types import (
    Assumptions,
    Calibration,
    CounterpartReport,
    ExportsUse,
    FreshSamples,
    ProtectionGroup,
    SelectionCounts,
    SolveReport,
    SweepReport,
    TableUse,
)
from rcli.runtime.reports import AnyReport

_ASSUMED = {
    "normal": "normal, so each delta is a standard deviation",
    "bounded": "bounded, so each delta is a hard limit",
    "symmetric": "independent and as likely up as down, and each delta is a hard limit",
    "any": "of any law with mean zero, and each delta is a standard deviation",
    "empirical": "like the rows of the history, each an independent draw; no law is assumed",
}
_SIZES = {"variables": "variables", "linear": "linear", "soc": "second-order", "psd": "matrix", "other": "other"}
_SIZES_ALWAYS_SHOWN = ("variables", "linear", "soc")
_MOST_GROUPS = 6
_MOST_FAILURES = 10


def selected(selection: SelectionCounts) -> Iterator[str]:
    """How many constraints are protected, and how many were left or changed on the way."""
    yield f"Uncertain: {plural(selection['uncertain'], 'constraint')}, {plural(selection['directions'], 'direction')}."
    if selection["certain"]:
        yield f"  {plural(selection['certain'], 'selected constraint')} left unchanged, for lack of uncertain data."
    if selection["equalities"]:
        yield f"  {plural(selection['equalities'], 'equality', 'equalities')} passed over."
    if selection["substituted"]:
        variables = plural(selection["substituted"], "defined variable")
        yield f"  {variables} replaced by the defining equality (`rcli inspect` lists them)."


def distributions(rows: Sequence[AnyReport], report: Assumptions) -> Iterator[str]:
    """What is assumed of the errors' law. `rows` are constraints, or groups of them with a count."""
    if any("drawn" in source for source in report.get("tables", [])):
        yield "Errors: drawn scenarios; no probability is claimed."
        return
    counts: Counter[str] = Counter()
    for row in rows:
        counts[row["distribution"]] += row.get("count", 1)
    for name, count in counts.items():
        where = f" in {plural(count, 'constraint')}" if len(counts) > 1 else ""
        yield f"Errors{where}: {_ASSUMED[name]}."


def assumptions(report: Assumptions) -> Iterator[str]:
    """What the guarantee takes from histories, covariances, decision rules and limits."""
    yield from map(_differences, report.get("exports", []))
    for source in report.get("tables", []):
        yield f"  {source['file']}: {_use_of(source)}."
        if keys := source["summary_rows"]:
            yield f"    {plural(len(keys), 'summary row')} left out: {some(keys)}."
    if (rules := report.get("adjustable")) and "recourse" not in report:
        yield f"Adjustable: {plural(rules['variables'], 'variable')}, with {plural(rules['slopes'], 'slope')}."
    if report.get("limited"):
        yield f"  `limits` cut the sets of {plural(report['limited'], 'constraint')}, so no bound is claimed there."


def _differences(exports: ExportsUse) -> str:
    first, *others = exports["files"]
    files = f"{first} and {plural(len(others), 'other export')}" if others else first
    notes = [f"{plural(exports['numbers'], 'number')} that differ{'s' * (exports['numbers'] == 1)}"]
    if exports["left_out"]:
        notes.append(f"{exports['left_out']:,} more that no item selects, and that are NOT protected")
    if exports["rounded"]:
        notes.append(f"{exports['rounded']:,} taken as equal but for the last printed digit")
    return f"  {files}: {'; '.join(notes)}."


def _use_of(source: TableUse) -> str:
    """How a history or a covariance is used."""
    rows = source["rows"] or 0
    kind = "weighted row" if source.get("weighted") else "row"
    if drawn := source.get("drawn"):
        law = "the stated law, bounded errors uniformly" if drawn["uniform"] else "the stated law"
        return f"{plural(rows, 'scenario')} drawn from {law} (seed {drawn['seed']}); the plan may fail on others"
    if source["use"] == "resampled":
        return f"the scenarios are drawn from its {plural(rows, kind)}"
    if source["use"] == "scenarios":
        return f"each of its {plural(rows, kind)} is protected against; no probability is claimed"
    if source["use"] == "empirical":
        held = source["rows_held_back"]
        confidence = source["confidence"]
        return f"{rows - held:,} rows shape the set and {held:,} test it; its bound has confidence {confidence:g}"
    return f"the covariance of its {plural(rows, 'row')} is taken as true" if rows else "taken as true"


def counterpart(report: CounterpartReport) -> Iterator[str]:
    """The summary of `robustify`, which also ends that of `solve`."""
    groups = report["protection"]
    yield f"Class: {report['class']['nominal']} -> {report['class']['robust']}"
    yield from selected(report["selection"])
    yield from distributions(groups, report)
    yield from assumptions(report)
    yield ""
    yield from _sizes(report["size"])
    if groups:
        yield ""
        header = ["Cone", "count", "set", "size", "violation bound", "paper's bound"]
        yield from table([header, *map(_protection, groups)], _MOST_GROUPS)
    if report["selection"]["uncertain"] > 1:
        yield f"Bound on any violation at all: {number(report['joint_bound'])}"
    if "joint_bound_at_solution" in report:
        yield f"Bound on any violation, given this solution's real slack: {number(report['joint_bound_at_solution'])}"
    if calibration := report.get("calibration"):
        yield _calibration(calibration)
    if refinement := report.get("refinement"):
        first = _objective(refinement["objectives"][0])
        yield f"Refined in {plural(refinement['rounds'], 'round')}, from {first}. The JSON report holds the centers."
    yield from _advice_on_methods(groups)


def _sizes(size: AnyReport) -> Iterator[str]:
    """A table of the variables and constraints before and after."""
    keys = [key for key in _SIZES if key in _SIZES_ALWAYS_SHOWN or size["nominal"][key] or size["added"][key]]
    rows = [["Size", *(_SIZES[key] for key in keys)]]
    for name, title in (("nominal", "nominal"), ("added", "added"), ("table4", "paper's Table 4")):
        counts = [number(size[name].get(key, 0)) for key in keys]
        rows.append([title, *counts])
    return table(rows)


def _advice_on_methods(groups: list[ProtectionGroup]) -> Iterator[str]:
    if count := sum(group["could_be_tight"] for group in groups):
        yield f"`method: tight` gives the same guarantee, often far cheaper, on {plural(count, 'constraint')}."
    for fallback in (each for group in groups for each in group["fallbacks"]):
        names = ", ".join(f"'{name}'" for name in fallback["first"])
        if more := fallback["count"] - len(fallback["first"]):
            names += f" and {more:,} more"
        yield f"`tight` uses the paper's form for {names}: {fallback['reason']}."
    if count := sum(group["could_not_be_scaled"] for group in groups if group["cone"] != "lp"):
        others = plural(count, "other cone")
        yield f"`scaled` covers matrices with per-entry errors under l2; the paper's method serves {others}."


def _objective(value: float | None) -> str:
    return "no optimum" if value is None else number(value, 8)


def _calibration(found: Calibration) -> str:
    if not found["shrunk"]:
        return "Not calibrated: no smaller set was shown to meet epsilon."
    before = _objective(found["objective_before"])
    if found["evidence"] == "proof":
        return f"Calibrated from {before}. The bounds are proven, for this solution only."
    source = "simulated samples" if found["evidence"] == "samples" else "rows of the history"
    return (
        f"Calibrated from {before}. The bounds hold for this solution only, by {found['samples']:,} {source}, "
        f"with confidence {found['confidence']:g}."
    )


def _protection(group: ProtectionGroup) -> list[str]:
    """The cells for a group of constraints that are protected alike."""
    norm = group["norm"] if group["method"] == "paper" else f"{group['norm']}, {group['method']}"
    bound = _largest(group["bound"])
    if group["bound_source"]:
        bound += f" ({group['bound_source']})"
    return [group["cone"], number(group["count"]), norm, _set_size(group), bound, _largest(group["paper_bound"])]


def _largest(ends: list[float] | None) -> str:
    return number(ends[1] if ends else None)


def _set_size(group: ProtectionGroup) -> str:
    parts = []
    plain_budget = group["gamma"] and group["omega"] == [1, 1]
    if group["omega"] and not plain_budget:
        parts.append(f"omega {span(group['omega'])}")
    if group["gamma"]:
        parts.append(f"gamma {span(group['gamma'])}")
    return " ".join(parts)


def solved(report: SolveReport) -> Iterator[str]:
    """The summary of `solve`."""
    robust = "selection" in report
    rows = outcome(report, "Robust optimum" if robust else "Optimum")
    if robust:
        rows += _price(report)
    else:
        rows.append(["Class", report["class"]["nominal"]])
    yield from table(rows)
    yield from moved(report.get("moved", []), "Largest moves")
    if "fresh_samples" in report:
        yield from on_fresh_samples(report["fresh_samples"])
    if "infeasibility" in report:
        yield ""
        yield from infeasibility(report)
    if robust:
        yield ""
        yield from counterpart(report)


def on_fresh_samples(fresh: FreshSamples) -> Iterator[str]:
    yield ""
    yield f"An optimum over drawn scenarios is optimistic. On {plural(fresh['samples'], 'fresh sample')}:"
    rows = [["  It fails in", f"{percent(fresh['failure_rate'])} ({span(fresh['interval'], percent)})"]]
    if fresh["mean"] is not None:
        ends = span(fresh["mean_interval"], lambda value: number(value, 6))
        rows.append(["  Mean of the others", f"{number(fresh['mean'], 6)} ({ends})"])
    if fresh["unsolved"]:
        rows.append(["  The solver failed on", f"{fresh['unsolved']:,} more"])
    yield from table(rows)


def outcome(report: SolveReport, optimum_title: str) -> list[list[str]]:
    """Rows for the solver's status, its objective and its bound."""
    solver = f" ({report['solver']})" if report["solver"] else ""
    rows = [["Status", report["status"] + solver]]
    if report["objective"] is not None:
        title = optimum_title if report["status"] == "optimal" else "Best found"
        rows.append([title, number(report["objective"], 9)])
    if report["best_bound"] is not None:
        gap = "" if report["gap"] is None else f" (a gap of {percent(report['gap'])})"
        rows.append(["Nothing is better than", number(report["best_bound"], 9) + gap])
    return rows


def _price(report: SolveReport) -> list[list[str]]:
    """Rows that compare the robust optimum with the nominal one."""
    rows = [["Nominal optimum", nominal_optimum(report)]]
    if report["objective"] is not None:
        rows.append(["Price of robustness", percent(report["price_of_robustness"])])
        if "expected_objective" in report:
            rows += comparisons(report)
    return rows


def nominal_optimum(report: SolveReport | SweepReport) -> str:
    value = report["nominal_objective"]
    return report["nominal_status"] if value is None else number(value, 9)


def omega(report: AnyReport, finds_omega: bool) -> Iterator[str]:
    """The summary of `omega`."""
    titles = {"best": "best", "paper": "paper, (18)", "chi_square": "chi-square, (19)"}
    rows = [[title, number(report[key], 4)] for key, title in titles.items()]
    yield from table([["Bound", "omega" if finds_omega else "violation probability"], *rows])


def swept(report: SweepReport) -> Iterator[str]:
    """The summary of `sweep`."""
    parameter = report["parameter"]
    yield f"Nominal optimum: {nominal_optimum(report)}"
    yield ""
    rows = [
        [
            number(point.get(parameter), 6),
            point["status"],
            number(point["objective"], 8),
            percent(point["price_of_robustness"]),
            *(number(point[key]) for key in ("bound", "violation_rate", "joint_violation_rate")),
        ]
        for point in report["points"]
    ]
    yield from table([[parameter, "status", "objective", "price", "bound", "sampled rate", "joint rate"], *rows])


def batched(report: AnyReport) -> Iterator[str]:
    """The summary of `batch`."""
    done, failed, skipped = (number(report[key]) for key in ("done", "failed", "skipped"))
    yield f"{plural(report['jobs'], 'job')}: {done} done, {failed} failed, {skipped} skipped as finished."
    for failure in report["failures"][:_MOST_FAILURES]:
        yield f"  {failure['id']} {failure['command']} {failure['problem']}: {failure['error']}"
    if report["failed"] > _MOST_FAILURES:
        yield f"  ... and {report['failed'] - _MOST_FAILURES:,} more in the results."
