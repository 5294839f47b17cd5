"""Tell the constraints that hold data from those that are structure."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, owners, sums
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import quadratic_rows
from rcli.resolve.per_entry import is_round

_LEAST_ROOM = 1e-3  # of a row's constant; the errors that are proposed would use up less
_ROUNDING = 1e-9  # A number this near a whole one was meant as that.
_COMPARED_DECIMALS = 14  # of values near 1, which differ in their last bits when summed in another order


class Role(IntEnum):
    """What a constraint seems to be. Up to LIMIT it holds data, and after that it is structure."""

    DATA = 0
    LIMIT = 1  # coefficients of ±1, with a measured constant
    UNIT = 2  # coefficients of ±1, with a round constant
    BIG_M = 3
    NO_ROOM = 4  # an equality in effect


def is_one(values: Floats) -> Flags:
    """Which values are ±1."""
    return np.abs(np.abs(values) - 1) < _ROUNDING


def _is_fractional(values: Floats) -> Flags:
    return np.abs(values - np.round(values)) > _ROUNDING


def roles(problem: Problem, numbers: Terms) -> Indices:
    """Each constraint's role. `numbers` holds the sizes of the numbers that could move, by constraint."""
    table = problem.constraints
    linear = table.linear & ~mask(quadratic_rows(problem), len(table))
    numbers = _without_common_factors(problem, numbers, linear)
    constant = numbers.col == CONSTANT
    only_ones = ~mask(numbers.row[~constant & ~is_one(numbers.value)], len(table))
    fractional_constant = mask(numbers.row[constant & _is_fractional(numbers.value)], len(table))
    unround_constant = mask(numbers.row[constant & ~is_round(numbers.value)], len(table))
    # Thirds and halves are what modelling tools put into vector cones, so there a fraction isn't enough.
    measured_constant = np.where(linear | (table.kind == Kind.PSD), fractional_constant, unround_constant)

    inequalities = np.flatnonzero(linear & np.isin(table.kind, (Kind.GE, Kind.LE)) & (table.trigger < 0))
    no_room = mask(inequalities[_without_room(problem, inequalities)], len(table))
    first_that_applies = {
        Role.UNIT: only_ones & ~measured_constant,
        Role.BIG_M: linear & _has_big_m(problem, numbers),
        Role.NO_ROOM: no_room,
        Role.LIMIT: only_ones,
    }
    return np.select(list(first_that_applies.values()), list(first_that_applies), Role.DATA)


def _has_big_m(problem: Problem, numbers: Terms) -> Flags:
    """Which rows are x ≤ My for an integer y, or x ≤ b + M(1 − y) for a binary y, where x is a sum with signs."""

    def count(which: Flags) -> Indices:
        return np.bincount(numbers.row[which], minlength=len(problem.constraints))

    variables = problem.variables
    constant = numbers.col == CONSTANT
    weight = ~constant & ~is_one(numbers.value)
    integer = variables.integer[numbers.col]
    binary = integer & (variables.lower >= 0)[numbers.col] & (variables.upper <= 1)[numbers.col]
    one_weight_among_ones = (count(weight) == 1) & (count(~constant & ~weight) > 0)
    opens = (count(weight & integer) == 1) & (count(constant) == 0)  # x ≤ My
    relaxes = (count(weight & binary) == 1) & (count(~constant & ~binary) > 0)  # x ≤ b + M(1 − y)
    return one_weight_among_ones & (opens | relaxes)


def _without_common_factors(problem: Problem, numbers: Terms, linear: Flags) -> Terms:
    """The numbers, with a row that counts integers, like 100x + 100y ≤ 200, divided by its least coefficient.

    Such a row has only integer variables, repeats that coefficient, and holds only whole multiples of it.
    """
    rows = len(linear)
    coefficients = numbers[numbers.col != CONSTANT]
    least = np.full(rows, np.inf)
    np.minimum.at(least, coefficients.row, coefficients.value)
    continuous = np.append(~problem.variables.integer, False)[numbers.col]  # False for CONSTANT
    no_multiple = _is_fractional(numbers.value / least[numbers.row])
    whole_multiples = ~mask(numbers.row[continuous | no_multiple], rows)
    is_least = coefficients.value == least[coefficients.row]
    repeats_least = np.bincount(coefficients.row[is_least], minlength=rows) > 1
    factor = np.where(linear & whole_multiples & repeats_least, least, 1)
    return numbers.scaled(1 / factor[numbers.row])


def _without_room(problem: Problem, index: Indices) -> Flags:
    """Which of these inequalities are equalities in effect: by their range, by the bounds, or with an opposite row.

    With a row written as aᵀx + b ≥ 0, its room is min(width, b + max aᵀx), for x within its bounds.
    """
    table = problem.constraints
    sign = np.where(table.kind[index] == Kind.GE, 1.0, -1.0)
    A = sp.csr_array(sp.diags_array(sign) @ problem.A[problem.start[index]])
    A.eliminate_zeros()
    b = sign * problem.b[problem.start[index]]
    width = table.width[index]
    row = owners(np.diff(A.indptr))
    lower, upper = problem.variables.hull()
    largest_terms = A.data * np.where(A.data > 0, upper[A.indices], lower[A.indices])
    room = np.minimum(width, sums(row, largest_terms, len(index)) + b)
    narrow = (room < _LEAST_ROOM * np.abs(b)) | (width == 0)

    # Opposite rows have opposite values of (aᵀx + b) / (‖a‖₁ + |b|) at a random x.
    x = np.random.default_rng(0).uniform(1, 2, problem.n)
    scale = sums(row, np.abs(A.data), len(index)) + np.abs(b)
    value = np.round((A @ x + b) / np.where(scale > 0, scale, 1), _COMPARED_DECIMALS)
    has_opposite = np.isin(-value, value) & (value != 0)
    return narrow | has_opposite
