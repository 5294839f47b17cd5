from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from formats.classify import problem_class
from formats.problem import Problem
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_problem, as_resolved, refuse_without_sidecar
from rcli.api.outcome import optimum_of, outcome
from rcli.counterpart import size
from rcli.counterpart.report import report_of
from rcli.counterpart.robust import counterpart_of
from rcli.explanation.moves import FEW, moves
from rcli.model.uncertain import UncertainModel
from rcli.reductions.affine_rules import AffineRules
from rcli.runtime.progress import announce
from rcli.runtime.report_types import RulesOutcome, SolveReport
from rcli.runtime.reports import REPORT_VERSION, finite
from rcli.sidecar.parse import SidecarLike
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.nominal import finished
from rcli.solving.calibration.calibrate import allowed_risk
from rcli.solving.decision_rules import static_optimum
from rcli.solving.diagnose import diagnose as diagnose_infeasible
from rcli.solving.optimum import Optimizer
from rcli.solving.plan_files import slopes_by_name
from rcli.solving.solve import solve_robust
from rcli.solving.solved import Solved
from rcli.verification.at_solution import bounds_at_solution
from rcli.verification.objective import expected_objective


@takes_cvxpy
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
) -> SolveReport:
    """Solve the counterpart if there is a sidecar, else the problem. Returns what `solve --json` prints."""
    engine = Engine(solver, time_limit)
    if sidecar is None:
        refuse_without_sidecar(overrides | {"refine": refine or None, "calibrate": calibrate or None})
        return _solve_plain(as_problem(problem, format), engine)

    resolved = as_resolved(problem, sidecar, format, overrides)
    if resolved.model.has_free_recourse:
        from rcli.api.free_recourse import inputs, solve

        return solve.solve(resolved, inputs.as_recourse(resolved, refine, calibrate), engine, diagnose)

    counterpart = counterpart_of(resolved)
    if calibrate:
        allowed_risk(counterpart)  # refuses a sidecar without an epsilon before any solve
    optimizer = Optimizer(engine)
    announce("Solving the nominal problem")
    nominal = optimizer.try_nominal(counterpart)
    solved = solve_robust(counterpart, optimizer, refine, calibrate).trusted()

    model = counterpart.model
    nominal = finished(nominal, model.problem, engine)
    answer = _bounded_by_nominal(model, solved.answer, nominal)
    x = solved.plan.x if solved.plan else None
    report: SolveReport = {
        **outcome(model.problem, x, answer, nominal),
        **report_of(solved.counterpart, solved.findings),
        **_objectives(solved),
        **_rules_outcome(solved, engine),
        "moved": moves(model.problem, nominal, x, most=FEW),
    }
    _add_bounds_at_solution(report, solved)
    if model.drawn_from and solved.plan:
        from rcli.recourse import fresh_samples

        report["fresh_samples"] = fresh_samples.of_plan(model, solved.plan)
    if answer.status == "infeasible" and diagnose:
        report["infeasibility"] = diagnose_infeasible(solved.counterpart, answer, nominal, engine)
    return report


def _solve_plain(problem: Problem, engine: Engine) -> SolveReport:
    announce("Solving")
    answer = engine.solve(problem)
    name = problem_class(problem)
    counts = size.count(problem)
    return {
        **outcome(problem, answer.x, answer, answer),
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


def _bounded_by_nominal(model: UncertainModel, answer: Answer, nominal: Answer) -> Answer:
    """No safe point beats the nominal optimum, if the sets hold the nominal data. Scenarios need not."""
    if nominal.status != "optimal" or model.scenario_count.any():
        return answer
    bounds = [each for each in (answer.bound, nominal.objective) if each is not None]
    return replace(answer, bound=max(bounds, key=lambda bound: model.problem.sense * bound))


def _objectives(solved: Solved) -> RulesOutcome:
    """The guaranteed and the expected objective, wherever the user had to choose between them."""
    model = solved.counterpart.model
    if model.information is None and model.guarantees_objective:
        return {}
    return {
        "expected_objective": expected_objective(model, solved.plan) if solved.plan else None,
        "guaranteed_objective": finite(solved.guaranteed),
    }


def _rules_outcome(solved: Solved, engine: Engine) -> RulesOutcome:
    counterpart = solved.counterpart
    rules = counterpart.reduction(AffineRules)
    if rules is None:
        return {}
    static = solved.answer if solved.answer.status == "infeasible" else static_optimum(counterpart, rules, engine)
    return {
        "static_status": static.status,
        "static_objective": optimum_of(static),
        "rules": slopes_by_name(counterpart.model, solved.plan) if solved.plan else None,
    }


def _add_bounds_at_solution(report: SolveReport, solved: Solved) -> None:
    if solved.plan is None:
        return
    announce("Bounding the risk at the solution")
    protection = solved.counterpart.protection
    point = solved.point
    bounds = np.fmin(bounds_at_solution(point, protection.distribution), protection.bound)
    for constraint, bound in zip(report["constraints"], bounds.tolist(), strict=True):
        constraint["bound_at_solution"] = finite(bound)
    report["joint_bound_at_solution"] = finite(float(np.minimum(bounds.sum(), report["joint_bound"] or 1)))
