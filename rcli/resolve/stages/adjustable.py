"""Match `adjustable` to the problem's variables."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices, mask
from formats.cones import Kind
from formats.problem import OBJECTIVE, Problem
from rcli.resolve.select import Selector
from rcli.resolve.stages.timeline import Timeline
from rcli.sidecar.spec import NO_STAGE, Sidecar


class AdjustableVariables(NamedTuple):
    variable: Indices
    stage: Indices
    item: Indices  # the last one of `adjustable` that selects it


def adjustable_variables(
    sidecar: Sidecar, selector: Selector, timeline: Timeline, with_uncertain_bound: Indices
) -> AdjustableVariables:
    """A variable that its bounds fix has nothing to decide, and is left out."""
    variables = selector.original.variables
    item_of = np.full(len(variables), -1)
    stage = np.full(len(variables), NO_STAGE)
    for number, item in enumerate(sidecar.adjustable):
        found = selector.variables.all(item.variables)
        item_of[found] = number
        stage[found] = (
            timeline.stated(item.stage) if item.stage else timeline.bound_at(selector.variables, item.variables, found)
        )
        timeless = found[stage[found] == NO_STAGE]
        if len(timeless) and (item.lag or item.memory is not None):
            raise item.node.error(
                f"'{variables.names[timeless[0]].decode()}' has no stage, so it would see every error whatever `lag` "
                "and `memory` say. Put {stage} in its pattern where the period stands, or add `stage:`."
            )
    fixed = (variables.lower == variables.upper) & ~mask(with_uncertain_bound, len(variables))
    variable = np.flatnonzero((item_of >= 0) & ~fixed)
    return AdjustableVariables(variable, stage[variable], item_of[variable])


def constraints_holding(problem: Problem, variables: Indices) -> Indices:
    """The constraints that hold any of these variables. The objective is one past the last."""
    marked = mask(variables, problem.n)
    q = problem.quadratic
    in_rows = problem.row_owner[np.flatnonzero(abs(problem.A) @ marked)]
    found = np.append(in_rows, q.owner[marked[q.i] | marked[q.j]])
    if problem.c[variables].any():
        found = np.append(found, OBJECTIVE)
    found = np.unique(np.where(found == OBJECTIVE, len(problem.constraints), found))
    return found[np.append(problem.constraints.kind, Kind.GE)[found] != Kind.FREE]
