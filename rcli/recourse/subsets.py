"""The extensive form over a few of the scenarios, from which a decomposition starts."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices
from rcli.recourse.bracket import OutOfTime, Stuck
from rcli.recourse.model import RecourseModel
from rcli.solvers.engine import Engine


def subsample(count: int, wanted: int) -> Indices:
    """Some of the scenarios, the same in every run. Even steps could fall in with a period of the history."""
    return np.sort(np.random.default_rng(0).choice(count, min(wanted, count), replace=False))


def solve_over(recourse: RecourseModel, chosen: Indices, engine: Engine) -> tuple[Floats, float]:
    """The best plan for these scenarios alone, and its cost there."""
    assert recourse.scenarios is not None
    form = recourse.extensive_form(recourse.scenarios[chosen].reweighted())
    answer = engine.solve(form.problem)
    if answer.status == "limit":
        raise OutOfTime
    if answer.status != "optimal" or answer.x is None or answer.objective is None:
        raise Stuck
    return form.first_stage(answer.x), form.problem.sense * answer.objective
