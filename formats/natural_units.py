"""Units that the data suggest, so that neither a solver nor the check depends on the units that the user chose.

They minimise the squared logarithms of the scaled data (Curtis and Reid, 1972). If the user rescales a variable, a row
or the objective, its unit follows, and the scaled problem stays the same.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms, owners, sums
from formats.problem import OBJECTIVE, Problem

# Bounds, and the numbers beside an integer, are often just "large enough", so they say little about sizes.
_WEAK = 1e-2
_WEAKEST = 1e-5
_DENSE = 150  # Up to this many unknowns, a direct solve is quicker.


@dataclass(frozen=True, eq=False)
class Units:
    """The typical magnitude of each variable, each row and the objective. Dividing by `row` keeps every cone."""

    column: Array
    row: Array
    objective: float

    @classmethod
    def given(cls, problem: Problem) -> Units:
        return cls(np.ones(problem.n), np.ones(len(problem.b)), 1.0)

    def distance_from_one(self) -> float:
        return float(np.exp2(np.abs(np.log2(np.concatenate([self.column, self.row, [self.objective]]))).max()))


_known: WeakKeyDictionary[Problem, Units] = WeakKeyDictionary()


def natural_units(problem: Problem) -> Units:
    if problem not in _known:
        _known[problem] = _fit(problem)
    return _known[problem]


def sharing_units(problem: Problem, like: Problem) -> Problem:
    """`problem`, which has nearly the numbers of `like` and so is spared a fit of its own."""
    _known[problem] = natural_units(like)
    return problem


def _fit(problem: Problem) -> Units:
    variables = problem.variables
    q = problem.quadratic
    n = problem.n
    m = len(problem.b)
    # The nodes are the variables, the rows, the objective, and one whose unit is 1. A datum is row/(first·second).
    objective = n + m
    one = n + m + 1
    node = np.where(variables.integer, one, np.arange(n))
    row = owners(np.diff(problem.A.indptr))
    rows = n + np.arange(m)
    beside_integer = sums(row, variables.integer[problem.A.indices], m) > 0
    trust = np.where(variables.integer, _WEAK, 1)
    quadratic_row = np.where(q.owner == OBJECTIVE, objective, n + problem.start[q.owner])
    # However many they are, bounds only settle what the other data leave open.
    limits = np.concatenate([variables.lower, variables.upper])
    loose = max(_WEAK / max(int(np.count_nonzero(limits[np.isfinite(limits)])), 1), _WEAKEST)
    data: list[tuple[Any, ...]] = [
        (problem.A.data, n + row, node[problem.A.indices], one, trust[problem.A.indices]),
        (problem.b, rows, one, one, np.where(beside_integer, _WEAK, 1)),
        (problem.constraints.width, n + problem.start[:-1], one, one, _WEAK),
        (problem.c, objective, node, one, trust),
        (q.value, quadratic_row, node[q.i], node[q.j], 1),
        (variables.lower, node, one, one, np.where(variables.lower > 0, _WEAK, loose)),
        (variables.upper, node, one, one, np.where(variables.upper < 0, _WEAK, loose)),
    ]
    value, top, first, second, weight = map(np.concatenate, zip(*(np.broadcast_arrays(*d) for d in data), strict=True))
    used = np.isfinite(value) & (value != 0)
    count = int(used.sum())
    nodes = np.column_stack([top[used], first[used], second[used]]).ravel()
    incidence = sp.csr_array((np.tile([1.0, -1, -1], count), nodes, 3 * np.arange(count + 1)), shape=(count, one + 1))
    freedom = sp.block_diag([sp.eye_array(n), _row_freedom(problem), np.array([[1.0], [0.0]])], format="csr")
    exponents = _least_squares(incidence @ freedom, np.log2(np.abs(value[used])), weight[used])
    # Powers of two round nothing, and a cone's members may take half of an exponent.
    step = np.where(abs(freedom).sum(axis=0) == (freedom * freedom).sum(axis=0), 1, 2)
    units = np.exp2(freedom @ np.clip(step * np.round(exponents / step), -300, 300))
    return Units(units[:n], units[n:objective], float(units[objective]))


def _row_freedom(problem: Problem) -> sp.csr_array:
    """A column for each way to rescale rows that keeps their constraint."""
    linear = problem.start[:-1][problem.constraints.linear]
    parts = [Terms.of(linear, np.arange(len(linear)), 1)]
    count = len(linear)
    for cone, index, rows in problem.cone_groups():
        exponents = cone.unit_exponents().tocoo()
        firsts = count + exponents.shape[1] * np.arange(len(index))
        parts.append(Terms.of(rows[:, exponents.row], firsts[:, None] + exponents.col, exponents.data))
        count += exponents.shape[1] * len(index)
    return Terms.join(parts).split((len(problem.b), count))[0]


def _least_squares(matrix: sp.csr_array, target: Array, weight: Array) -> Array:
    weighted = sp.csr_array(matrix.T * weight)
    # The small diagonal leaves a unit at 1 where the data say nothing about it.
    normal = weighted @ matrix + 1e-10 * sp.eye_array(matrix.shape[1])
    residual = weighted @ target
    if len(residual) <= _DENSE:
        return np.linalg.solve(normal.toarray(), residual)
    from scipy.sparse.linalg import cg

    return cg(normal, residual, rtol=1e-7, maxiter=500, M=sp.diags_array(1 / normal.diagonal()))[0]


def units_at(problem: Problem, column: Array, row_sizes: Array, objective: float) -> Units:
    """Units near these sizes, which a first answer showed."""
    row = _power_of_two(row_sizes)
    for cone, _, rows in problem.cone_groups():
        row[rows] = 1 / cone.balance(row_sizes[rows])
    return Units(np.where(problem.variables.integer, 1, _power_of_two(column)), row, float(_power_of_two(objective)))


def _power_of_two(sizes: Array | float) -> Array:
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
    return replace(
        problem,
        variables=replace(variables, lower=variables.lower / column, upper=variables.upper / column),
        constraints=replace(table, width=table.width / constraint, implicit=np.zeros(len(table), bool)),
        A=sp.csr_array((data, A.indices, A.indptr), shape=A.shape),
        b=problem.b / units.row,
        c=problem.c * column / units.objective,
        c0=problem.c0 / units.objective,
        quadratic=replace(
            q, value=q.value * column[q.i] * column[q.j] / np.append(constraint, units.objective)[q.owner]
        ),
        matrix_variables=(),
    )
