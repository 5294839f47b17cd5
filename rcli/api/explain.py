"""`rcli.explain`: what protection changed, and what it costs."""

from __future__ import annotations

from typing import Any

from formats.problem import Problem
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.free_recourse.inputs import as_recourse
from rcli.api.free_recourse.optimum import optimum as recourse_optimum
from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.api.outcome import optimum_of
from rcli.api.sensitivity import CounterpartSensitivity, RecourseSensitivity, Sensitivity
from rcli.counterpart.report import warnings_of
from rcli.counterpart.robust import counterpart_of
from rcli.explanation.moves import moves
from rcli.recourse.report import warnings_of as recourse_warnings
from rcli.resolve.match import assemble, collect
from rcli.resolve.resolve import complete
from rcli.runtime.explain_types import ExplainReport
from rcli.runtime.progress import announce
from rcli.runtime.reports import REPORT_VERSION, price
from rcli.sidecar.parse import SidecarLike, parse_overrides, read_sidecar
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust


@takes_cvxpy
def explain(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> ExplainReport:
    """Say what protection changed, and what each item and constraint costs. Returns what `explain --json` prints."""
    engine = Engine(solver, time_limit)
    one_pipe(problem, sidecar)
    settings = parse_overrides(overrides)
    plain = as_problem(problem, format)
    collected = collect(plain, read_sidecar(sidecar))
    matched = assemble(collected, settings)
    resolved = complete(matched, settings)

    sensitivity: Sensitivity
    if resolved.model.has_free_recourse:
        recourse = as_recourse(resolved, refine, calibrate)
        nominal = _solve_nominal(plain, engine)
        answer = recourse_optimum(resolved, recourse, engine).answer
        x = answer.x
        waits = recourse.waits
        warnings = recourse_warnings(resolved, recourse)
        sensitivity = RecourseSensitivity(
            collected, matched, resolved, settings, refine, calibrate, nominal, answer, engine
        )
    else:
        counterpart = counterpart_of(resolved)
        nominal = _solve_nominal(plain, engine)
        solved = solve_robust(counterpart, Optimizer(engine), refine, calibrate).trusted()
        answer = solved.answer
        x = solved.plan.x if solved.plan else None
        waits = None
        warnings = warnings_of(solved.counterpart, solved.findings)
        sensitivity = CounterpartSensitivity(
            collected, matched, resolved, settings, refine, calibrate, nominal, answer, engine, counterpart
        )

    items = sensitivity.items()
    constraints = sensitivity.constraints()
    return {
        "version": REPORT_VERSION,
        "status": answer.status,
        "objective": answer.objective,
        "nominal_status": nominal.status,
        "nominal_objective": optimum_of(nominal),
        "price_of_robustness": price(answer.objective, optimum_of(nominal), plain.sense, nominal.noise),
        "message": answer.message or None,
        "moved": moves(plain, nominal, x, waits),
        "items": items,
        "constraints": constraints,
        "warnings": [*warnings, *sensitivity.doubts([*items, *constraints])],
    }


def _solve_nominal(problem: Problem, engine: Engine) -> Answer:
    announce("Solving the nominal problem")
    return engine.within(engine.seconds / 2).solve(problem)
