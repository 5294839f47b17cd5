"""The numbers of a linear model with two stages, for all its scenarios, in natural units and with costs to minimise."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Indices, mask, positions
from formats.exports.addresses import OBJECTIVE_ROW
from formats.natural_units import natural_units
from rcli.recourse.model import RecourseModel
from rcli.recourse.shortfalls import bounds_at, evaluate


class Cells(NamedTuple):
    """Matrices with one pattern. `values` has a row for each scenario."""

    row: Indices
    col: Indices
    values: Floats
    shape: tuple[int, int]

    def stacked(self, chosen: Indices | slice, diagonal: bool = False) -> sp.csr_array:
        """These scenarios' matrices, one below another, or else along the diagonal."""
        values = self.values[chosen]
        height, width = self.shape
        place = np.arange(len(values))[:, None]
        rows = self.row + height * place
        columns = self.col + width * place * diagonal
        shape = (height * len(values), width * len(values) if diagonal else width)
        return sp.csr_array((values.ravel(), (rows.ravel(), columns.ravel())), shape=shape)

    def times(self, x: Floats) -> Floats:
        """By scenario and row."""
        return self.values @ _scatter(x[self.col], self.row, self.shape[0])

    def weighted_by(self, y: Floats) -> Floats:
        """By scenario and column, the sum of the rows. `y` has each scenario's weights."""
        return (self.values * y[:, self.row]) @ _scatter(np.ones(len(self.col)), self.col, self.shape[1])


def _scatter(values: Floats, targets: Indices, count: int) -> sp.csr_array:
    return sp.csr_array((values, targets, np.arange(len(targets) + 1)), shape=(len(targets), count))


def is_two_stage_lp(recourse: RecourseModel) -> bool:
    """Only variables that don't wait may be integers."""
    problem = recourse.moving.nominal
    effects = recourse.moving.effects
    table = problem.constraints
    if effects is None or effects.numbers.is_quadratic.any() or len(problem.quadratic) or problem.sos:
        return False
    is_discrete = problem.variables.semi.any() or problem.variables.integer[recourse.waits].any()
    return bool(table.linear.all() and (table.trigger < 0).all() and not is_discrete)


class TwoStageLP:
    """Scenario s costs c_s·x + q_s·y + constant_s, with row_lower_s ≤ T_s·x + W_s·y ≤ row_upper_s.

    Those rows are the ones that move or hold a y. The others are first_lower ≤ A·x ≤ first_upper.
    """

    def __init__(self, recourse: RecourseModel) -> None:
        assert recourse.scenarios is not None
        problem = recourse.moving.nominal
        waits = recourse.waits
        self._problem = problem
        self._waits = waits
        self._moves = recourse.moving.moves(recourse.scenarios.errors)
        self.count = len(recourse.scenarios)
        m, n = problem.A.shape
        row, col, values = self._all_numbers()

        # A number may be zero in the file and far from 1 in the scenarios, so the units come from the scenarios.
        typical = sp.csr_array((np.abs(values).mean(axis=0), (row, col)), shape=(m + 1, n + 1))
        b = typical[:m, [n]].toarray().ravel()
        units = natural_units(replace(problem, A=typical[:m, :n], b=b, c=typical[[m], :n].toarray().ravel()))
        self.column_units = units.column
        self.cost_unit = units.objective
        values *= np.append(units.column, 1)[col] / np.append(units.row, problem.sense * units.objective)[row]

        def part(rows: Indices, columns: Indices) -> Cells:
            new_row = positions(rows, m + 1)[row]
            new_col = positions(columns, n + 1)[col]
            kept = (new_row >= 0) & (new_col >= 0)
            return Cells(new_row[kept], new_col[kept], values[:, kept], (len(rows), len(columns)))

        def dense(rows: Indices, columns: Indices) -> Floats:
            cells = part(rows, columns)
            table = np.zeros((self.count, len(rows), len(columns)))
            table[:, cells.row, cells.col] = cells.values
            return table.reshape(self.count, -1)

        is_on_y = np.append(waits, False)[col]
        varies = (values != values[0]).any(axis=0)
        is_later = mask(row[is_on_y | varies], m + 1)[:m]
        later = np.flatnonzero(is_later)
        first = np.flatnonzero(~is_later)
        x = np.flatnonzero(~waits)
        y = np.flatnonzero(waits)
        cost_row = np.array([m])
        one = np.array([n])
        self.A = part(first, x).stacked(slice(1))
        self.T = part(later, x)
        self.W = part(later, y)
        self.c = dense(cost_row, x)
        self.q = dense(cost_row, y)
        self.constant = dense(cost_row, one).ravel()
        limits = [side / units.row for side in problem.row_limits()]
        self.first_lower, self.first_upper = (side[first] - dense(first, one)[0] for side in limits)
        self.row_lower, self.row_upper = (side[later] - dense(later, one) for side in limits)

        lower, upper = (bounds_at(problem, self._moves, side) / units.column for side in ("lower", "upper"))
        self.x_lower = lower[:, x].max(axis=0)
        self.x_upper = upper[:, x].min(axis=0)
        self.y_lower = lower[:, y]
        self.y_upper = upper[:, y]
        self.integer = problem.variables.integer[x]

    def _all_numbers(self) -> tuple[Indices, Indices, Floats]:
        """Their rows, columns and values by scenario. The objective is a last row, and the constants a last column."""
        problem = self._problem
        m, n = problem.A.shape
        numbers, change = self._moves
        in_rows = ~numbers.is_bound
        moved_row = np.where(numbers.row == OBJECTIVE_ROW, m, numbers.row)[in_rows]
        moved_col = np.where(numbers.col == CONSTANT, n, numbers.col)[in_rows]
        rows = sp.hstack([problem.A, sp.csr_array(problem.b[:, None])])
        nominal = sp.vstack([rows, sp.csr_array(np.append(problem.c, problem.c0)[None])]).tocoo()
        nominal.sum_duplicates()
        # A cell's key is its place in the table, row by row, so a number that moves meets its nominal value.
        width = n + 1
        keys = np.append(nominal.row.astype(np.int64) * width + nominal.col, moved_row * width + moved_col)
        distinct, place = np.unique(keys, return_inverse=True)
        values = np.zeros((self.count, len(distinct)))
        values[:, place[: nominal.nnz]] = nominal.data
        values[:, place[nominal.nnz :]] += change[:, in_rows]
        return distinct // width, distinct % width, values

    def first_stage(self, plan: Floats) -> Floats:
        """From the user's variables to x."""
        return (plan / self.column_units)[~self._waits]

    def checked(self, x: Floats, y: Floats) -> tuple[Floats, Floats] | None:
        """Each scenario's cost and point in the user's own model. None if one misses a constraint there."""
        points = np.empty((self.count, self._problem.n))
        points[:, ~self._waits] = x
        points[:, self._waits] = y
        points *= self.column_units
        objective, shortfalls = evaluate(self._problem, self._moves, points)
        return None if len(shortfalls) else (self._problem.sense * objective, points)
