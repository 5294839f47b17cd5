"""The variables that differ between the nominal and the robust optimum."""

from __future__ import annotations

import numpy as np

from formats import feasibility
from formats.arrays import Flags, Floats, sums
from formats.names import decoded, name_added
from formats.problem import OBJECTIVE, Problem
from rcli.runtime.explain_types import Move
from rcli.runtime.reports import records
from rcli.solvers.answer import Answer

FEW = 5  # the moves that `solve` reports
_NOISE = 1e-6  # of a variable's size; a smaller move is the solver's


def moves(
    problem: Problem, nominal: Answer, robust: Floats | None, waits: Flags | None = None, most: int | None = None
) -> list[Move]:
    """The largest effect on the objective first. Those without one follow, the largest relative move first."""
    if nominal.status != "optimal" or nominal.x is None or robust is None:
        return []
    before = nominal.x[: problem.n]
    after = robust[: problem.n] if waits is None else np.where(waits, before, robust[: problem.n])
    step = after - before
    size = np.maximum(np.abs(before), np.abs(after))
    scale = np.maximum(size, feasibility.column_scales(problem, size))
    moved = np.flatnonzero(np.abs(step) > np.where(problem.variables.integer, 0.5, _NOISE * scale))
    effect = problem.sense * _gradient(problem, (before + after) / 2) * step + 0.0
    order = moved[np.lexsort((-np.abs(step[moved]) / size[moved], -np.abs(effect[moved])))][:most]
    names = decoded(name_added(problem).variables.names[order])
    return records(name=names, nominal=before[order], robust=after[order], effect=effect[order])


def _gradient(problem: Problem, x: Floats) -> Floats:
    """Taken halfway, it splits the change of a quadratic objective exactly."""
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    return problem.c + sums(q.i, q.value * x[q.j], problem.n) + sums(q.j, q.value * x[q.i], problem.n)
