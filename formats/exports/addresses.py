"""Where a number stands in a problem, and how some causes move such numbers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Table, Terms, Texts, unpacked
from formats.cones import Kind
from formats.errors import InputError
from formats.names import compose
from formats.problem import OBJECTIVE, Problem
from formats.registry import FORMATS

# What stands for the row of a number that is in no row of A.
OBJECTIVE_ROW = -1
BOUND_ROWS = {"upper": -2, "lower": -3}
_FIRST_ROW = -3
LINEAR = -1  # the partner of a number that is no quadratic term


@dataclass(eq=False)
class Addresses(Table):
    """The coefficient of x[col] in a row, or its constant, or with a `partner` that of x[col]·x[partner].

    A bound has its variable as its column. A partner is never larger than its column.
    """

    row: Indices
    col: Indices
    partner: Indices

    @classmethod
    def linear(cls, row: Indices | int, col: Indices | int) -> Addresses:
        places = Terms.of(row, col, 0)
        return cls(places.row, places.col, np.full(len(places), LINEAR))

    @classmethod
    def of_quadratic(cls, problem: Problem) -> Addresses:
        """Those of the problem's quadratic terms, in their order."""
        q = problem.quadratic
        row = np.where(q.owner == OBJECTIVE, OBJECTIVE_ROW, problem.start[q.owner])
        return cls(row, q.i.astype(np.int64), q.j.astype(np.int64))

    @property
    def is_quadratic(self) -> Flags:
        return self.partner != LINEAR

    @property
    def is_bound(self) -> Flags:
        return self.row < OBJECTIVE_ROW

    def keys(self, n: int) -> Indices:
        """Each address as one integer, in a problem of n variables. Those of quadratic terms are negative.

        The row and the column are its two digits in base n + 1, each counted from its lowest value: `_FIRST_ROW` and
        `CONSTANT`. A quadratic term has its partner as a further digit, in base n.
        """
        keys = (self.row - _FIRST_ROW) * (n + 1) + self.col + 1
        if not self.is_quadratic.any():
            return keys
        if int(keys[self.is_quadratic].max()) * n >= 2**62:
            raise InputError("The model has too many rows and variables for its quadratic terms to be compared.")
        return np.where(self.is_quadratic, -1 - (keys * n + self.partner), keys)

    @classmethod
    def of_keys(cls, keys: Indices, n: int) -> Addresses:
        """The inverse of `keys`."""
        place, partner = np.divmod(-1 - keys, max(n, 1))
        row, col = np.divmod(np.where(keys < 0, place, keys), n + 1)
        return cls(row + _FIRST_ROW, col - 1, np.where(keys < 0, partner, LINEAR))

    def constraints(self, problem: Problem) -> Indices:
        """The constraint of each. The objective is one past the last, and a bound has −1."""
        in_row = np.append(problem.row_owner, len(problem.constraints))[np.maximum(self.row, OBJECTIVE_ROW)]
        return np.where(self.is_bound, -1, in_row)

    def values(self, problem: Problem) -> Floats:
        """The numbers there, as `Problem` holds them."""
        values = np.zeros(len(self))
        linear = ~self.is_quadratic
        constant = (self.col == CONSTANT) & (self.row >= 0)
        values[constant] = problem.b[self.row[constant]]
        coefficient = linear & (self.col != CONSTANT) & (self.row >= 0)
        if coefficient.any():
            values[coefficient] = problem.A[self.row[coefficient], self.col[coefficient]]
        cost = linear & (self.row == OBJECTIVE_ROW)
        values[cost] = np.append(problem.c, problem.c0)[self.col[cost]]
        for side, row in BOUND_ROWS.items():
            values[self.row == row] = getattr(problem.variables, side)[self.col[self.row == row]]
        if self.is_quadratic.any():
            values[self.is_quadratic] = self[self.is_quadratic]._quadratic_values(problem)
        return values

    def _quadratic_values(self, problem: Problem) -> Floats:
        """For addresses of quadratic terms. One that the problem lacks is zero."""
        held = Addresses.of_quadratic(problem).keys(problem.n)
        wanted = self.keys(problem.n)
        order = np.argsort(held)
        # A search may end one past the last key. No quadratic term has the key 0 that stands there.
        keys = np.append(held[order], 0)
        values = np.append(problem.quadratic.value[order], 0)
        at = np.searchsorted(keys, wanted)
        return np.where(keys[at] == wanted, values[at], 0)

    def labels(self, problem: Problem) -> Texts:
        """`cap`, `cap:steel`, `upper:steel`, `objective:x*y`, or `cone3:x@2` for a member of a cone."""
        table = problem.constraints
        constraint = self.constraints(problem)
        owner = np.append(table.names, b"objective")[constraint]
        for side, row in BOUND_ROWS.items():
            owner = np.where(self.row == row, side.encode(), owner)
        names = np.append(problem.variables.names, b"")
        variable = np.where(self.col == CONSTANT, b"", compose(b":", names[self.col]))
        product = compose(b":", names[self.partner], b"*", names[self.col])

        kind = np.append(table.kind, Kind.GE)[constraint]
        member = self.row - problem.start[constraint]
        i, j = (index + FORMATS[problem.format].base for index in unpacked(np.maximum(member, 0)))
        at = np.where(kind == Kind.PSD, compose(b"@", i, b",", j), compose(b"@", member))
        return compose(owner, np.where(self.is_quadratic, product, variable), np.where(kind > Kind.EQ, at, b""))


@dataclass(frozen=True, eq=False)
class Effects:
    """matrix[k, i] is how far cause k moves the number at numbers[i], in the terms in which `Problem` holds it.

    A cause is another export of the model, or a unit of a parameter.
    """

    numbers: Addresses
    matrix: sp.csr_array

    @classmethod
    def of(cls, changes: list[tuple[Indices, Floats]], n: int) -> Effects:
        """From the keys and the changes of each cause, in a problem of n variables."""
        keys = np.zeros(0, int)
        for own, _ in changes:
            keys = keys if np.array_equal(keys, own) else np.union1d(keys, own)
        columns = np.concatenate(
            [np.zeros(0, np.int32), *(np.searchsorted(keys, own).astype(np.int32) for own, _ in changes)]
        )
        deltas = np.concatenate([np.zeros(0), *(delta for _, delta in changes)])
        # With a wider type here, SciPy would widen the columns too.
        index_type = sp.get_index_dtype(maxval=len(deltas))
        indptr = np.cumsum([0, *(len(own) for own, _ in changes)], dtype=index_type)
        return cls(Addresses.of_keys(keys, n), sp.csr_array((deltas, columns, indptr), shape=(len(changes), len(keys))))

    def moved_by(self, causes: Indices) -> Addresses:
        return self.numbers[np.unique(self.matrix[causes].indices)]
