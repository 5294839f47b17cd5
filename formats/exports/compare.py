"""Find the numbers in which another export of a model differs from it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Table, positions, sums
from formats.cones import Kind
from formats.errors import InputError, and_more, located
from formats.exports.addresses import BOUND_ROWS, OBJECTIVE_ROW, Addresses
from formats.exports.fillers import fillers_of
from formats.exports.pairing import Lacking, Pairing, Unmatched, columns_in_base, pair_by_name, pair_by_position
from formats.exports.printing import last_place, printed_digits
from formats.exports.shifts import positional_name, refuse_other_patterns, shifted_names
from formats.problem import Problem

_SUSPECT = 2e-5  # Only a relative difference below this can be a matter of printing.
_ARITHMETIC = 1e-12  # A difference below this share of a number is the rounding of the sums that made it.
_NEGLIGIBLE = 1e-9  # Below this share of a number, a whole unit in its last place is noise too.


@dataclass(eq=False)
class Differences(Table):
    key: Indices  # of the number's address in the base
    old: Floats  # as `Problem` holds it
    delta: Floats


class Comparison(NamedTuple):
    differences: Differences  # sorted by key
    rounded: int  # how many more numbers differ only in their last printed digit
    digits: int  # that the other export prints
    warnings: list[str]


class Comparer:
    """Compares exports with one base, whose rows and variables the addresses refer to."""

    def __init__(self, base: Problem) -> None:
        self.base = base
        self.digits = printed_digits(base)

    def compare(self, other: Problem, by_position: bool = False) -> Comparison:
        if by_position:
            comparison = self._paired(other, pair_by_position(self.base, other))
            refuse_other_patterns(self.base, other, comparison.differences)
        else:
            try:
                pairing = pair_by_name(self.base, other)
            except Unmatched as error:
                raise InputError(error.message + self._cure(other, error), error.path) from None
            comparison = self._paired(other, pairing)
        doubts = [located(doubt, other.path, None) for doubt in shifted_names(self.base, comparison.differences)]
        return comparison._replace(warnings=comparison.warnings + doubts)

    def _cure(self, other: Problem, error: Unmatched) -> str:
        if isinstance(error, Lacking):
            return (
                " Export both from one model. Tools drop a row or a variable whose coefficients are all zero, so if "
                "some data are zero in one export, make them small instead."
            )
        if self._agrees_in_order(other):
            return " Their rows and variables agree in order, so if only the names differ, add `match: position`."
        if example := positional_name(self.base):
            return (
                f" Names such as '{example}' are mere positions, which shift when a term vanishes. Export with names "
                "of your own."
            )
        return " Export both from one model, with the same names."

    def _agrees_in_order(self, other: Problem) -> bool:
        try:
            return not any(shifted_names(self.base, self.compare(other, by_position=True).differences))
        except InputError:
            return False

    def _paired(self, other: Problem, pairing: Pairing) -> Comparison:
        base = self.base
        digits = printed_digits(other)
        parts = [
            _coefficients(base, other, pairing),
            self._constants(other, pairing, digits),
            _costs_and_bounds(base, other, pairing),
            _quadratic_terms(base, other, pairing),
        ]
        found = Differences.join(parts)
        is_rounding, is_doubtful = self._in_last_digit(found, digits)
        # A doubtful difference costs nothing to protect, unless it stands in an equality.
        doubtful = Addresses.of_keys(found.key[is_doubtful], base.n)
        in_equality = np.append(base.constraints.kind == Kind.EQ, False)[doubtful.constraints(base)]
        is_rounding[is_doubtful] = in_equality
        warnings = []
        if in_equality.any():
            label = doubtful[in_equality][:1].labels(base)[0].decode()
            message = (
                f"'{label}'{and_more(int(in_equality.sum()))} differs by one in its last digit, which in an equality "
                "is taken for rounding and is NOT protected. If it is real, export with a larger change."
            )
            warnings.append(located(message, other.path, None))
        found = found[~is_rounding]
        return Comparison(found[np.argsort(found.key, kind="stable")], int(is_rounding.sum()), digits, warnings)

    def _in_last_digit(self, found: Differences, digits: int) -> tuple[Flags, Flags]:
        """Which differences are rounding, and which may be: 1250.25 against 1250.24 is likely to be meant."""
        size = np.abs(found.delta) - _ARITHMETIC * np.abs(found.old)
        suspects = np.flatnonzero(size <= _SUSPECT * np.abs(found.old))
        old = found.old[suspects]
        new = old + found.delta[suspects]
        unit = np.zeros(len(found))
        unit[suspects] = np.maximum(last_place(old, self.digits), last_place(new, digits))
        # Two whole numbers that both files print in full differ on purpose.
        unit[suspects[(old % 1 == 0) & (new % 1 == 0) & (unit[suspects] <= 1)]] = 0
        within_a_unit = size <= unit
        is_rounding = (size <= unit / 2) | (within_a_unit & (size <= _NEGLIGIBLE * np.abs(found.old)))
        return is_rounding, within_a_unit & ~is_rounding

    def _constants(self, other: Problem, pairing: Pairing, digits: int) -> Differences:
        base = self.base
        own = base.constraints[pairing.constraints]
        theirs = other.constraints[pairing.other_constraints]
        rows = base.rows(pairing.constraints)
        constants = other.b[other.rows(pairing.other_constraints)]

        ranged = np.flatnonzero(np.isfinite(own.width))
        at = positions(rows, len(base.b))[base.start[pairing.constraints[ranged]]]
        # One file may measure a range from its upper end, and the other from its lower.
        turned = (theirs.kind[ranged] == Kind.LE).astype(int) - (own.kind[ranged] == Kind.LE)
        constants[at] += turned * theirs.width[ranged]
        size = np.abs(constants[at]) + own.width[ranged]
        rounding = last_place(size, self.digits) + last_place(size, digits) + _ARITHMETIC * size
        resized = ranged[np.abs(own.width[ranged] - theirs.width[ranged]) > rounding]
        if len(resized):
            raise other.refuse(
                f"The range of '{own.names[resized[0]].decode()}' has another width, and rcli moves a range only as a "
                "whole. Write its two ends as two constraints."
            )
        return _of_vectors(base, rows, CONSTANT, base.b[rows], constants)


def exact_differences(base: Problem, other: Problem) -> Differences:
    """For two problems in memory that have the same rows and variables in the same order. Sorted by key."""
    variables = np.arange(base.n)
    constraints = np.arange(len(base.constraints))
    pairing = Pairing(variables, variables, constraints, constraints)
    parts = [
        _coefficients(base, other, pairing),
        _of_vectors(base, np.arange(len(base.b)), CONSTANT, base.b, other.b),
        _costs_and_bounds(base, other, pairing),
        _quadratic_terms(base, other, pairing),
    ]
    found = Differences.join(parts)
    return found[np.argsort(found.key)]


def _of_vectors(base: Problem, row: Indices | int, col: Indices | int, old: Floats, new: Floats) -> Differences:
    differs = old != new
    numbers = Addresses.linear(*(np.broadcast_to(index, len(old))[differs] for index in (row, col)))
    return Differences(numbers.keys(base.n), old[differs], new[differs] - old[differs])


def _coefficients(base: Problem, other: Problem, pairing: Pairing) -> Differences:
    rows = base.rows(pairing.constraints)
    own = _part(base.A, rows, pairing.variables)
    theirs = _part(other.A, other.rows(pairing.other_constraints), pairing.other_variables)
    if np.array_equal(own.indptr, theirs.indptr) and np.array_equal(own.indices, theirs.indices):
        at = np.flatnonzero(own.data != theirs.data)
        row = np.searchsorted(own.indptr, at, side="right") - 1
        numbers = Addresses.linear(rows[row], pairing.variables[own.indices[at]])
        return Differences(numbers.keys(base.n), own.data[at], theirs.data[at] - own.data[at])
    change = sp.coo_array(theirs - own)
    numbers = Addresses.linear(rows[change.row], pairing.variables[change.col])
    return Differences(numbers.keys(base.n), numbers.values(base), change.data)


def _part(A: sp.csr_array, rows: Indices, columns: Indices) -> sp.csr_array:
    """Exports mostly have one order, and then no copy is needed."""
    if not np.array_equal(rows, np.arange(A.shape[0])):
        A = A[rows]
    if not np.array_equal(columns, np.arange(A.shape[1])):
        A = A[:, columns]
    return A


def _costs_and_bounds(base: Problem, other: Problem, pairing: Pairing) -> Differences:
    own = pairing.variables
    theirs = pairing.other_variables
    # The objective's constant may be the cost of a filler in either file. It differs where the base holds it.
    unit = fillers_of(base).unit
    old_constant = np.append(base.c, base.c0)[unit]
    elsewhere = 0 if unit == CONSTANT else base.c0
    new_constant = fillers_of(other).objective_constant(other) - elsewhere
    old_costs = np.append(base.c[own], old_constant)
    new_costs = np.append(other.c[theirs], new_constant)
    parts = [_of_vectors(base, OBJECTIVE_ROW, np.append(own, unit), old_costs, new_costs)]
    for side, row in BOUND_ROWS.items():
        parts.append(
            _of_vectors(base, row, own, getattr(base.variables, side)[own], getattr(other.variables, side)[theirs])
        )
    return Differences.join(parts)


def _quadratic_terms(base: Problem, other: Problem, pairing: Pairing) -> Differences:
    theirs = Addresses.of_quadratic(other)
    column = columns_in_base(pairing, other)
    i = column[theirs.col]
    j = column[theirs.partner]
    row_in_base = np.full(len(other.b) + 1, OBJECTIVE_ROW)
    row_in_base[other.rows(pairing.other_constraints)] = base.rows(pairing.constraints)
    theirs = Addresses(row_in_base[theirs.row], np.maximum(i, j), np.minimum(i, j))
    paired = (i >= 0) & (j >= 0) & ~_in_free_row(other)

    own = ~_in_free_row(base)
    both = np.append(Addresses.of_quadratic(base)[own].keys(base.n), theirs[paired].keys(base.n))
    keys, which = np.unique(both, return_inverse=True)
    old = sums(which[: own.sum()], base.quadratic.value[own], len(keys))
    new = sums(which[own.sum() :], other.quadratic.value[paired], len(keys))
    return Differences(keys, old, new - old)[old != new]


def _in_free_row(problem: Problem) -> Flags:
    return np.append(problem.constraints.kind, Kind.GE)[problem.quadratic.owner] == Kind.FREE
