"""An LP or MILP that stays in HiGHS while its numbers change, so that each solve starts from the last basis."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from formats.arrays import Flags, Floats, Indices
from formats.natural_units import Units, in_units
from formats.problem import Problem
from rcli.solvers.backends.highs import TIGHT_LP, loaded_in_this_thread


@dataclass(frozen=True, eq=False)
class Variants:
    """Problems that differ from one in a few numbers. Each table of values has a row for each variant."""

    rows: Indices
    constants: Floats
    cost_columns: Indices
    costs: Floats
    bound_columns: Indices
    lower: Floats
    upper: Floats
    cell_rows: Indices
    cell_columns: Indices
    cells: Floats

    def __getitem__(self, chosen: Indices) -> Self:
        tables = ("constants", "costs", "lower", "upper", "cells")
        return replace(self, **{name: getattr(self, name)[chosen] for name in tables})


class WarmLP:
    """It works in the given units, and takes and returns the problem's own."""

    def __init__(self, problem: Problem, units: Units) -> None:
        self._units = units
        self._sense = problem.sense
        scaled = in_units(problem, units)
        self._row_lower, self._row_upper = scaled.row_limits()
        self._highs = loaded_in_this_thread(replace(scaled, c=problem.sense * scaled.c, c0=0.0), TIGHT_LP)

    def solve_each(self, variants: Variants) -> tuple[Flags, Floats]:
        """Which variants have an optimum, and those points. The result doesn't depend on earlier calls."""
        import highspy

        highs = self._highs
        count = len(variants.constants)
        updates = self._updates(variants)
        solved = np.zeros(count, bool)
        points = np.zeros((count, len(self._units.column)))
        optimal = highspy.HighsModelStatus.kOptimal
        highs.clearSolver()
        for k in range(count):
            for update in updates:
                update(k)
            highs.run()
            if highs.getModelStatus() == optimal:
                solved[k] = True
                points[k] = highs.getSolution().col_value
        return solved, points * self._units.column

    def _updates(self, variants: Variants) -> list[Callable[[int], object]]:
        """For each kind of number that varies, a function that loads those of variant k."""
        highs = self._highs
        units = self._units
        rows = variants.rows.astype(np.int32)
        constants = variants.constants / units.row[rows]
        row_lower = np.ascontiguousarray(self._row_lower[rows] - constants)
        row_upper = np.ascontiguousarray(self._row_upper[rows] - constants)
        priced = variants.cost_columns.astype(np.int32)
        costs = np.ascontiguousarray(variants.costs * (self._sense * units.column[priced] / units.objective))
        bounded = variants.bound_columns.astype(np.int32)
        lower = np.ascontiguousarray(variants.lower / units.column[bounded])
        upper = np.ascontiguousarray(variants.upper / units.column[bounded])
        places = list(zip(variants.cell_rows.tolist(), variants.cell_columns.tolist(), strict=True))
        cells = variants.cells * (units.column[variants.cell_columns] / units.row[variants.cell_rows])

        def load_cells(k: int) -> None:
            for (row, column), value in zip(places, cells[k].tolist(), strict=True):
                highs.changeCoeff(row, column, value)

        updates: list[tuple[int, Callable[[int], object]]] = [
            (len(rows), lambda k: highs.changeRowsBounds(len(rows), rows, row_lower[k], row_upper[k])),
            (len(priced), lambda k: highs.changeColsCost(len(priced), priced, costs[k])),
            (len(bounded), lambda k: highs.changeColsBounds(len(bounded), bounded, lower[k], upper[k])),
            (len(places), load_cells),
        ]
        return [update for count, update in updates if count]
