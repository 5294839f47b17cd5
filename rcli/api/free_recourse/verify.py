"""`verify` under free recourse: whether the variables that wait can always be found."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from formats.errors import InputError
from formats.feasibility import FEASIBILITY
from formats.names import decoded
from formats.solutions.files import SolutionLike
from rcli.api.free_recourse.optimum import optimum
from rcli.model.rates import interval
from rcli.recourse.fresh_samples import fresh_errors
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_set.worst_case import worst_case
from rcli.recourse.plan_files import broken_choice, read_first_stage
from rcli.recourse.policy import Policy
from rcli.recourse.reoptimize import Outcomes, Status
from rcli.recourse.report import by_label, described, failures, warnings_of
from rcli.recourse.scenarios import Scenarios
from rcli.recourse.shortfalls import place_names
from rcli.resolve.resolve import Resolved
from rcli.runtime.progress import announce
from rcli.runtime.report_types import VerifiedConstraint, VerifyReport
from rcli.runtime.reports import REPORT_VERSION, finite
from rcli.solvers.engine import Answer, Engine
from rcli.verification.assess import Options


class PlanChoice(NamedTuple):
    """Which plan to test. With neither a solution nor `nominal`, it is the optimum."""

    solution: SolutionLike | None
    nominal: bool
    missing_zero: bool


def verify(
    resolved: Resolved, recourse: RecourseModel, choice: PlanChoice, options: Options, engine: Engine
) -> VerifyReport:
    if options.tolerance != FEASIBILITY:
        raise InputError("--tolerance doesn't apply to `recourse: free`, where a solver finds the recourse.")
    tested, answer, doubts = _plan(resolved, recourse, choice, engine)
    if options.backtest:
        doubts += options.backtest.warnings
    report: VerifyReport = {
        "version": REPORT_VERSION,
        "tested": tested,
        "status": answer.status,
        "message": answer.message or None,
        "warnings": [*warnings_of(resolved, recourse), *doubts],
        "recourse": described(recourse),
        "safe": None,
        "proven": None,
        "samples": 0,
        "joint_violation_rate": None,
        "constraints": [],
    }
    if answer.x is not None:
        policy = Policy(recourse, answer.x, engine)
        listed = _judge(report, recourse, policy, answer.x, engine)
        _add_samples(report, recourse, policy, listed, options)
    return report


def _plan(
    resolved: Resolved, recourse: RecourseModel, choice: PlanChoice, engine: Engine
) -> tuple[str, Answer, list[str]]:
    problem = recourse.model.problem
    if choice.solution is not None:
        x, warnings = read_first_stage(choice.solution, recourse.model, recourse.waits, choice.missing_zero)
        return "solution", Answer("given", x=x), warnings
    if choice.nominal:
        announce("Solving the nominal problem")
        return "nominal", engine.solve(problem), []
    return "robust", optimum(resolved, recourse, engine).answer, []


def _judge(report: VerifyReport, recourse: RecourseModel, policy: Policy, x: Floats, engine: Engine) -> Outcomes:
    """Give the verdict. Returns the outcomes in the scenarios, or at the set's worst case."""
    details = report["recourse"]
    scenarios = recourse.scenarios
    is_complete = True
    if scenarios:
        outcomes = policy.in_scenarios()
    else:
        errors, is_complete = worst_case(recourse, x * ~recourse.waits, engine)
        scenarios = Scenarios(errors[None], np.ones(1), np.array([b"the worst case"]))
        outcomes = policy.play(scenarios.errors)
        details["worst_cases"] = by_label(recourse, scenarios.errors)
    details["failing"] = int((outcomes.status == Status.SHORT).sum())
    details["failures"] = failures(recourse, outcomes, scenarios.labels)

    sense = recourse.model.problem.sense
    costs = sense * outcomes.objective
    broken = broken_choice(recourse.model.problem, recourse.waits, x)
    safe = not details["failing"] and broken is None
    is_unsolved = (outcomes.status == Status.UNSOLVED).any()
    proven = safe and is_complete and not is_unsolved
    report["safe"] = safe
    report["proven"] = proven
    if safe and is_unsolved:  # A recourse that wasn't found is no sign of safety.
        report["safe"] = report["proven"] = None
        report["status"] = "failed"
        report["message"] = "The solver neither found nor ruled out a recourse in some cases."
    report["judged_by"] = "set"
    report["joint_bound"] = None
    report["nominal_violation"] = {"of": broken.what, "relative": finite(broken.amount)} if broken else None
    report["guaranteed_objective"] = finite(sense * float(costs.max())) if proven else None
    if proven and np.isfinite(costs).all():
        report["objective"] = sense * recourse.aim.value(costs, scenarios.weights)
    return outcomes


def _add_samples(
    report: VerifyReport, recourse: RecourseModel, policy: Policy, listed: Outcomes, options: Options
) -> None:
    """The rates of failure, in a backtest or in draws. Listed scenarios have no others to draw."""
    model = recourse.model
    outcomes = listed
    weights: Floats = np.zeros(len(listed))
    source = "history"
    if options.backtest:
        outcomes = policy.play_all(options.backtest.all_errors(model.errors.observable), "Testing the plan")
        source = "backtest"
    elif model.drawn_from or not (recourse.scenarios or model.limits):
        errors = fresh_errors(model, options.samples or policy.usual_samples, options.seed)
        outcomes = policy.play_all(errors, "Testing the plan")
        source = "law"
    elif recourse.scenarios:
        weights = recourse.scenarios.weights
    is_sampled = outcomes is not listed
    judged = outcomes.status != Status.UNSOLVED
    if is_sampled:
        weights = judged / max(judged.sum(), 1)
    if not judged.all():
        report["warnings"].append(f"The solver failed on {(~judged).sum():,} cases, which count neither way.")

    short = outcomes.status == Status.SHORT
    has_rate = bool(weights.any())
    report["samples"] = int(judged.sum()) if has_rate else 0
    report["seed"] = options.seed
    report["samples_from"] = source
    report["not_sampled"] = 0 if has_rate else len(model.targets)
    report["joint_violation_rate"] = float(weights @ short) if has_rate else None
    report["joint_interval"] = interval([short.sum()], judged.sum())[0].tolist() if is_sampled and has_rate else None
    report["constraints"] = _rows_that_run_short(report, recourse, listed, outcomes, weights)


def _rows_that_run_short(
    report: VerifyReport, recourse: RecourseModel, listed: Outcomes, sampled: Outcomes, weights: Floats
) -> list[VerifiedConstraint]:
    """The unsafe ones first, and then the most frequent."""
    names = decoded(place_names(recourse.moving.nominal))
    rates = np.bincount(sampled.shortfalls.col, weights[sampled.shortfalls.row], len(names))
    unsafe = set(listed.shortfalls.col.tolist())
    places = sorted(unsafe.union(np.flatnonzero(rates).tolist()), key=lambda k: (k not in unsafe, -rates[k], k))
    return [
        {
            "name": names[k],
            "safe": k not in unsafe,
            "proven": bool(report["proven"]),
            "judged_by": "set",
            "violation_rate": float(rates[k]) if weights.any() else None,
            "interval": None,
            "bound": None,
            "bound_at_solution": None,
            "nominal_margin": None,
            "worst_case_margin": None,
            "guaranteed_margin": None,
            "exact": True,
            "relative_violation": None,
        }
        for k in places
    ]
