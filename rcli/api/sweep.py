from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from formats.errors import InputError
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_problem, check_sampling, one_pipe
from rcli.api.outcome import optimum_of
from rcli.api.sweep_report import sweep_report, with_intervals
from rcli.counterpart.report import warnings_of
from rcli.counterpart.robust import RobustCounterpart, counterpart_of, with_sized_sets
from rcli.resolve.match import Matched, match
from rcli.resolve.resolve import complete
from rcli.runtime.progress import announce, counted
from rcli.runtime.report_types import SweepPoint, SweepReport
from rcli.runtime.reports import finite, price
from rcli.sidecar.parse import SidecarLike, parse_overrides, read_sidecar
from rcli.sidecar.spec import Settings
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust
from rcli.solving.solved import Solved
from rcli.verification.objective import expected_objective
from rcli.verification.recorded import simulated
from rcli.verification.sampling import Counts
from rcli.verification.tolerance import with_tolerance

PARAMETERS = ("omega", "epsilon", "gamma")


@takes_cvxpy
def sweep(
    problem: ProblemLike,
    sidecar: SidecarLike,
    parameter: str,
    values: Sequence[float],
    *,
    samples: int | None = None,
    seed: int = 0,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> SweepReport:
    """Solve for each of the `values` of omega, epsilon or gamma. The time limit is for each; 0 samples draws none."""
    if parameter not in PARAMETERS or not len(values):
        raise InputError("Give the values to sweep with one of --omega, --epsilon and --gamma, as in 1,2,3.")
    check_sampling(samples, seed, 0)
    settings = [parse_overrides(overrides | {parameter: value}) for value in values]
    one_pipe(problem, sidecar)
    matched = match(as_problem(problem, format), read_sidecar(sidecar), settings[0])
    if matched.model.has_free_recourse:
        from rcli.api.free_recourse import inputs, sweep

        sized = [complete(matched, setting) for setting in settings]
        models = [(resolved, inputs.as_recourse(resolved, refine, calibrate)) for resolved in sized]
        swept_values = [setting[parameter] for setting in settings]
        return sweep.sweep(models, parameter, swept_values, partial(Engine, solver, time_limit), samples, seed)

    counterparts = _counterparts(matched, settings)  # A bad value is refused before any solve.

    optimizer = Optimizer(Engine(solver, time_limit))
    announce("Solving the nominal problem")
    nominal = optimizer.solve_nominal(counterparts[0])
    points: list[SweepPoint] = []
    warnings = []
    for setting in counted("Sweeping", settings):
        optimizer = replace(optimizer, engine=Engine(solver, time_limit))
        solved = solve_robust(counterparts.pop(0), optimizer, refine, calibrate).trusted()
        warnings += warnings_of(solved.counterpart, solved.findings)
        swept: Any = {parameter: setting[parameter]}
        points.append(swept | with_intervals(_point(solved, nominal, samples, seed)))
    return sweep_report(parameter, nominal, points, warnings)


def _counterparts(matched: Matched, settings: list[Settings]) -> list[RobustCounterpart]:
    """They share their directions, and so a solver's warm start, unless each size fits the tables anew."""
    first, *others = (complete(matched, setting) for setting in settings)
    start = counterpart_of(first)
    if first.model.fits:
        return [start, *map(counterpart_of, others)]
    return [start, *(with_sized_sets(resolved, start.reduced) for resolved in others)]


def _point(solved: Solved, nominal: Answer, samples: int | None, seed: int) -> SweepPoint:
    model = solved.counterpart.model
    protection = solved.counterpart.protection
    answer = solved.answer
    counts = _sampled(solved, samples, seed)
    point: SweepPoint = {
        "status": answer.status,
        "objective": answer.objective,
        "price_of_robustness": price(answer.objective, optimum_of(nominal), model.problem.sense, nominal.noise),
        "bound": finite(float(protection.bound.max(initial=0))),
        "joint_bound": protection.joint_bound,
        "violation_rate": float(np.max(counts.violations, initial=0)) / counts.samples if counts else None,
        "joint_violation_rate": counts.joint / counts.samples if counts else None,
        "samples": counts.samples if counts else 0,
    }
    if model.information:
        point["expected_objective"] = expected_objective(model, solved.plan) if solved.plan else None
    if solved.findings.calibration:
        point["evidence"] = solved.findings.calibration["evidence"]
    return point


def _sampled(solved: Solved, samples: int | None, seed: int) -> Counts | None:
    model = solved.counterpart.model
    if solved.plan is None or samples == 0 or model.limited.any():
        return None
    point = with_tolerance(solved.point)
    return simulated(model, solved.counterpart.protection, point, solved.plan, samples, seed)
