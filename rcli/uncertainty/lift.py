"""Turn quadratic rows with an uncertain factor into cones, and slots into rows of the resulting problem."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Array, Terms, positions, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import convex_rows_to_cones
from rcli.uncertainty.data import Data


class Lifted(NamedTuple):
    problem: Problem
    constraint: Array  # for each selected constraint
    slope: Array  # likewise: the factor on its first slot
    row: Array  # for each slot
    scale: Array  # likewise


def lift(data: Data, as_cone: Array, balance: Array) -> Lifted:
    problem, constraint = data.problem, data.constraint
    if (as_cone & data.objective).any():
        builder = Builder(replace(problem, c=np.zeros(problem.n), c0=0.0))
        level = builder.add_variables(1)
        builder.amend(Terms.of(problem.start[constraint[-1]], level, -1))
        builder.add_costs(Terms.of(0, level, 1))
        problem = builder.build()
    if as_cone.any():
        problem = convex_rows_to_cones(problem, constraint[as_cone], data.factors_of(as_cone), balance[as_cone])
        constraint = positions(problem.constraints.origin, len(data.nominal.constraints) + 1)[data.selected]
    slope = np.where(as_cone, np.where(data.table.kind == Kind.GE, 1, -1) / (balance * np.sqrt(2)), 1)
    # A cone's second head, the constant λ, stands between the linear part and the factor.
    row = ranges(problem.start[constraint], data.size) + data.in_factor
    return Lifted(problem, constraint, slope, row, np.where(data.in_factor, 1, slope[data.owner]))
