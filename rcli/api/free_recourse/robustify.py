"""`robustify` under free recourse: the extensive form."""

from __future__ import annotations

from formats.problem import Problem
from rcli.recourse.model import RecourseModel
from rcli.recourse.report import by_label, report_of
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import CounterpartReport


def extensive_form(
    resolved: Resolved, recourse: RecourseModel, solver: str, time_limit: float | None
) -> tuple[Problem, CounterpartReport]:
    """Over a set, a solver must first find the worst cases."""
    if recourse.scenarios:
        return recourse.whole.problem, report_of(resolved, recourse, recourse.whole.problem)

    from rcli.api.free_recourse.optimum import optimum
    from rcli.api.free_recourse.solve import listed_scenarios
    from rcli.solvers.engine import Engine

    found = optimum(resolved, recourse, Engine(solver, time_limit))
    listed = listed_scenarios(recourse, found)
    problem = recourse.extensive_form(listed).problem
    report = report_of(resolved, recourse, problem)
    report["recourse"]["worst_cases"] = by_label(recourse, listed.errors)
    status = found.answer.status
    search = "" if status == "optimal" else f" The search ended as {status}, so worse cases may be missing."
    report["warnings"].append(
        f"This is the model over the {len(listed):,} worst cases that were found, and not over the whole set.{search} "
        "A solution of it need not be safe, so test it with `rcli verify --solution`."
    )
    return problem, report
