"""Solve one plan's recourse at one point of the set after another, each from the last basis."""

from __future__ import annotations

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from formats.feasibility import FEASIBILITY
from rcli.recourse.over_set.linear import Stopped, warm_lp
from rcli.recourse.over_set.second_stage import SecondStage
from rcli.solvers.backends.highs import model_status


class Trial(NamedTuple):
    u: Floats
    cost: float  # infinite if there is no recourse
    shortfall: float = 0.0  # the least sum by which the rows are then missed

    @property
    def harm(self) -> tuple[float, float]:
        return self.cost, self.shortfall


class Trials:
    def __init__(self, stage: SecondStage) -> None:
        self._stage = stage
        W, h, H = stage.rows
        self._index = np.arange(len(h), dtype=np.int32)
        self._no_limit = np.full(len(h), np.inf)
        self._transposed = sp.csr_array(H.T)
        self._lp = warm_lp(W, h, stage.d, stage.lower, stage.upper)

    def at(self, u: Floats) -> Trial:
        stage = self._stage
        needed = -stage.rows.h - stage.rows.H @ u
        status = self._run(self._lp, needed)
        if status not in ("kOptimal", "kModelEmpty"):
            if self._run(self._elastic, needed) != "kOptimal":
                raise Stopped("failed", "HiGHS failed on the recourse at a point of the set.")
            missed = np.array(self._elastic.getSolution().col_value[len(stage.d) :])
            if missed.sum() > FEASIBILITY:
                return Trial(u, np.inf, float(missed.sum()))
            # The plan itself is exact only to a tolerance.
            self._lp.clearSolver()
            status = self._run(self._lp, needed - 2 * missed)
            if status in ("kUnbounded", "kUnboundedOrInfeasible"):
                return Trial(u, -np.inf)
            if status != "kOptimal":
                raise Stopped("failed", "HiGHS failed on the recourse at a point of the set.")
        return Trial(u, stage.constant + stage.unit * float(self._lp.getObjectiveValue() + stage.f @ u))

    def slope(self, last: Trial) -> Floats:
        """How the harm of the last trial grows with u."""
        if last.cost == -np.inf:
            return np.zeros(len(last.u))
        if last.shortfall:
            return -(self._transposed @ np.array(self._elastic.getSolution().row_dual))
        return self._stage.f - self._transposed @ np.array(self._lp.getSolution().row_dual)

    def _run(self, lp: Any, needed: Floats) -> str:
        lp.changeRowsBounds(len(needed), self._index, needed, self._no_limit)
        lp.run()
        return model_status(lp)

    @cached_property
    def _elastic(self) -> Any:
        stage = self._stage
        W, h, _ = stage.rows
        costs = np.append(np.zeros(len(stage.d)), np.ones(len(h)))
        lower = np.append(stage.lower, np.zeros(len(h)))
        return warm_lp(sp.hstack([W, sp.eye_array(len(h))]), h, costs, lower, np.append(stage.upper, self._no_limit))
