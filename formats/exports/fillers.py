"""The variables and rows that modelling tools add to a file for some data only, and that are no part of the model.

PuLP fills an empty row with `__dummy`, which is zero. Pyomo does so with `ONE_VAR_CONSTANT`, which is one, and whose
cost is the objective's constant. Either a bound or a row of its own holds such a variable at its value.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Indices
from formats.cones import Kind
from formats.problem import Problem

# The variable's name, the name of its row, and its value.
_KNOWN = ((b"__dummy", b"_dummy", 0), (b"ONE_VAR_CONSTANT", b"c_e_ONE_VAR_CONSTANT", 1))


class Fillers(NamedTuple):
    variables: Indices
    constraints: Indices
    unit: int  # the variable that is one, or CONSTANT

    def objective_constant(self, problem: Problem) -> float:
        return problem.c0 + (0 if self.unit == CONSTANT else problem.c[self.unit])


def fillers_of(problem: Problem) -> Fillers:
    if "fillers" not in problem.memo:
        problem.memo["fillers"] = _find(problem)
    fillers: Fillers = problem.memo["fillers"]
    return fillers


def _find(problem: Problem) -> Fillers:
    variables = []
    constraints: list[int] = []
    unit = CONSTANT
    for name, row_name, value in _KNOWN:
        for column in np.flatnonzero(problem.variables.names == name).tolist():
            named = np.flatnonzero(problem.constraints.names == row_name)
            pins = np.array([k for k in named.tolist() if _pins(problem, k, column, value)], int)
            is_fixed = len(pins) or problem.variables.lower[column] == problem.variables.upper[column] == value
            if is_fixed and not (value and _is_used_beyond(problem, column, pins)):
                variables.append(column)
                constraints.extend(pins)
                unit = column if value else unit
    return Fillers(np.array(variables, int), np.array(constraints, int), unit)


def _pins(problem: Problem, constraint: int, column: int, value: int) -> bool:
    """Whether the constraint says only that the variable has this value."""
    if problem.constraints.kind[constraint] != Kind.EQ or constraint in problem.quadratic.owner:
        return False
    row = problem.start[constraint]
    terms = problem.A[[row]]
    return bool(terms.indices.tolist() == [column] and terms.data[0] == 1 and problem.b[row] == -value)


def _is_used_beyond(problem: Problem, column: int, pins: Indices) -> bool:
    in_rows = np.count_nonzero(problem.A.data[problem.A.indices == column])
    return bool(in_rows > len(pins) or column in problem.quadratic.i or column in problem.quadratic.j)
