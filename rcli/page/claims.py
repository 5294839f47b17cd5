"""The verdict, and what is and isn't promised, in plain words."""

from __future__ import annotations

import os
from collections.abc import Iterator

from rcli.page.figures import amount, listed, share
from rcli.runtime.report_types import SolveReport
from rcli.runtime.simulation_types import SimulateReport

_LAWS = {
    "normal": (
        "follow a bell curve. A stated size is one standard deviation, so larger errors do occur. "
        "They are independent, unless a covariance or a history ties them together"
    ),
    "bounded": "never exceed their stated size",
    "symmetric": "are independent, as likely up as down, and never exceed their stated size",
    "any": (
        "average zero and may follow any law. A stated size is one standard deviation. "
        "They are uncorrelated, unless a covariance or a history ties them together"
    ),
    "empirical": "are like the rows of the history, each an independent draw",
}


def verdict(solved: SolveReport, simulated: SimulateReport) -> str:
    if solved["status"] == "infeasible":
        if solved["nominal_status"] == "infeasible":
            return "There is no plan to approve: the model can't be met even without errors."
        return "There is no plan to approve: none was found that gives the protection asked for."
    if solved["objective"] is None:
        return f"There is no plan to approve: the solve ended as “{solved['status']}”."
    if simulated["verdict"]:
        return simulated["verdict"]
    robust = simulated["plans"].get("robust")
    if robust and robust["failure_rate"] is not None:
        return f"The robust plan fails in {share(robust['failure_rate'])} of the samples."
    return f"The robust plan has the objective {amount(solved['objective'])}. It wasn't tested on samples."


def obstacles(solved: SolveReport) -> Iterator[str]:
    """Why there is no plan."""
    found = solved.get("infeasibility")
    if not found:
        return
    if conflicts := found.get("conflicts"):
        yield f"These constraints are in the conflict: {listed(conflicts)}."
    if fraction := found.get("feasible_fraction"):
        yield f"A plan exists for errors of about {share(float(f'{fraction:.2g}'))} of the stated size."
    if found.get("tight_feasible"):
        yield "A less cautious method with the same guarantee, “tight”, does find a plan."


def laws(solved: SolveReport) -> Iterator[str]:
    names: dict[str, list[str]] = {}
    for row in solved["constraints"]:
        if row["norm"] != "scenarios":
            names.setdefault(row["distribution"], []).append(row["name"])
    for law, rows in names.items():
        where = f" in {listed(rows)}" if len(names) > 1 else ""
        yield f"The errors{where} {_LAWS[law]}."
    for table in solved.get("tables", []):
        file = os.path.basename(table["file"])
        if table.get("drawn"):
            yield f"{table['rows']:,} scenarios were drawn at random from the stated law."
        elif table["use"] == "scenarios":
            yield f"Each of the {table['rows']:,} rows of “{file}” is a scenario."
        elif table["use"] == "resampled":
            yield f"The scenarios are drawn from the rows of “{file}”."
        elif table["use"] == "empirical":
            yield f"The chances rest on the rows of “{file}”, with {share(table['confidence'])} confidence."
        else:
            yield f"The covariance from “{file}” is taken as true."


def promises(solved: SolveReport) -> Iterator[str]:
    if solved["objective"] is None:
        yield "Nothing, as there is no plan."
        return
    rows = solved["constraints"]
    calibration = solved.get("calibration")
    if any(row["norm"] == "scenarios" for row in rows):
        yield "What is protected by scenarios holds in each one listed."
    if any(row["norm"] != "scenarios" for row in rows) and not (calibration and calibration["shrunk"]):
        yield "The plan holds for every combination of errors inside the protected range."
    if rows and all(row["bound"] == 0 for row in rows):
        yield "No error that is assumed possible can make it fail."
    else:
        yield from _chances(solved)
    if calibration and calibration["shrunk"] and calibration["evidence"] != "proof":
        yield f"These chances rest on samples, with {share(calibration['confidence'])} confidence, and not on a proof."
    guaranteed = solved.get("guaranteed_objective", solved["objective"])
    if guaranteed is not None:
        yield f"Where the protection holds, the objective is no worse than {amount(guaranteed)}."


def _chances(solved: SolveReport) -> Iterator[str]:
    rows = solved["constraints"]
    bounds = [row["bound"] for row in rows if row["bound"] is not None and row["bound"] < 1]
    if bounds:
        yield (
            f"The chance of failing is at most {share(max(bounds))} for each protected requirement"
            + (f" ({len(rows):,} in all)." if len(bounds) == len(rows) else f" with a bound ({len(bounds):,} of them).")
        )
    if len(rows) > 1 and solved["joint_bound"] is not None and solved["joint_bound"] < 1:
        yield f"The chance that any of them fails is at most {share(solved['joint_bound'])}."


def caveats(solved: SolveReport) -> Iterator[str]:
    yield "Anything, if the errors don't behave as stated. Numbers not listed are taken as exact."
    rows = solved["constraints"]
    if unbounded := [row["name"] for row in rows if row["bound"] is None or row["bound"] >= 1]:
        yield f"Any chance of holding outside the protected range or scenarios, for {listed(unbounded)}."
    elif len(rows) > 1 and (solved["joint_bound"] is None or solved["joint_bound"] >= 1):
        yield "That all the requirements hold at once: their separate risks add up to no useful bound."
    if count := solved["selection"]["equalities"]:
        yield f"Equalities that were selected but passed over ({count:,})."
    if count := sum(each["left_out"] for each in solved.get("exports", [])):
        yield f"Numbers that differ between the versions of the model, but weren't selected ({count:,})."
    if solved["objective"] is not None and solved["status"] != "optimal":
        yield f"That this is the best such plan: the solve ended as “{solved['status']}”."
