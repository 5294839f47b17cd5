"""Units that the data suggest, so that neither a solver nor the check depends on the units that the user chose.

They minimise the squared logarithms of the scaled data (Curtis and Reid, 1972). If the user rescales a variable, a row
or the objective, its unit follows, and the scaled problem stays the same.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Terms, owners, sums
from formats.problem import OBJECTIVE, Problem

# Weights in the fit. Bounds, and the numbers beside an integer, are often just "large enough", so they say little.
_WEAK = 1e-2
_WEAKEST = 1e-5
_LARGEST_EXPONENT = 300  # of 2, so that a product of three units doesn't overflow
_RIDGE = 1e-10  # It leaves a unit at 1 where the data say nothing about it.
_DENSE = 150  # Up to this many unknowns, a direct solve is quicker.
_CG_TOLERANCE = 1e-7  # The exponents are rounded afterwards, so this is ample.
_CG_ITERATIONS = 500


@dataclass(frozen=True, eq=False)
class Units:
    """The typical magnitude of each variable, each row and the objective. Dividing by `row` keeps every cone."""

    column: Floats
    row: Floats
    objective: float

    @classmethod
    def given(cls, problem: Problem) -> Units:
        """The units that the user chose."""
        return cls(np.ones(problem.n), np.ones(len(problem.b)), 1.0)

    def distance_from_one(self) -> float:
        """The largest factor between any of these units and 1."""
        exponents = np.log2(np.concatenate([self.column, self.row, [self.objective]]))
        return float(np.exp2(np.abs(exponents).max()))


def natural_units(problem: Problem) -> Units:
    """The fitted units, which are kept for as long as the problem lives."""
    if "units" not in problem.memo:
        problem.memo["units"] = _fit(problem)
    units: Units = problem.memo["units"]
    return units


def sharing_units(problem: Problem, like: Problem) -> Problem:
    """Give `problem` the natural units of `like`, which has nearly its numbers, to spare a fit. Returns `problem`."""
    problem.memo["units"] = natural_units(like)
    return problem


class _Data(NamedTuple):
    """Numbers of the problem, each expected to be near unit[row] / (unit[first]·unit[second]). Scalars are repeated.

    The units are numbered: the variables, then the rows, then the objective, and last one that is always 1.
    """

    value: Any
    row: Any
    first: Any
    second: Any
    weight: Any


def _all_data(problem: Problem) -> _Data:
    variables = problem.variables
    A = problem.A
    q = problem.quadratic
    n = problem.n
    m = len(problem.b)
    objective = n + m
    one = n + m + 1
    column = np.where(variables.integer, one, np.arange(n))
    row = owners(np.diff(A.indptr))
    quadratic_row = np.where(q.owner == OBJECTIVE, objective, n + problem.start[q.owner])

    beside_integer = sums(row, variables.integer[A.indices], m) > 0
    trust = np.where(variables.integer, _WEAK, 1)
    # However many they are, bounds only settle what the other data leave open.
    bounds = np.concatenate([variables.lower, variables.upper])
    bound_count = int(np.count_nonzero(bounds[np.isfinite(bounds)]))
    loose = max(_WEAK / max(bound_count, 1), _WEAKEST)
    parts = [
        _Data(A.data, n + row, column[A.indices], one, trust[A.indices]),
        _Data(problem.b, n + np.arange(m), one, one, np.where(beside_integer, _WEAK, 1)),
        _Data(problem.constraints.width, n + problem.start[:-1], one, one, _WEAK),
        _Data(problem.c, objective, column, one, trust),
        _Data(q.value, quadratic_row, column[q.i], column[q.j], 1),
        _Data(variables.lower, column, one, one, np.where(variables.lower > 0, _WEAK, loose)),
        _Data(variables.upper, column, one, one, np.where(variables.upper < 0, _WEAK, loose)),
    ]
    repeated = [np.broadcast_arrays(*part) for part in parts]
    return _Data(*(np.concatenate(field) for field in zip(*repeated, strict=True)))


def _fit(problem: Problem) -> Units:
    """Minimise Σ weight·(log₂|value| − e[row] + e[first] + e[second])² over e = freedom·θ. The units are 2^e."""
    n = problem.n
    objective = n + len(problem.b)
    data = _all_data(problem)
    used = np.isfinite(data.value) & (data.value != 0)
    count = int(used.sum())
    signs = np.tile([1.0, -1, -1], count)
    places = np.column_stack([data.row[used], data.first[used], data.second[used]]).ravel()
    incidence = sp.csr_array((signs, places, 3 * np.arange(count + 1)), shape=(count, objective + 2))
    objective_and_one = np.array([[1.0], [0.0]])
    freedom = sp.block_diag([sp.eye_array(n), _row_freedom(problem), objective_and_one], format="csr")
    theta = _least_squares(incidence @ freedom, np.log2(np.abs(data.value[used])), data.weight[used])

    # Powers of two round nothing. Where a cone's members take a fraction of θ, such as a half, θ is made even.
    only_ones = abs(freedom).sum(axis=0) == (freedom * freedom).sum(axis=0)
    step = np.where(only_ones, 1, 2)
    theta = np.clip(step * np.round(theta / step), -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
    units = np.exp2(freedom @ theta)
    return Units(units[:n], units[n:objective], float(units[objective]))


def _row_freedom(problem: Problem) -> sp.csr_array:
    """A matrix with a column of exponents for each way to rescale rows that keeps their constraint."""
    linear = problem.start[:-1][problem.constraints.linear]
    parts = [Terms.of(linear, np.arange(len(linear)), 1)]
    count = len(linear)
    for cone, index, rows in problem.cone_groups():
        exponents = cone.unit_exponents().tocoo()
        firsts = count + exponents.shape[1] * np.arange(len(index))
        parts.append(Terms.of(rows[:, exponents.row], firsts[:, None] + exponents.col, exponents.data))
        count += exponents.shape[1] * len(index)
    return Terms.join(parts).split((len(problem.b), count))[0]


def _least_squares(matrix: sp.csr_array, target: Floats, weight: Floats) -> Floats:
    """The θ that minimises Σ weight·(matrix·θ − target)², from the normal equations."""
    weighted = sp.csr_array(matrix.T * weight)
    normal = weighted @ matrix + _RIDGE * sp.eye_array(matrix.shape[1])
    right_side = weighted @ target
    if len(right_side) <= _DENSE:
        return np.linalg.solve(normal.toarray(), right_side)
    from scipy.sparse.linalg import cg

    jacobi = sp.diags_array(1 / normal.diagonal())
    theta, _ = cg(normal, right_side, rtol=_CG_TOLERANCE, maxiter=_CG_ITERATIONS, M=jacobi)
    return theta


def units_at(problem: Problem, column: Floats, row_sizes: Floats, objective: float) -> Units:
    """Units near the sizes that the variables, the rows and the objective had in a first answer."""
    row = _power_of_two_above(row_sizes)
    for cone, _, rows in problem.cone_groups():
        row[rows] = 1 / cone.balance(row_sizes[rows])
    column = np.where(problem.variables.integer, 1, _power_of_two_above(column))
    return Units(column, row, float(_power_of_two_above(objective)))


def _power_of_two_above(sizes: Floats | float) -> Floats:
    return np.ldexp(1.0, np.frexp(sizes)[1])


def in_units(problem: Problem, units: Units) -> Problem:
    """The same problem in the variables x / units.column."""
    variables = problem.variables
    table = problem.constraints
    q = problem.quadratic
    A = problem.A
    column = units.column
    constraint = units.row[problem.start[:-1]]
    data = A.data * column[A.indices] / np.repeat(units.row, np.diff(A.indptr))
    owner_unit = np.append(constraint, units.objective)[q.owner]  # OBJECTIVE is -1, the last
    return replace(
        problem,
        variables=replace(variables, lower=variables.lower / column, upper=variables.upper / column),
        constraints=replace(table, width=table.width / constraint, implicit=np.zeros(len(table), bool)),
        A=sp.csr_array((data, A.indices, A.indptr), shape=A.shape),
        b=problem.b / units.row,
        c=problem.c * column / units.objective,
        c0=problem.c0 / units.objective,
        quadratic=replace(q, value=q.value * column[q.i] * column[q.j] / owner_unit),
        matrix_variables=(),
    )
