"""`solve` under free recourse."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import Floats
from formats.names import decoded
from rcli.api.free_recourse.optimum import optimum
from rcli.api.outcome import optimum_of, outcome
from rcli.explanation.moves import FEW, moves
from rcli.recourse import fresh_samples
from rcli.recourse.diagnose import diagnose as diagnose_infeasible
from rcli.recourse.model import Found, RecourseModel
from rcli.recourse.plan_files import first_stage_of
from rcli.recourse.policy import Policy
from rcli.recourse.report import by_label, report_of
from rcli.recourse.scenarios import Scenarios
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import SolveReport
from rcli.runtime.reports import finite, records
from rcli.solvers.engine import Engine
from rcli.solvers.nominal import finished, first_try


def solve(resolved: Resolved, recourse: RecourseModel, engine: Engine, diagnose: bool) -> SolveReport:
    problem = recourse.model.problem
    nominal = first_try(problem, engine)
    found = optimum(resolved, recourse, engine)
    nominal = finished(nominal, problem, engine)
    answer = found.answer
    listed = listed_scenarios(recourse, found)
    written = recourse.whole if recourse.scenarios else recourse.extensive_form(listed)
    x = None if answer.x is None else answer.x[~recourse.waits]
    report: SolveReport = {
        **outcome(first_stage_of(problem, recourse.waits), x, answer, nominal),
        **report_of(resolved, recourse, written.problem),
        "guaranteed_objective": None if recourse.scenarios else answer.objective,
        "expected_objective": None,
        "moved": moves(problem, nominal, answer.x, recourse.waits, FEW),
    }
    report["recourse"].update(_progress(recourse, found))
    if answer.x is not None and recourse.scenarios:
        _add_outcomes(report, recourse, recourse.scenarios, answer.x, engine)
    if answer.status == "infeasible" and diagnose:
        report["infeasibility"] = diagnose_infeasible(recourse, listed, nominal, engine)
    return report


def listed_scenarios(recourse: RecourseModel, found: Found) -> Scenarios:
    """The scenarios, or the worst cases that were found; or zero error, if the search found none."""
    at_zero = Scenarios.equally_likely(np.zeros((1, recourse.model.errors.observable)))
    return recourse.scenarios or found.worst_cases or at_zero


def _progress(recourse: RecourseModel, found: Found) -> Any:
    answer = found.answer
    best_possible = optimum_of(answer) if answer.bound is None else finite(answer.bound)
    maximize = recourse.model.problem.maximize
    progress: dict[str, Any] = {
        "method": found.method,
        "rounds": found.rounds,
        "lower_bound": answer.objective if maximize else best_possible,
        "upper_bound": best_possible if maximize else answer.objective,
    }
    if found.worst_cases is not None:
        progress["worst_cases"] = by_label(recourse, found.worst_cases.errors)
    return progress


def _add_outcomes(
    report: SolveReport, recourse: RecourseModel, scenarios: Scenarios, x: Floats, engine: Engine
) -> None:
    policy = Policy(recourse, x, engine)
    objective = policy.in_scenarios().objective
    sense = recourse.model.problem.sense
    report["guaranteed_objective"] = finite(float(sense * (sense * objective).max()))
    report["expected_objective"] = finite(float(scenarios.weights @ objective))
    details = report["recourse"]
    details["outcomes"] = records(scenario=decoded(scenarios.labels), weight=scenarios.weights, objective=objective)
    if recourse.model.drawn_from:
        report["fresh_samples"] = fresh_samples.of_policy(recourse.model, policy)
