"""Reports under free recourse, as text."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli import summaries
from rcli.cli.explanation import moved
from rcli.cli.layout import number, percent, plural, some, span, table
from rcli.runtime.report_types import CounterpartReport, Failure, FreeRecourse, SolveReport, VerifyReport

_OPTIMUM = {"worst-case": "Worst-case optimum", "expected": "Expected optimum", "cvar": "CVaR optimum"}
_TESTED = {"solution": "The solution", "nominal": "The nominal optimum", "robust": "The robust optimum"}
_MOST_FAILURES = 5
_MOST_NAMES = 4


def counterpart(report: CounterpartReport) -> Iterator[str]:
    """The summary of `robustify`, which also ends that of `solve`."""
    recourse = report["recourse"]
    nominal = report["size"]["nominal"]
    written = {key: count + report["size"]["added"][key] for key, count in nominal.items()}
    yield f"Free recourse: {plural(recourse['waiting'], 'variable')} can wait, in {recourse['stages']} stages."
    yield from summaries.assumptions(report)
    yield f"The plan must have a recourse {_scope(recourse)}."
    constraints = sum(count for key, count in written.items() if key != "variables")
    sizes = f"{plural(written['variables'], 'variable')} and {plural(constraints, 'constraint')}"
    yield f"Extensive form: {report['class']['robust']}, with {sizes}."


def _scope(recourse: FreeRecourse) -> str:
    if recourse["scenarios"] is None:
        return f"at every point of the {recourse['over']} set"
    scenarios = plural(recourse["scenarios"], "drawn scenario" if recourse["drawn"] else "scenario")
    return f"in each of {scenarios}" + (", and so in every mixture of them" if recourse["mixtures"] else "")


def solved(report: SolveReport) -> Iterator[str]:
    recourse = report["recourse"]
    rows = summaries.outcome(report, _OPTIMUM[recourse["aim"]])
    rows.append(["Nominal optimum", summaries.nominal_optimum(report)])
    if report["objective"] is not None:
        rows.append(["Price of robustness", percent(report["price_of_robustness"])])
    if report["expected_objective"] is not None:
        rows.append(["Worst scenario", number(report["guaranteed_objective"], 9)])
        rows.append(["Mean of the scenarios", number(report["expected_objective"], 9)])
    rounds = f", in {plural(recourse['rounds'], 'round')}" if recourse["rounds"] else ""
    rows.append(["Method", recourse["method"] + rounds])
    if "worst_cases" in recourse:
        rows.append(["Worst cases found", number(len(recourse["worst_cases"]))])
    yield from table(rows)
    yield from moved(report.get("moved", []), "Largest moves")
    if "fresh_samples" in report:
        yield from summaries.on_fresh_samples(report["fresh_samples"])
    if found := report.get("infeasibility"):
        yield ""
        if found["nominal_feasible"] is False:
            yield "The nominal problem is infeasible too."
        yield f"No plan has a recourse {_scope(recourse)}."
        if found["failures"]:
            yield "The one that comes nearest runs short here:"
            yield from _failures(found["failures"], recourse)
    yield ""
    yield from counterpart(report)


def _failures(failures: list[Failure], recourse: FreeRecourse) -> Iterator[str]:
    rows = []
    for failure in failures:
        shortfalls = [f"{name} by {number(amount)}" for name, amount in failure["shortfalls"].items()]
        rows.append([failure["scenario"], some(shortfalls, _MOST_NAMES)])
    title = "Scenario" if recourse["scenarios"] else "Errors"
    return table([[title, "runs short"], *rows], _MOST_FAILURES)


def verified(report: VerifyReport) -> Iterator[str]:
    tested = _TESTED[report["tested"]]
    recourse = report["recourse"]
    if report["safe"] is None:
        yield f"{tested} can't be tested: the solver's status is {report['status']}. `rcli solve` says more."
        return
    if report["proven"]:
        yield f"{tested} is proven to have a recourse {_scope(recourse)}."
    elif report["safe"]:
        yield f"{tested} has a recourse wherever one was sought. That is no proof, as the search didn't finish."
    elif broken := report["nominal_violation"]:
        yield f"{tested} is UNSAFE: it breaks {broken['of']}."
    elif recourse["scenarios"]:
        scenarios = plural(recourse["scenarios"], "scenario")
        yield f"{tested} is UNSAFE: no recourse exists in {recourse['failing']:,} of {scenarios}."
    else:
        yield f"{tested} is UNSAFE: at some point of the set, no recourse exists."
    if report["guaranteed_objective"] is not None:
        yield f"Objective: {number(report['guaranteed_objective'], 9)} at worst."
    if report["joint_interval"]:
        samples = "rows of the backtest" if report["samples_from"] == "backtest" else "fresh samples"
        rate = f"{percent(report['joint_violation_rate'])} ({span(report['joint_interval'], percent)})"
        yield f"Of {report['samples']:,} {samples}, {rate} have no recourse."
    if recourse["failures"]:
        yield ""
        yield from _failures(recourse["failures"], recourse)
    if recourse["failures"] and "worst_cases" in recourse:
        errors = [f"{label} {change:+.3g}" for label, change in recourse["worst_cases"][0].items()]
        yield f"The worst case: {some(errors, _MOST_NAMES) or 'no error at all'}"
