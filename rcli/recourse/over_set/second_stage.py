"""What is left to decide once the plan is fixed, in natural units."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices
from formats.exports.addresses import BOUND_ROWS, OBJECTIVE_ROW, Effects
from formats.natural_units import Units, natural_units
from formats.problem import Problem
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_set.polytope import Polytope

_ROW_SIZES = (0.1, 1e3)  # A row is divided by the size of its terms, kept within these multiples of its unit.


class Rows(NamedTuple):
    """W·y + h + H·u ≥ 0"""

    W: sp.csr_array
    h: Floats
    H: sp.csr_array

    def where(self, chosen: Flags) -> Rows:
        index = np.flatnonzero(chosen)
        return Rows(self.W[index], self.h[index], self.H[index])


@dataclass(frozen=True, eq=False)
class SecondStage:
    """Minimise unit·(d·y + f·u) + constant, which is the whole objective as a cost."""

    rows: Rows
    plan_rows: Rows  # those that move and hold no y
    lower: Floats
    upper: Floats
    d: Floats
    f: Floats
    constant: float
    unit: float

    def harmful_ways(self) -> tuple[Flags, Flags]:
        """Which u can do harm by rising, and which by falling."""
        H = self.rows.H
        return ((H < 0).sum(axis=0) > 0) | (self.f > 0), ((H > 0).sum(axis=0) > 0) | (self.f < 0)


class SecondStages:
    """The part that all plans share. Its places are the rows, the variables twice for their bounds, and the cost."""

    def __init__(self, recourse: RecourseModel, polytope: Polytope) -> None:
        effects = recourse.moving.effects
        assert effects is not None
        problem = recourse.moving.nominal
        self._problem = problem
        self._waits = recourse.waits
        self._numbers = numbers = effects.numbers
        self._moves = sp.csr_array(effects.matrix.T @ polytope.spread)  # by number and u
        self.units = units = _units_with_errors(problem, effects, abs(self._moves).sum(axis=1))

        m = len(problem.b)
        n = problem.n
        is_lower = numbers.row == BOUND_ROWS["lower"]
        is_upper = numbers.row == BOUND_ROWS["upper"]
        row: Indices = np.where(numbers.row == OBJECTIVE_ROW, m + 2 * n, numbers.row)
        self._place: Indices = np.where(numbers.is_bound, m + n * is_upper + numbers.col, row)
        # A bound that moves becomes a row.
        self._lower = problem.variables.lower.copy()
        self._upper = problem.variables.upper.copy()
        self._lower[numbers.col[is_lower]] = -np.inf
        self._upper[numbers.col[is_upper]] = np.inf
        low, high = (limit[problem.row_owner] for limit in problem.row_limits())
        absent = np.full(n, np.inf)
        self._low = np.concatenate([low, np.where(np.isinf(self._lower), problem.variables.lower, -np.inf), -absent])
        self._high = np.concatenate([high, absent, np.where(np.isinf(self._upper), problem.variables.upper, np.inf)])
        self._A = sp.vstack([problem.A, sp.eye_array(n), sp.eye_array(n)], format="csr")
        self._row_units = np.concatenate([units.row, units.column, units.column])

    def at(self, plan: Floats) -> SecondStage:
        problem = self._problem
        waits = self._waits
        x = np.where(waits, 0, plan)
        slopes = self._slopes(x)
        H = slopes[:-1]
        value = np.concatenate([problem.row_values(x), x, x])
        column = self.units.column[waits]
        W = sp.csr_array(self._A[:, waits] @ sp.diags_array(column))
        reach = abs(H).sum(axis=1)
        matters = (abs(W).sum(axis=1) > 0) | np.isin(np.arange(len(value)), self._place)

        # Integers are exact, so a big M that cancels adds nothing to a row's size.
        whole = x * problem.variables.integer
        constants = self._A @ whole + np.pad(problem.b, (0, 2 * problem.n))
        size = abs(self._A) @ np.abs(x - whole) + np.abs(constants) + reach
        scale = self._row_units * np.clip(size / self._row_units, *_ROW_SIZES)
        above = np.flatnonzero(matters & np.isfinite(self._low))
        below = np.flatnonzero(matters & np.isfinite(self._high))
        index = np.append(above, below)
        factor = np.append(1 / scale[above], -1 / scale[below])
        pick = sp.csr_array((factor, (np.arange(len(index)), index)), shape=(len(index), len(value)))
        rows = Rows(pick @ W, factor * (value[index] - np.append(self._low[above], self._high[below])), pick @ H)
        holds_y = abs(rows.W).sum(axis=1) > 0
        to_cost = problem.sense / self.units.objective
        return SecondStage(
            rows=rows.where(holds_y),
            plan_rows=rows.where(~holds_y),
            lower=self._lower[waits] / column,
            upper=self._upper[waits] / column,
            d=to_cost * problem.c[waits] * column,
            f=to_cost * slopes[[-1]].toarray()[0],
            constant=problem.sense * problem.objective_value(x),
            unit=self.units.objective,
        )

    def _slopes(self, x: Floats) -> sp.csr_array:
        """By place and u. A bound that rises acts like a variable that falls."""
        numbers = self._numbers
        with_one = np.append(x, 1)
        weight = np.where(numbers.is_bound, -1, with_one[numbers.col] * with_one[numbers.partner])
        shape = self._A.shape[0] + 1, len(numbers)
        return sp.csr_array((weight, (self._place, np.arange(len(numbers)))), shape=shape) @ self._moves


def _units_with_errors(problem: Problem, effects: Effects, reach: Floats) -> Units:
    """The natural units with each number at its largest, since a number that moves may be zero in the model."""
    numbers = effects.numbers
    linear = ~numbers.is_bound & ~numbers.is_quadratic
    m = len(problem.b)
    row = np.where(numbers.row == OBJECTIVE_ROW, m, numbers.row)[linear]
    col = np.where(numbers.col == CONSTANT, problem.n, numbers.col)[linear]
    moved = sp.csr_array((reach[linear], (row, col)), shape=(m + 1, problem.n + 1))
    A = abs(problem.A) + moved[:m, :-1]
    b = np.abs(problem.b) + moved[:m, [problem.n]].toarray()[:, 0]
    c = np.abs(problem.c) + moved[[m], :-1].toarray()[0]
    bounds = {}
    for side, outward in (("lower", -1), ("upper", 1)):
        own = numbers.row == BOUND_ROWS[side]
        bounds[side] = getattr(problem.variables, side).copy()
        bounds[side][numbers.col[own]] = outward * (np.abs(bounds[side][numbers.col[own]]) + reach[own])
    return natural_units(replace(problem, A=A, b=b, c=c, variables=replace(problem.variables, **bounds)))
