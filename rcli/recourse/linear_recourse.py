"""Optimise the free variables of many samples in one LP, which holds only those variables and their rows."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, mask, positions
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.exports.addresses import OBJECTIVE_ROW, Addresses
from formats.natural_units import Units, natural_units
from formats.problem import Problem, Quadratic
from rcli.model.moving import Moves
from rcli.recourse.elastic import Elastic, constraints_with, elastic
from rcli.recourse.shortfalls import bounds_at, summed_by_row
from rcli.solvers.engine import Engine
from rcli.solvers.warm import Variants, WarmLP


def allows_highs(engine: Engine) -> bool:
    """Whether the user's choice of solver leaves room for direct calls to HiGHS."""
    return engine.solver.lower() in ("auto", "highs")


def _rows_of_the_recourse(problem: Problem, numbers: Addresses, free: Flags) -> Flags:
    """The constraints that hold a free variable, if only by a coefficient that is zero until it moves."""
    on_free = np.append(free, False)[numbers.col] & (numbers.row >= 0)
    holds = constraints_with(problem, free) | mask(numbers[on_free].constraints(problem), len(problem.constraints))
    return holds & (problem.constraints.kind != Kind.FREE)


def is_linear(problem: Problem, numbers: Addresses, free: Flags) -> bool:
    """Whether the free variables make an LP or a MILP, once the others are fixed. `numbers` are those that move."""
    table = problem.constraints[_rows_of_the_recourse(problem, numbers, free)]
    products = Addresses.join([Addresses.of_quadratic(problem), numbers[numbers.is_quadratic]])
    is_special = problem.variables.semi[free].any() or any(free[members.columns].any() for members in problem.sos)
    is_squared = (free[products.col] | free[products.partner]).any()
    return bool(table.linear.all() and (table.trigger < 0).all() and not is_special and not is_squared)


class LinearRecourse:
    def __init__(self, problem: Problem, numbers: Addresses, free: Flags, uncertain: Flags) -> None:
        self._problem = problem
        self._free = free
        constraints = np.flatnonzero(_rows_of_the_recourse(problem, numbers, free))
        self._uncertain = uncertain[constraints]
        self._rows = problem.start[constraints]
        rest = keep_constraints(replace(problem, quadratic=Quadratic(), sos=(), matrix_variables=()), constraints)
        self._on_fixed = rest.A[:, ~free]
        self._rest = replace(rest, variables=rest.variables[free], A=rest.A[:, free], c=rest.c[free])
        units = natural_units(problem)
        self._units = Units(units.column[free], units.row[self._rows], units.objective)
        self._rest.memo["units"] = self._units
        self._lp = WarmLP(self._rest, self._units)

    def solve(self, points: Floats, moves: Moves) -> tuple[Flags, Flags, Floats]:
        """For each sample: whether it was solved, whether its rows had to give way, and its free variables."""
        variants = self._variants(points, moves)
        solved, values = self._lp.solve_each(variants)
        widened = ~solved
        if widened.any():
            solved[widened], values[widened] = self._with_least_shortfall(variants[np.flatnonzero(widened)])
        integer = self._rest.variables.integer
        values[:, integer] = values[:, integer].round()
        return solved, widened, values

    @cached_property
    def _elastic(self) -> tuple[Elastic, WarmLP]:
        loose = elastic(self._rest, self._uncertain)
        columns = np.append(self._units.column, np.ones(loose.problem.n - self._rest.n))
        return loose, WarmLP(loose.problem, Units(columns, self._units.row, 1.0))

    def _with_least_shortfall(self, variants: Variants) -> tuple[Flags, Floats]:
        loose, lp = self._elastic
        found, least = lp.solve_each(replace(variants, cost_columns=variants.rows[:0], costs=variants.costs[:, :0]))
        constants = variants.constants + loose.added(least.T).T
        solved, values = self._lp.solve_each(replace(variants, constants=constants))
        return found & solved, values

    def _variants(self, points: Floats, moves: Moves) -> Variants:
        """All that the fixed variables and the errors add to a row joins its constant."""
        problem = self._problem
        free = self._free
        numbers, change = moves
        fixed = points * ~free
        added = summed_by_row(problem, numbers, change, fixed)
        if len(problem.quadratic):
            added += summed_by_row(problem, Addresses.of_quadratic(problem), problem.quadratic.value, fixed)
        constants = self._rest.b + points[:, ~free] @ self._on_fixed.T + added[:, self._rows]

        column = positions(np.flatnonzero(free), problem.n)[numbers.col]
        on_free = (numbers.col != CONSTANT) & (column >= 0)
        costs = on_free & (numbers.row == OBJECTIVE_ROW)
        row = positions(self._rows, len(problem.b))[np.maximum(numbers.row, 0)] if len(problem.b) else numbers.row
        cells = on_free & (numbers.row >= 0) & (row >= 0)
        bounded = np.unique(numbers.col[on_free & numbers.is_bound])
        upper = bounds_at(problem, moves, "upper")[:, bounded]
        return Variants(
            rows=np.arange(len(self._rows)),
            constants=constants,
            cost_columns=column[costs],
            costs=numbers[costs].values(problem) + change[:, costs],
            bound_columns=positions(np.flatnonzero(free), problem.n)[bounded],
            lower=np.minimum(bounds_at(problem, moves, "lower")[:, bounded], upper),
            upper=upper,
            cell_rows=row[cells],
            cell_columns=column[cells],
            cells=numbers[cells].values(problem) + change[:, cells],
        )
