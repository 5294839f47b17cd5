from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from formats.errors import InputError
from formats.feasibility import FEASIBILITY, OPTIMALITY
from formats.solutions.files import SolutionLike
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_resolved, check_sampling, one_pipe
from rcli.api.recorded import Recorded
from rcli.counterpart.report import Findings, warnings_of
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.model.plan import Plan
from rcli.runtime.progress import announce
from rcli.runtime.report_types import Verdict, VerifyReport
from rcli.runtime.reports import REPORT_VERSION
from rcli.sidecar.parse import SidecarLike
from rcli.solvers.engine import Answer, Engine
from rcli.solving.calibration.calibrate import allowed_risk
from rcli.solving.optimum import Optimizer
from rcli.solving.plan_files import read_plan
from rcli.solving.solve import solve_robust
from rcli.verification.assess import Options, assess
from rcli.verification.evaluate import with_whole_integers
from rcli.verification.objective import guaranteed_objective


class _Tested(NamedTuple):
    """The plan to test, and where it came from."""

    source: str  # solution, nominal or robust
    plan: Plan | None
    answer: Answer
    counterpart: RobustCounterpart
    findings: Findings


@takes_cvxpy
def verify(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    solution: SolutionLike | None = None,
    nominal: bool = False,
    missing: str | None = None,
    history: Any = None,
    holds: str | None = None,
    models: Any = None,
    match: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    tolerance: float = FEASIBILITY,
    details: int = 100,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> VerifyReport:
    """Test a `solution`, the `nominal` optimum or else the robust one. Returns what `verify --json` prints.

    With a `history`, given as a sidecar gives one, its rows are the samples. So are the exports that `models` names.
    The `details` most fragile constraints come with the data of their worst case.
    """
    if solution is not None and nominal:
        raise InputError("Give --solution or --nominal, not both.")
    if missing not in (None, "zero") or (missing and solution is None):
        raise InputError("--missing takes `zero`, and applies to the file given with --solution.")
    check_sampling(samples, seed, 1)
    if not 0 <= tolerance < 1 or details < 0:
        raise InputError("--tolerance must be from 0 to below 1, and --details not negative.")
    recorded = Recorded(history, holds, models, match)
    one_pipe(problem, sidecar, solution)
    engine = Engine(solver, time_limit)
    resolved = as_resolved(problem, sidecar, format, overrides)
    backtest = recorded.read(resolved)
    options = Options(samples, seed, tolerance, details, backtest)
    if resolved.model.has_free_recourse:
        from rcli.api.free_recourse import inputs, verify

        recourse = inputs.as_recourse(resolved, refine, calibrate)
        choice = verify.PlanChoice(solution, nominal, missing_zero=bool(missing))
        return verify.verify(resolved, recourse, choice, options, engine)

    counterpart = counterpart_of(resolved)
    allowed = allowed_risk(counterpart) if calibrate else None

    if solution is not None:
        tested = _given(counterpart, solution, bool(missing), tolerance)
    elif nominal:
        tested = _nominal(counterpart, engine)
    else:
        solved = solve_robust(counterpart, Optimizer(engine), refine, calibrate)
        tested = _Tested("robust", solved.plan, solved.answer, solved.counterpart, solved.findings)

    warnings = [*warnings_of(tested.counterpart, tested.findings), *(backtest.warnings if backtest else ())]
    verdict: Verdict = {"safe": None, "proven": None, "samples": 0, "joint_violation_rate": None, "constraints": []}
    if tested.plan:
        level, doubts = _level(tested, tested.plan, calibrate)
        warnings += [*doubts, *_nothing_to_break(tested)]
        verdict = assess(counterpart.model, tested.counterpart.protection, tested.plan, level, options, allowed)
    report: VerifyReport = {
        **verdict,
        "version": REPORT_VERSION,
        "tested": tested.source,
        "status": tested.answer.status,
        "message": tested.answer.message or None,
        "warnings": warnings,
    }
    if tested.plan and tested.findings.calibration:
        report["calibration"] = tested.findings.calibration
    return report


def _given(counterpart: RobustCounterpart, solution: SolutionLike, missing_zero: bool, tolerance: float) -> _Tested:
    given = read_plan(solution, counterpart.model, missing_zero)
    plan = with_whole_integers(counterpart.model.problem, given.plan, tolerance)
    answer = Answer("given", objective=given.objective)
    return _Tested("solution", plan, answer, counterpart, Findings().noting(*given.warnings))


def _nominal(counterpart: RobustCounterpart, engine: Engine) -> _Tested:
    announce("Solving the nominal problem")
    answer = engine.solve(counterpart.model.problem)
    findings = Findings()
    if counterpart.model.information:
        findings = findings.noting(
            "--nominal holds the adjustable variables at their nominal values too, so nothing reacts to the errors. "
            "If you would plan again as you learn them, the nominal optimum is less fragile than this shows. "
            "`rcli simulate` plays it that way."
        )
    return _Tested("nominal", None if answer.x is None else Plan(answer.x), answer, counterpart, findings)


def _nothing_to_break(tested: _Tested) -> Iterator[str]:
    if tested.source == "nominal" and tested.counterpart.model.targets.objective.all():
        yield (
            "Only the objective is uncertain, so every feasible plan is safe. This one's fragility is in its "
            "guaranteed objective: compare that with the robust optimum of `rcli solve`."
        )


def _level(tested: _Tested, plan: Plan, calibrated: bool) -> tuple[float, list[str]]:
    """The value that an uncertain objective is held to, and warnings."""
    model = tested.counterpart.model
    stated = tested.answer.objective
    if tested.source == "robust" and model.guarantees_objective and stated is not None:
        return stated, []
    guaranteed = guaranteed_objective(model, tested.counterpart.protection.balls, plan)
    if not (
        calibrated and tested.source == "solution" and model.targets.objective.any() and model.guarantees_objective
    ):
        return guaranteed, []

    # Calibration claims more of the objective than the whole set guarantees, and that claim is what to test.
    if stated is None:
        return guaranteed, [
            "The solution states no objective value, so it is held to the uncalibrated guarantee. To test the "
            "calibrated one, give the report of `solve --json`, or what `solve --solution x.sol` writes."
        ]
    low, high = sorted([guaranteed, model.problem.objective_value(plan.x)])
    if low <= stated <= high:
        return stated, []
    if np.isclose(stated, guaranteed, rtol=OPTIMALITY, atol=0):
        return guaranteed, []
    return guaranteed, [
        f"The objective value that the solution states, {stated:.9g}, is NOT tested: no calibration "
        f"gives one outside {low:.9g} to {high:.9g}. It is held to the uncalibrated guarantee."
    ]
