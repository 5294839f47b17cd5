from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from formats.arrays import Floats, Indices, mask
from formats.errors import and_more
from formats.names import decoded
from formats.solutions.files import SolutionLike
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_resolved, one_pipe
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.model.plan import Plan
from rcli.resolve.observed import read_observed
from rcli.runtime.report_types import DecideReport
from rcli.runtime.reports import REPORT_VERSION
from rcli.sidecar.parse import SidecarLike
from rcli.solving.plan_files import read_plan
from rcli.verification.observation import broken_by_now, outside_the_set


@takes_cvxpy
def decide(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    solution: SolutionLike,
    observed: Any,
    format: str | None = None,
    **overrides: Any,
) -> DecideReport:
    """Apply a plan's rules to the values that are `observed`, by label. Returns what `decide --json` prints."""
    one_pipe(problem, sidecar, solution, observed)
    resolved = as_resolved(problem, sidecar, format, overrides)
    if resolved.model.has_free_recourse:
        from rcli.api.free_recourse import decide, inputs

        return decide.decide(resolved, inputs.as_recourse(resolved), solution, observed)

    counterpart = counterpart_of(resolved)
    model = counterpart.model
    if model.information is None:
        raise model.refuse("Nothing is `adjustable`, so the solution settles every variable already.")
    given = read_plan(solution, model)
    known, change = read_observed(observed, counterpart.resolved)

    errors = np.zeros(model.errors.observable)
    errors[known] = change
    values = given.plan.at(errors)
    waits = mask(model.information.seeing(~mask(known, len(errors))), model.problem.n)
    names = model.problem.variables.names
    return {
        "version": REPORT_VERSION,
        "decisions": dict(zip(decoded(names[~waits]), values[~waits].tolist(), strict=True)),
        "waiting": decoded(names[waits]),
        "warnings": [*given.warnings, *_warnings(counterpart, given.plan, known, change)],
    }


def _warnings(counterpart: RobustCounterpart, plan: Plan, known: Indices, change: Floats) -> Iterator[str]:
    model = counterpart.model
    if outside_the_set(model, counterpart.protection.balls, known, change):
        yield (
            "The observation is outside the set, so the guarantee doesn't cover these decisions. "
            "Check that it holds the values themselves, and not their errors."
        )
    broken = model.targets.names[broken_by_now(model, plan, known, change)]
    if len(broken):
        yield (
            f"These decisions BREAK '{broken[0].decode()}'{and_more(len(broken))}. Solve again from the present state."
        )
