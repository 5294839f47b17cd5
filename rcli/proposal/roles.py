"""Tell the constraints that hold data from those that are structure."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, owners, sums
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import quadratic_rows
from rcli.resolve.per_entry import is_round

_LEAST_ROOM = 1e-3  # of a row's constant; the errors that are proposed would use up less


class Role(IntEnum):
    DATA = 0
    LIMIT = 1  # ±1 with a measured constant
    UNIT = 2
    LINK = 3
    TIGHT = 4


def is_one(values: Array) -> Array:
    return np.abs(np.abs(values) - 1) < 1e-9


def roles(problem: Problem, numbers: Terms) -> Array:
    """Each constraint's role. `numbers` holds the sizes of the numbers that could move, by constraint."""
    table = problem.constraints
    plain = table.linear & ~mask(quadratic_rows(problem), len(table))
    numbers = _unscaled(problem, numbers, plain)
    constant = numbers.col == CONSTANT
    weight = ~constant & ~is_one(numbers.value)

    def count(which: Array) -> Array:
        return np.bincount(numbers.row[which], minlength=len(table))

    weights = count(weight)
    ones = count(~constant & ~weight)
    fraction = count(constant & (np.abs(numbers.value - np.round(numbers.value)) > 1e-9)) > 0
    measured = count(constant & ~is_round(numbers.value)) > 0
    # Thirds and halves are what modelling tools put into vector cones.
    limit = np.where(plain | (table.kind == Kind.PSD), fraction, measured)

    variables = problem.variables
    integer = variables.integer[numbers.col]
    binary = integer & (variables.lower >= 0)[numbers.col] & (variables.upper <= 1)[numbers.col]
    opens = (count(weight & integer) == 1) & (count(constant) == 0)  # x ≤ My
    relaxes = (count(weight & binary) == 1) & (count(~constant & ~binary) > 0)  # x ≤ b + M(1 − y)
    link = plain & (weights == 1) & (ones > 0) & (opens | relaxes)

    tight = np.zeros(len(table), bool)
    rows = np.flatnonzero(plain & np.isin(table.kind, (Kind.GE, Kind.LE)) & (table.trigger < 0))
    tight[rows] = _without_room(problem, rows)
    unit = (weights == 0) & ~limit
    return np.select([unit, link, tight, weights == 0], [Role.UNIT, Role.LINK, Role.TIGHT, Role.LIMIT], Role.DATA)


def _unscaled(problem: Problem, numbers: Terms, plain: Array) -> Terms:
    """The numbers, with a row that counts integers, like 100x + 100y ≤ 200, divided by its common factor."""
    coefficients = numbers[numbers.col != CONSTANT]
    least = np.full(len(plain), np.inf)
    np.minimum.at(least, coefficients.row, coefficients.value)
    ratio = numbers.value / least[numbers.row]
    continuous = np.append(~problem.variables.integer, False)[numbers.col]
    uneven = mask(numbers.row[continuous | (np.abs(ratio - np.round(ratio)) > 1e-9)], len(plain))
    repeats = np.bincount(coefficients.row[coefficients.value == least[coefficients.row]], minlength=len(plain))
    counts = plain & ~uneven & (repeats > 1)
    return numbers.scaled(1 / np.where(counts, least, 1)[numbers.row])


def _without_room(problem: Problem, index: Array) -> Array:
    """Which inequalities are equalities in effect: by their range, by the bounds, or with an opposite row."""
    table = problem.constraints
    sign = np.where(table.kind[index] == Kind.GE, 1.0, -1.0)
    matrix = sp.csr_array(sp.diags_array(sign) @ problem.A[problem.start[index]])
    matrix.eliminate_zeros()
    constant = sign * problem.b[problem.start[index]]
    row = owners(np.diff(matrix.indptr))
    lower, upper = problem.variables.hull()
    best = matrix.data * np.where(matrix.data > 0, upper[matrix.indices], lower[matrix.indices])
    room = np.minimum(sums(row, best, len(index)) + constant, table.width[index])
    narrow = (room < _LEAST_ROOM * np.abs(constant)) | (table.width[index] == 0)

    # Opposite rows have opposite values at a random point, once they are scaled alike.
    point = np.random.default_rng(0).uniform(1, 2, problem.n)
    scale = sums(row, np.abs(matrix.data), len(index)) + np.abs(constant)
    value = np.round((matrix @ point + constant) / np.where(scale > 0, scale, 1), 14)
    return narrow | (np.isin(-value, value) & (value != 0))
