"""Solve every scenario's recourse, in block-diagonal LPs that stay loaded. A call for each would cost far more."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from rcli.recourse.bracket import Stuck
from rcli.recourse.highs_calls import add_columns, add_ranges, run, set_row_limits
from rcli.recourse.two_stage_lp import TwoStageLP
from rcli.solvers.backends.highs import TIGHT_LP, empty
from rcli.solvers.engine import Engine

_BLOCK_ROWS = 1500  # A pivot costs more in a larger block, and smaller blocks need more calls.
# The rows are held less tightly than in a master, so a plan at the edge of a scenario's feasible set passes.
_OPTIONS = TIGHT_LP | {
    "primal_feasibility_tolerance": 1e-8,
    "presolve": "off",
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which needs no set-up at a warm start
}


class Responses(NamedTuple):
    """By scenario. The costs, y and the slopes mean nothing unless `is_met`."""

    is_met: bool
    shortfall: Floats  # the least sum by which its rows are missed
    costs: Floats
    y: Floats
    slopes: Floats  # a subgradient of its cost in x


class Blocks:
    def __init__(self, lp: TwoStageLP, engine: Engine) -> None:
        if (lp.y_lower > lp.y_upper).any() or (lp.x_lower > lp.x_upper).any():
            raise Stuck
        self._lp = lp
        size = max(_BLOCK_ROWS // max(lp.W.shape[0], 1), 1)
        self._blocks = [_Block(lp, slice(first, first + size), engine) for first in range(0, lp.count, size)]

    def respond(self, x: Floats) -> Responses:
        lp = self._lp
        used = lp.T.times(x)
        lower = lp.row_lower - used
        upper = lp.row_upper - used
        y = np.zeros(lp.q.shape)
        duals = np.zeros(lower.shape)
        shortfall = np.zeros(lp.count)
        is_met = True
        for block in self._blocks:
            own = block.scenarios
            if solution := block.solve(lower[own], upper[own]):
                y[own] = np.reshape(solution.col_value, y[own].shape)
                duals[own] = np.reshape(solution.row_dual, duals[own].shape)
            else:
                is_met = False
                shortfall[own] = block.shortfalls(lower[own], upper[own])
        y = np.clip(y, lp.y_lower, lp.y_upper)
        costs = lp.c @ x + (lp.q * y).sum(axis=1) + lp.constant
        return Responses(is_met, shortfall, costs, y, lp.c - lp.T.weighted_by(duals))


class _Block:
    def __init__(self, lp: TwoStageLP, scenarios: slice, engine: Engine) -> None:
        self._lp = lp
        self._engine = engine
        self.scenarios = scenarios

    def _loaded(self, is_elastic: bool) -> Any:
        lp = self._lp
        own = self.scenarios
        W = lp.W.stacked(own, diagonal=True)
        count = W.shape[0]
        highs = empty(_OPTIONS)
        add_columns(highs, lp.q[own].ravel() * (not is_elastic), lp.y_lower[own].ravel(), lp.y_upper[own].ravel())
        if is_elastic:
            add_columns(highs, np.ones(2 * count), np.zeros(2 * count), np.full(2 * count, np.inf))
            W = sp.hstack([W, sp.eye_array(count), -sp.eye_array(count)], format="csr")
        add_ranges(highs, W, lp.row_lower[own].ravel(), lp.row_upper[own].ravel())
        return highs

    @cached_property
    def _exact(self) -> Any:
        return self._loaded(is_elastic=False)

    @cached_property
    def _elastic(self) -> Any:
        return self._loaded(is_elastic=True)

    def _run(self, highs: Any, lower: Floats, upper: Floats) -> str:
        set_row_limits(highs, lower.ravel(), upper.ravel())
        return run(highs, self._engine)

    def solve(self, lower: Floats, upper: Floats) -> Any:
        """HiGHS's solution for these limits of the rows, or None if some scenario has no recourse."""
        status = self._run(self._exact, lower, upper)
        if status not in ("kOptimal", "kInfeasible"):
            raise Stuck
        return self._exact.getSolution() if status == "kOptimal" else None

    def shortfalls(self, lower: Floats, upper: Floats) -> Floats:
        if self._run(self._elastic, lower, upper) != "kOptimal":
            raise Stuck
        # The last columns are the slacks: one that raises each row, and then one that lowers each.
        slacks = np.array(self._elastic.getSolution().col_value)[-2 * lower.size :]
        return slacks.reshape(2, *lower.shape).sum(axis=(0, 2))
