"""`sweep` under free recourse."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rcli.api.free_recourse.optimum import optimum
from rcli.api.outcome import optimum_of
from rcli.api.sweep_report import sweep_report, with_intervals
from rcli.recourse import fresh_samples
from rcli.recourse.model import RecourseModel
from rcli.recourse.policy import Policy
from rcli.recourse.report import warnings_of
from rcli.resolve.resolve import Resolved
from rcli.runtime.progress import announce, counted
from rcli.runtime.report_types import SweepPoint, SweepReport
from rcli.runtime.reports import price
from rcli.solvers.engine import Answer, Engine


def sweep(
    models: list[tuple[Resolved, RecourseModel]],
    parameter: str,
    values: list[float],
    new_engine: Callable[[], Engine],
    samples: int | None,
    seed: int,
) -> SweepReport:
    """There is one of the `models` for each of the `values`."""
    announce("Solving the nominal problem")
    nominal = new_engine().solve(models[0][0].model.problem)
    points: list[SweepPoint] = []
    for model, value in zip(counted("Sweeping", models), values, strict=True):
        swept: Any = {parameter: value}
        points.append(swept | with_intervals(_point(*model, nominal, new_engine(), samples, seed)))
    warnings = [warning for model in models for warning in warnings_of(*model)]
    return sweep_report(parameter, nominal, points, warnings)


def _point(
    resolved: Resolved, recourse: RecourseModel, nominal: Answer, engine: Engine, samples: int | None, seed: int
) -> SweepPoint:
    """A sample fails if it has no recourse, so there is one rate for all the constraints."""
    model = recourse.model
    answer = optimum(resolved, recourse, engine).answer
    rate = None
    count = 0
    if answer.x is not None and samples != 0 and not model.limits:
        sampled = fresh_samples.of_policy(model, Policy(recourse, answer.x, engine), samples, seed)
        rate = sampled["failure_rate"]
        count = sampled["samples"]
    return {
        "status": answer.status,
        "objective": answer.objective,
        "price_of_robustness": price(answer.objective, optimum_of(nominal), model.problem.sense, nominal.noise),
        "bound": None,
        "joint_bound": None,
        "violation_rate": rate,
        "joint_violation_rate": rate,
        "samples": count,
    }
