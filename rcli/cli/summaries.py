"""Reports as summaries that fit one screen, whatever the size of the problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

from rcli.cli.decisions import comparisons
from rcli.cli.infeasibility import infeasibility
from rcli.cli.layout import number, percent, plural, span, table
from rcli.runtime.reports import Report

_ASSUMED = {
    "normal": "normal, so each delta is a standard deviation",
    "bounded": "bounded, so each delta is a hard limit",
    "symmetric": "independent and as likely up as down, and each delta is a hard limit",
    "any": "of any law with mean zero, and each delta is a standard deviation",
    "empirical": "like the rows of the history, each an independent draw; no law is assumed",
}
_SIZES = {"variables": "variables", "linear": "linear", "soc": "second-order", "psd": "matrix", "other": "other"}


def selected(selection: Report) -> Iterator[str]:
    yield f"Uncertain: {plural(selection['uncertain'], 'constraint')}, {plural(selection['directions'], 'direction')}."
    notes = {
        "certain": ("selected constraint", "", "left unchanged, for lack of uncertain data"),
        "equalities": ("equality", "equalities", "passed over"),
        "substituted": (
            "defined variable",
            "",
            "replaced by the defining equality (`rcli inspect` lists them)",
        ),
    }
    for key, (word, many, what) in notes.items():
        if selection[key]:
            yield f"  {plural(selection[key], word, many)} {what}."


def distributions(rows: list[Report]) -> Iterator[str]:
    """`rows` are constraints, or groups of them with a count."""
    counts: Counter[str] = Counter()
    for row in rows:
        counts[row["distribution"]] += row.get("count", 1)
    for name, count in counts.items():
        where = f" in {plural(count, 'constraint')}" if len(counts) > 1 else ""
        yield f"Errors{where}: {_ASSUMED[name]}."


def assumptions(report: Report) -> Iterator[str]:
    for found in report.get("tables", []):
        rows = found["rows"]
        if found["use"] == "scenarios":
            what = f"each of its {plural(rows, 'row')} is protected against; no probability is claimed"
        elif found["use"] == "empirical":
            held = found["rows_held_back"]
            confidence = found["confidence"]
            what = f"{rows - held:,} rows shape the set and {held:,} test it; its bound has confidence {confidence:g}"
        else:
            what = f"the covariance of its {plural(rows, 'row')} is taken as true" if rows else "taken as true"
        yield f"  {found['file']}: {what}."
    if found := report.get("adjustable"):
        yield f"Adjustable: {plural(found['variables'], 'variable')}, with {plural(found['slopes'], 'slope')}."
    if report.get("limited"):
        yield f"  `limits` cut the sets of {plural(report['limited'], 'constraint')}, so no bound is claimed there."


def counterpart(report: Report) -> Iterator[str]:
    size = report["size"]
    groups = report["protection"]
    yield f"Class: {report['class']['nominal']} -> {report['class']['robust']}"
    yield from selected(report["selection"])
    yield from distributions(groups)
    yield from assumptions(report)
    yield ""
    keys = [
        key for key in _SIZES if key in ("variables", "linear", "soc") or size["nominal"][key] or size["added"][key]
    ]
    rows = [
        [title, *(number(size[name].get(key, 0)) for key in keys)]
        for name, title in (("nominal", "nominal"), ("added", "added"), ("table4", "paper's Table 4"))
    ]
    yield from table([["Size", *(_SIZES[key] for key in keys)], *rows])
    if groups:
        yield ""
        yield from table(
            [["Cone", "count", "set", "size", "violation bound", "paper's bound"], *map(_protection, groups)], 6
        )
    if report["selection"]["uncertain"] > 1:
        yield f"Bound on any violation at all: {number(report['joint_bound'])}"
    if "joint_bound_at_solution" in report:
        yield f"Bound on any violation, given this solution's real slack: {number(report['joint_bound_at_solution'])}"
    if calibration := report.get("calibration"):
        yield _calibration(calibration)
    if refinement := report.get("refinement"):
        first = "no optimum" if refinement["objectives"][0] is None else number(refinement["objectives"][0], 8)
        yield f"Refined in {plural(refinement['rounds'], 'round')}, from {first}. The JSON report holds the centers."
    if count := sum(group["could_be_tight"] for group in groups):
        yield f"`method: tight` gives the same guarantee, often far cheaper, on {plural(count, 'constraint')}."
    if count := sum(group["too_large_for_tight"] for group in groups):
        yield f"The form of `tight` would be too large for {plural(count, 'constraint')}, so the paper's serves there."
    if count := sum(group["could_not_be_scaled"] for group in groups if group["cone"] != "lp"):
        others = plural(count, "other cone")
        yield f"`scaled` covers matrices with per-entry errors under l2; the paper's method serves {others}."


def _calibration(found: Report) -> str:
    if not found["shrunk"]:
        return "Not calibrated: no smaller set was shown to meet epsilon."
    before = "no optimum" if found["objective_before"] is None else number(found["objective_before"], 8)
    if found["evidence"] == "proof":
        return f"Calibrated from {before}. The bounds are proven, for this solution only."
    source = "simulated samples" if found["evidence"] == "samples" else "rows of the history"
    return (
        f"Calibrated from {before}. The bounds hold for this solution only, by {found['samples']:,} {source}, "
        f"with confidence {found['confidence']:g}."
    )


def _protection(group: Report) -> list[str]:
    size = f"gamma {span(group['gamma'])}" if group["gamma"] else ""
    if group["omega"] and (not size or group["omega"] != [1, 1]):
        size = f"omega {span(group['omega'])} {size}"
    bound, paper = (group[key][1] if group[key] else None for key in ("bound", "paper_bound"))
    source = f" ({group['bound_source']})" if group["bound_source"] else ""
    norm = group["norm"] if group["method"] == "paper" else f"{group['norm']}, {group['method']}"
    return [group["cone"], number(group["count"]), norm, size.strip(), number(bound) + source, number(paper)]


def solved(report: Report) -> Iterator[str]:
    robust = "selection" in report
    rows = [["Status", report["status"] + (f" ({report['solver']})" if report["solver"] else "")]]
    if report["objective"] is not None:
        optimum = "Robust optimum" if robust else "Optimum"
        title = optimum if report["status"] == "optimal" else "Best found"
        rows.append([title, number(report["objective"], 9)])
    if report["best_bound"] is not None:
        gap = "" if report["gap"] is None else f" (a gap of {percent(report['gap'])})"
        rows.append(["Nothing is better than", number(report["best_bound"], 9) + gap])
    if robust:
        nominal = report["nominal_objective"]
        rows.append(["Nominal optimum", report["nominal_status"] if nominal is None else number(nominal, 9)])
        if report["objective"] is not None:
            rows.append(["Price of robustness", percent(report["price_of_robustness"])])
            rows += comparisons(report) if "rules" in report else []
    else:
        rows.append(["Class", report["class"]["nominal"]])
    yield from table(rows)
    if "infeasibility" in report:
        yield ""
        yield from infeasibility(report)
    if robust:
        yield ""
        yield from counterpart(report)


def omega(report: Report, finds_omega: bool) -> Iterator[str]:
    titles = {"best": "best", "paper": "paper, (18)", "chi_square": "chi-square, (19)"}
    rows = [[title, number(report[key], 4)] for key, title in titles.items()]
    yield from table([["Bound", "omega" if finds_omega else "violation probability"], *rows])


def swept(report: Report) -> Iterator[str]:
    parameter = report["parameter"]
    nominal = report["nominal_objective"]
    yield f"Nominal optimum: {report['nominal_status'] if nominal is None else number(nominal, 9)}"
    yield ""
    rows = [
        [
            number(point[parameter], 6),
            point["status"],
            number(point["objective"], 8),
            percent(point["price_of_robustness"]),
            *(number(point[key]) for key in ("bound", "violation_rate", "joint_violation_rate")),
        ]
        for point in report["points"]
    ]
    yield from table([[parameter, "status", "objective", "price", "bound", "sampled rate", "joint rate"], *rows])


def batched(report: Report) -> Iterator[str]:
    done, failed, skipped = (number(report[key]) for key in ("done", "failed", "skipped"))
    yield f"{plural(report['jobs'], 'job')}: {done} done, {failed} failed, {skipped} skipped as finished."
    for failure in report["failures"][:10]:
        yield f"  {failure['id']} {failure['command']} {failure['problem']}: {failure['error']}"
    if report["failed"] > 10:
        yield f"  ... and {report['failed'] - 10:,} more in the results."
