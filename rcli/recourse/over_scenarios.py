"""The optimum over a list of scenarios."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from rcli.recourse.binding_scenarios import add_binding_scenarios
from rcli.recourse.l_shaped import l_shaped
from rcli.recourse.model import Found, RecourseModel
from rcli.runtime.progress import announce
from rcli.solvers.engine import Engine

# Methods that use the structure. Each returns None if the model doesn't suit it, or if it can't finish.
DECOMPOSITIONS: tuple[Callable[[RecourseModel, Engine], Found | None], ...] = (add_binding_scenarios, l_shaped)


def solve_over_scenarios(recourse: RecourseModel, engine: Engine) -> Found:
    for decomposition in DECOMPOSITIONS:
        if found := decomposition(recourse, engine):
            return found
    announce("Solving the extensive form")
    answer = engine.solve(recourse.whole.problem)
    x = None if answer.x is None else recourse.whole.first_stage(answer.x)
    return Found(replace(answer, x=x), "extensive form")
