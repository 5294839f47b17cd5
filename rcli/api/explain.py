"""`rcli.explain`: what protection changed, and what it costs."""

from __future__ import annotations

from typing import Any

from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.free_recourse.inputs import as_recourse
from rcli.api.free_recourse.optimum import optimum as recourse_optimum
from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.api.outcome import optimum_of
from rcli.api.sensitivity import Sensitivity
from rcli.counterpart.report import report_of
from rcli.counterpart.robust import counterpart_of
from rcli.explanation.moves import moves
from rcli.recourse.report import warnings_of
from rcli.resolve.match import assemble, collect
from rcli.resolve.resolve import complete
from rcli.runtime.explain_types import ExplainReport
from rcli.runtime.progress import announce
from rcli.runtime.reports import REPORT_VERSION, price
from rcli.sidecar.parse import SidecarLike, parse_overrides, read_sidecar
from rcli.solvers.engine import Engine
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
    recourse = as_recourse(resolved, refine, calibrate) if resolved.model.has_free_recourse else None
    counterpart = None if recourse else counterpart_of(resolved)

    announce("Solving the nominal problem")
    nominal = engine.within(engine.seconds / 2).solve(plain)
    if counterpart is None:
        assert recourse is not None
        answer = recourse_optimum(resolved, recourse, engine).answer
        x = answer.x
        warnings = list(warnings_of(resolved, recourse))
    else:
        solved = solve_robust(counterpart, Optimizer(engine), refine, calibrate).trusted()
        answer = solved.answer
        x = solved.plan.x if solved.plan else None
        warnings = report_of(solved.counterpart, solved.findings)["warnings"]

    sensitivity = Sensitivity(
        collected, matched, resolved, counterpart, settings, refine, calibrate, nominal, answer, engine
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
        "moved": moves(plain, nominal, x, recourse.waits if recourse else None),
        "items": items,
        "constraints": constraints,
        "warnings": [*warnings, *sensitivity.doubts([*items, *constraints])],
    }
