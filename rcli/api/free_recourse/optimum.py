"""From a resolved sidecar to the optimum under free recourse."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

from formats.errors import InputError
from rcli.counterpart.robust import counterpart_of
from rcli.recourse.model import Found, RecourseModel
from rcli.recourse.over_scenarios import solve_over_scenarios
from rcli.recourse.over_set.solve import solve_over_set
from rcli.resolve.resolve import Resolved
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust


def optimum(resolved: Resolved, recourse: RecourseModel, engine: Engine) -> Found:
    if recourse.scenarios is not None:
        return solve_over_scenarios(recourse, engine)
    return solve_over_set(recourse, engine, start=partial(_with_affine_rules, resolved))


def _with_affine_rules(resolved: Resolved, engine: Engine) -> Answer:
    """A rule is one recourse, so its plan is a safe start."""
    try:
        counterpart = counterpart_of(replace(resolved, model=replace(resolved.model, recourse="affine")))
    except InputError:
        return Answer("failed")
    solved = solve_robust(counterpart, Optimizer(engine), 0, False).trusted()
    return replace(solved.answer, x=solved.plan.x if solved.plan else None)
