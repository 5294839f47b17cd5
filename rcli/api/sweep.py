from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from formats.errors import InputError
from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.api.robustify import counterpart_of
from rcli.api.verify import check_sampling
from rcli.counterpart.result import Counterpart
from rcli.resolve.resolve import resolve
from rcli.runtime.progress import announce, counted
from rcli.runtime.reports import REPORT_VERSION, Report, finite, price
from rcli.sidecar.parse import SidecarLike, parse_overrides, read_sidecar
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import solve_nominal
from rcli.solving.solve import solve_robust
from rcli.verification.evaluate import evaluate
from rcli.verification.recorded import simulated
from rcli.verification.tolerance import judged

PARAMETERS = ("omega", "epsilon", "gamma")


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
) -> Report:
    """Solve for each of the `values` of omega, epsilon or gamma. The time limit is for each; 0 samples draws none."""
    if parameter not in PARAMETERS or not len(values):
        raise InputError("Give the values to sweep with one of --omega, --epsilon and --gamma, as in 1,2,3.")
    check_sampling(samples, seed, 0)
    settings = [parse_overrides(overrides | {parameter: value}) for value in values]
    one_pipe(problem, sidecar)
    uncertainty = resolve(as_problem(problem, format), read_sidecar(sidecar), settings[0])
    counterparts = [counterpart_of(uncertainty, settings[0])]  # A bad value is refused before any solve.
    for setting in settings[1:]:
        refit = uncertainty.errors.named.records
        counterparts.append(
            counterpart_of(uncertainty, setting) if refit else Counterpart(counterparts[0].model, setting)
        )
    announce("Solving the nominal problem")
    nominal = solve_nominal(counterparts[0], Engine(solver, time_limit))
    optimum = nominal.objective if nominal.status == "optimal" else None
    points = []
    warnings = []
    for setting in counted("Sweeping", settings):
        engine = Engine(solver, time_limit)
        solved = solve_robust(counterparts.pop(0), engine, refine, calibrate)
        counterpart = solved.counterpart
        answer = solved.trusted
        warnings += counterpart.warnings()
        points.append(
            {
                parameter: setting[parameter],
                "status": answer.status,
                "objective": answer.objective,
                "price_of_robustness": price(answer.objective, optimum, uncertainty.nominal.sense, nominal.noise),
                "bound": finite(float(counterpart.protection.bound.max(initial=0))),
                "joint_bound": counterpart.protection.joint_bound,
                **_rates(counterpart, answer, samples, seed),
            }
        )
        if uncertainty.rules:
            points[-1]["expected_objective"] = (
                None if answer.x is None else uncertainty.nominal.objective_value(answer.x)
            )
        if counterpart.calibration:
            points[-1]["evidence"] = counterpart.calibration["evidence"]
    return {
        "version": REPORT_VERSION,
        "parameter": parameter,
        "nominal_status": nominal.status,
        "nominal_objective": optimum,
        "points": points,
        "warnings": list(dict.fromkeys(warnings)),
    }


def _rates(counterpart: Counterpart, answer: Answer, samples: int | None, seed: int) -> Report:
    uncertainty = counterpart.uncertainty
    if answer.x is None or samples == 0 or uncertainty.limited.any():
        return {"violation_rate": None, "joint_violation_rate": None, "samples": 0}
    point = judged(evaluate(uncertainty, answer.x, answer.objective))
    counts = simulated(uncertainty, counterpart.protection, point, answer.x, samples, seed)
    return {
        "violation_rate": float(np.max(counts.violations, initial=0)) / counts.samples,
        "joint_violation_rate": counts.joint / counts.samples,
        "samples": counts.samples,
    }
