"""Which variables wait, and which errors each gets a slope for."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Array, Terms, mask, owners, ranges
from formats.cones import Kind
from formats.problem import OBJECTIVE, Problem
from rcli.model.limits import parts
from rcli.resolve.select import Names, Selector
from rcli.sidecar.spec import NO_STAGE, Adjustable, Sidecar


class Waiting(NamedTuple):
    variable: Array
    stage: Array
    item: Array  # the last one of `adjustable` that selects it


def waiting_variables(sidecar: Sidecar, selector: Selector, with_uncertain_bound: Array) -> Waiting:
    problem = selector.original
    variables = selector.original.variables
    item_of = np.full(problem.n, -1)
    stage = np.full(problem.n, NO_STAGE)
    in_sos = mask(np.concatenate([np.zeros(0, int), *(members.columns for members in problem.sos)]), problem.n)
    discrete = {"integer": variables.integer, "semi-continuous": variables.semi, "in an ordered set": in_sos}
    for number, item in enumerate(sidecar.adjustable):
        found = selector.variables.all(item.variables)
        for what, marked in discrete.items():
            if marked[found].any():
                name = variables.names[found[marked[found]][0]].decode()
                raise item.node.error(
                    f"'{name}' is {what}, so it can't follow an affine rule. Leave it out of `adjustable`."
                )
        item_of[found] = number
        stage[found] = selector.variables.stages(item.variables)[found] if item.stage is None else item.stage
        timeless = found[stage[found] == NO_STAGE]
        if len(timeless) and (item.lag or item.memory is not None):
            raise item.node.error(
                f"'{variables.names[timeless[0]].decode()}' has no stage, so it would see every error whatever `lag` "
                "and `memory` say. Put {stage} in its pattern where the period stands, or add `stage:`."
            )
    fixed = (variables.lower == variables.upper) & ~mask(with_uncertain_bound, problem.n)
    variable = np.flatnonzero((item_of >= 0) & ~fixed)
    return Waiting(variable, stage[variable], item_of[variable])


def holding(problem: Problem, variable: Array) -> Array:
    """The constraints that hold any of these variables. The objective is one past the last."""
    marked = mask(variable, problem.n)
    count = len(problem.constraints)
    q = problem.quadratic
    rows = np.flatnonzero(abs(problem.A) @ marked)
    found = np.append(problem.row_owner[rows], q.owner[marked[q.i] | marked[q.j]])
    found = np.append(found, np.full(int(problem.c[variable].any()), OBJECTIVE))
    found = np.unique(np.where(found == OBJECTIVE, count, found))
    return found[np.append(problem.constraints.kind, Kind.GE)[found] != Kind.FREE]


def refuse_quadratic_equalities(problem: Problem, selected: Array) -> None:
    for k in np.intersect1d(np.intersect1d(selected, problem.quadratic.owner), problem.constraints.where(Kind.EQ)):
        raise problem.refuse(f"{problem.label(k)} is a quadratic equality, which no affine rule can keep.")


def relevant_errors(uses: Terms, moved: Terms, ties: sp.csr_array, variables: int) -> tuple[Array, Terms]:
    """Each variable's part of the model, and the pairs of a part and an error that can matter to it.

    `uses` pairs constraints with their adjustable variables, and `moved` with their errors. Each row of `ties` marks
    errors that say something of one another. An error matters to a part if it moves a constraint there, or is tied to
    one that does.
    """
    count = int(max(uses.row.max(initial=0), moved.row.max(initial=0))) + 1
    of_constraint, of_variable = parts(sp.csr_array((np.ones(len(uses)), (uses.row, uses.col)), (count, variables)))
    group = parts(ties)[1] if ties.nnz else np.arange(ties.shape[1])
    touched = Terms.of(*np.divmod(np.unique(of_constraint[moved.row] * len(group) + group[moved.col]), len(group)), 1)
    touched = touched[np.isin(touched.row, of_variable[uses.col])]
    members = Terms.of(group, np.arange(len(group)), 1).pick(touched.col)
    return of_variable, members.moved(touched.row)


def slopes(
    sidecar: Sidecar, waiting: Waiting, part: Array, relevant: Terms, stage: Array, labels: Array
) -> tuple[Array, Array]:
    """The variable and the error of each slope, sorted. They are counted before any is made."""
    stages, rank = np.unique(stage, return_inverse=True)
    spans = []
    for number, item in enumerate(sidecar.adjustable):
        own = waiting.item == number
        visible = relevant
        if item.observes is not None:
            visible = relevant[mask(Names(labels, "error").all(item.observes), len(labels))[relevant.col]]
        key = visible.row * len(stages) + rank[visible.col]
        order = np.argsort(key, kind="stable")
        first, end = (
            np.searchsorted(key[order], part[waiting.variable[own]] * len(stages) + edge)
            for edge in _window(item, waiting.stage[own], stages)
        )
        spans.append((waiting.variable[own], visible.col[order], first, end - first))
    total = sum(int(count.sum()) for *_, count in spans)
    if total > limits.limit("slopes"):
        raise sidecar.adjustable[0].node.error(
            f"These rules would have {total:,} slopes, past the limit of {limits.limit('slopes'):,}. Let each variable "
            "see fewer errors, with `memory` or `observes`. If so many are intended, set RCLI_MAX_SLOPES higher."
        )
    keys = [own[owners(count)] * len(labels) + error[ranges(first, count)] for own, error, first, count in spans]
    variable, error = np.divmod(np.sort(np.concatenate(keys)), max(len(labels), 1))
    return variable, error


def _window(item: Adjustable, own: Array, stages: Array) -> tuple[Array, Array]:
    """The first of the errors' stages that each variable sees, and one past the last."""
    end = np.searchsorted(stages, own - item.lag, side="right")
    return np.zeros_like(end) if item.memory is None else np.maximum(end - item.memory, 0), end
