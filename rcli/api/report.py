"""`rcli.report`: one page for the person who must approve the plan."""

from __future__ import annotations

import os
from typing import Any, TypedDict

from formats.errors import InputError
from formats.files import PathLike, check_outputs, remembering_pipes, write_bytes
from formats.problem import Problem
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.explain import explain
from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.api.plan_names import USUAL_PLANS, named_plans
from rcli.api.price_curve import price_curve
from rcli.api.recorded import Recorded
from rcli.api.simulate import simulate
from rcli.api.solve import solve
from rcli.page.claims import verdict
from rcli.page.content import Content, Unavailable
from rcli.page.render import render
from rcli.runtime.explain_types import ExplainReport
from rcli.runtime.report_types import SolveReport
from rcli.runtime.reports import REPORT_VERSION
from rcli.sidecar.parse import SidecarLike, read_sidecar
from rcli.sidecar.spec import Sidecar


class PageReport(TypedDict):
    version: int
    status: str
    verdict: str
    warnings: list[str]
    html: str


@takes_cvxpy
def report(
    problem: ProblemLike,
    sidecar: SidecarLike,
    output: PathLike | None = None,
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
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> PageReport:
    """Make the page, and write it to `output` if that is given. The options are `simulate`'s.

    The page is about the robust plan, so `plans` are shown beside the usual three.
    """
    own_plans = {name: solution for name, solution in named_plans(plans).items() if solution is not None}
    solutions = list(own_plans.values())
    one_pipe(problem, sidecar, history, *solutions)
    solving: dict[str, Any] = {"solver": solver, "time_limit": time_limit, "refine": refine, "calibrate": calibrate}
    options = overrides | solving
    sampling: dict[str, Any] = {"samples": samples, "seed": seed}
    playing: dict[str, Any] = {"plans": [*USUAL_PLANS, own_plans], "missing": missing, "workers": workers}
    recorded = {"history": history, "holds": holds, "models": models, "match": match}
    with remembering_pipes():
        parsed = read_sidecar(sidecar)
        check_outputs([output], [problem, sidecar, *solutions, *parsed.files, *Recorded(**recorded).files])
        plain = as_problem(problem, format)
        simulated = simulate(plain, parsed, **playing, **recorded, **sampling, **options)
        if simulated["interrupted"]:
            raise KeyboardInterrupt
        solved = solve(plain, parsed, **options)
        explained = _explained(plain, parsed, solved, options)
        curve = price_curve(plain, parsed, solved, options | sampling)

    warnings = [*solved["warnings"], *simulated["warnings"]]
    if not isinstance(explained, Unavailable):
        warnings += explained["warnings"]
    warnings = list(dict.fromkeys(warnings))
    html = render(Content(_title(problem), parsed, solved, simulated, explained, curve, warnings))
    if output is not None:
        write_bytes(output, [html.encode()])
    return {
        "version": REPORT_VERSION,
        "status": solved["status"],
        "verdict": verdict(solved, simulated),
        "warnings": warnings,
        "html": html,
    }


def _explained(
    problem: Problem, sidecar: Sidecar, solved: SolveReport, options: dict[str, Any]
) -> ExplainReport | Unavailable:
    if solved["objective"] is None:
        return Unavailable("There is no robust plan to compare.")
    try:
        return explain(problem, sidecar, **options)
    except InputError as error:
        return Unavailable(f"This couldn't be worked out. {error.message}")


def _title(problem: ProblemLike) -> str:
    return "The model" if isinstance(problem, Problem) or problem == "-" else os.path.basename(problem)
