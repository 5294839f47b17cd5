from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from formats.classify import problem_class
from formats.names import decoded, name_added
from formats.problem import Problem
from rcli.api.inputs import ProblemLike, as_problem, refuse_without_sidecar
from rcli.api.robustify import robustify
from rcli.counterpart import size
from rcli.counterpart.result import Counterpart
from rcli.counterpart.rules import slopes_by_name
from rcli.runtime.progress import announce
from rcli.runtime.reports import REPORT_VERSION, Report, finite, price
from rcli.sidecar.parse import SidecarLike
from rcli.solvers.engine import Answer, Engine
from rcli.solving.decision_rules import static_plan
from rcli.solving.diagnose import diagnose as diagnose_infeasible
from rcli.solving.optimum import solve_nominal
from rcli.solving.solve import solve_robust
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.evaluate import evaluate
from rcli.verification.objective import guaranteed_objective


def solve(
    problem: ProblemLike,
    sidecar: SidecarLike | None = None,
    *,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    diagnose: bool = True,
    **overrides: Any,
) -> Report:
    """Solve the counterpart if there is a sidecar, else the problem. Returns what `solve --json` prints."""
    engine = Engine(solver, time_limit)
    if sidecar is None:
        refuse_without_sidecar(overrides | {"refine": refine or None, "calibrate": calibrate or None})
        return _solve_nominal(as_problem(problem, format), engine)
    start = robustify(problem, sidecar, format=format, **overrides)
    if calibrate:
        start.allowed_risk()  # refuses a sidecar without an epsilon before any solve
    announce("Solving the nominal problem")
    nominal = solve_nominal(start, engine.within(engine.seconds / 2))
    solved = solve_robust(start, engine, refine, calibrate)
    counterpart = solved.counterpart
    answer = solved.trusted
    model = start.uncertainty.original
    if nominal.status == "optimal" and not start.uncertainty.scenario_count.any():  # No safe point beats it.
        bounds = [each for each in (answer.bound, nominal.objective) if each is not None]
        answer = replace(answer, bound=max(bounds, key=lambda bound: model.sense * bound))
    report = outcome(model, answer, nominal) | counterpart.report()
    if counterpart.uncertainty.rules:
        report |= _with_rules(counterpart, answer, engine)
    if answer.x is not None:
        _add_bounds_at_solution(report, counterpart, answer)
    if answer.status == "infeasible" and diagnose:
        report["infeasibility"] = diagnose_infeasible(counterpart, answer, nominal, engine)
    return report


def _solve_nominal(problem: Problem, engine: Engine) -> Report:
    announce("Solving")
    answer = engine.solve(problem)
    name = problem_class(problem)
    counts = size.count(problem)
    return outcome(problem, answer, answer) | {
        "version": REPORT_VERSION,
        "class": {"nominal": name, "robust": name},
        "size": {
            "nominal": counts,
            "added": dict.fromkeys(counts, 0),
            "table4": {"variables": 0, "linear": 0, "soc": 0},
        },
        "joint_bound": None,
        "warnings": list(problem.warnings),
        "constraints": [],
    }


def outcome(problem: Problem, answer: Answer, nominal: Answer) -> Report:
    """The solver's part of a report. Unless the status is optimal, a solution is feasible but may not be the best."""
    nominal_objective = nominal.objective if nominal.status == "optimal" else None
    names = decoded(name_added(problem).variables.names)
    return {
        "status": answer.status,
        "objective": answer.objective,
        "nominal_status": nominal.status,
        "nominal_objective": nominal_objective,
        "price_of_robustness": price(answer.objective, nominal_objective, problem.sense, nominal.noise),
        **_gap(problem, answer),
        "solver": answer.solver,
        "message": answer.message or None,
        "rejected_answers": answer.attempts,
        "solution": None if answer.x is None else dict(zip(names, answer.x[: problem.n].tolist(), strict=True)),
    }


def _gap(problem: Problem, answer: Answer) -> Report:
    bound = finite(answer.bound) if answer.status in ("limit", "inaccurate") else None
    gap = None
    if bound is not None and answer.objective:
        gap = max(problem.sense * (answer.objective - bound), 0) / abs(answer.objective)
    return {"best_bound": bound, "gap": gap}


def _with_rules(counterpart: Counterpart, answer: Answer, engine: Engine) -> Report:
    uncertainty = counterpart.uncertainty
    x = answer.x
    assert uncertainty.rules is not None
    guaranteed = answer.objective
    if x is not None and uncertainty.rules.expected:
        guaranteed = finite(guaranteed_objective(uncertainty, counterpart.protection.balls, x))
    static = Answer("infeasible") if answer.status == "infeasible" else static_plan(counterpart, engine)
    return {
        "expected_objective": None if x is None else uncertainty.nominal.objective_value(x),
        "guaranteed_objective": guaranteed,
        "static_status": static.status,
        "static_objective": static.objective if static.status == "optimal" else None,
        "rules": None if x is None else slopes_by_name(uncertainty, x),
    }


def _add_bounds_at_solution(report: Report, counterpart: Counterpart, answer: Answer) -> None:
    assert answer.x is not None
    announce("Bounding the risk at the solution")
    point = evaluate(counterpart.uncertainty, answer.x, answer.objective)
    found = np.fmin(bounds_at_solution(point, counterpart.protection.distribution), counterpart.protection.bound)
    for record, bound in zip(report["constraints"], found.tolist(), strict=True):
        record["bound_at_solution"] = finite(bound)
    report["joint_bound_at_solution"] = finite(float(np.minimum(found.sum(), report["joint_bound"] or 1)))
