"""`rcli.simulate`: play several plans against the same samples."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from formats.errors import InputError
from formats.files import PathLike, check_outputs, write_bytes
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_resolved, check_sampling, one_pipe
from rcli.api.plan_names import named_plans
from rcli.api.plans import FoundPlan, Planner
from rcli.api.recorded import Recorded
from rcli.model.moving import MovingProblem
from rcli.recourse.shortfalls import place_names
from rcli.runtime.extras import require
from rcli.runtime.reports import REPORT_VERSION
from rcli.runtime.simulation_types import SimulateReport
from rcli.sidecar.parse import SidecarLike
from rcli.simulation.run import Played, Simulation, run
from rcli.simulation.samples import Samples
from rcli.simulation.sheet import samples_sheet
from rcli.simulation.statistics import difference, played_plan
from rcli.simulation.tally import Tally
from rcli.simulation.verdict import verdict
from rcli.solvers.engine import Engine


@takes_cvxpy
def simulate(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    plans: Any = None,
    missing: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    history: Any = None,
    holds: str | None = None,
    models: Any = None,
    match: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    csv: PathLike | None = None,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> SimulateReport:
    """Play the `plans` on draws from the law, a `history` or other `models`. Returns what `simulate --json` prints.

    A plan is "nominal", "robust", "foresight", the path of a solution, or a mapping from names to solutions.
    """
    check_sampling(samples, seed, 1)
    _check_options(missing, workers, scheduler)
    if samples is not None and (history is not None or models):
        raise InputError("--history and --models give the samples themselves. Remove --samples.")
    recorded = Recorded(history, holds, models, match)
    named = named_plans(plans)
    one_pipe(problem, sidecar, history, *named.values())
    engine = Engine(solver, time_limit)
    resolved = as_resolved(problem, sidecar, format, overrides)
    check_outputs([csv], [problem, sidecar, *named.values(), *resolved.sidecar.files, *recorded.files])
    backtest = recorded.read(resolved)

    moving = MovingProblem.of(resolved.model)
    planner = Planner(resolved, moving, engine, refine, calibrate)
    found = {name: planner.find(name, solution, bool(missing)) for name, solution in named.items()}
    new_player = {name: plan.new_player for name, plan in found.items() if plan.new_player}
    simulation = Simulation(moving, new_player, Samples.of(resolved.model, backtest, samples, seed))
    played = run(simulation, samples, workers, scheduler)
    if csv is not None:
        write_bytes(csv, [samples_sheet(simulation, played)])

    report = _report(simulation, found, played)
    warnings = [*resolved.warnings, *(backtest.warnings if backtest else ())]
    warnings += [warning for plan in found.values() for warning in plan.warnings]
    report["warnings"] = list(dict.fromkeys([*warnings, *_doubts(report, simulation.samples.rows is None)]))
    return report


def _check_options(missing: str | None, workers: int | None, scheduler: str | None) -> None:
    if missing not in (None, "zero"):
        raise InputError("--missing takes `zero`.")
    if workers is not None and workers < 1:
        raise InputError("--workers must be at least 1.")
    if scheduler and workers:
        raise InputError("A Dask cluster has its own workers. Give --workers or --scheduler, not both.")
    if scheduler:
        require("dask", "--scheduler")


def _report(simulation: Simulation, found: dict[str, FoundPlan], played: Played) -> SimulateReport:
    problem = simulation.moving.nominal
    places = place_names(problem)
    tallies = played.tallies
    plans = {
        name: played_plan(plan.status, tallies.get(name, Tally.join([])), problem.sense, places)
        for name, plan in found.items()
    }
    differences = {}
    if "nominal" in tallies:
        others = [name for name in tallies if name != "nominal"]
        differences = {name: difference(tallies[name], tallies["nominal"]) for name in others}
    judged = None
    if "robust" in differences:
        judged = verdict(plans["robust"], plans["nominal"], differences["robust"], problem.sense)
    return {
        "version": REPORT_VERSION,
        "samples": played.parts[-1].stop,
        "samples_from": simulation.samples.source,
        "uniform": simulation.samples.are_uniform,
        "seed": simulation.samples.seed,
        "interrupted": played.interrupted,
        "sense": "max" if problem.maximize else "min",
        "plans": plans,
        "differences": differences,
        "worth_it": judged.worth_it if judged else None,
        "verdict": judged.sentence if judged else None,
        "warnings": [],
    }


def _doubts(report: SimulateReport, is_resampled: bool) -> Iterator[str]:
    if report["interrupted"]:
        yield f"The run was interrupted, so these are only its first {report['samples']:,} samples."
    if report["samples_from"] == "history" and "robust" in report["plans"]:
        yield "The samples are rows that the robust plan was made for, which flatters it. Give others with --history."
    if report["samples_from"] == "history" and is_resampled:
        yield "The samples are drawn from the history's rows, so the intervals don't allow for how few those are."
    for name, plan in report["plans"].items():
        if plan["status"] not in ("optimal", "given"):
            played = "the best one found is played" if plan["samples"] else "it isn't played"
            yield f"The solve for the {name} plan ended as {plan['status']}, so {played}."
        if plan["unsolved"]:
            yield f"The solver failed on {plan['unsolved']:,} samples of '{name}'. They count neither way."
        if plan["unbounded"]:
            yield f"'{name}' is unbounded in {plan['unbounded']:,} samples, which its objective leaves out."
