"""Keep a robust LP in HiGHS, with its basis and its cuts, from one size of the sets to the next."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np

from rcli.counterpart.robust import RobustCounterpart
from rcli.reductions.conic import ConicModel
from rcli.solvers.backends.base import features
from rcli.solvers.engine import Answer, Engine, crossed_bounds
from rcli.solving.cutting_planes.row_cuts import RowCuts

SMALLEST_FOR_CUTS = 1000  # nonzeros; below that the counterpart takes no time either
_DENSEST = 10  # terms of directions for each nonzero; the cuts of a large covariance would be many and dense
_PATIENCE = 30  # The cuts get this many times the nominal solve,
_GRACE = 5  # and this many seconds more,
_SHARE_OF_THE_TIME = 0.7  # but leave the counterpart some of the time limit.


class WarmStart:
    """Its methods return None for a counterpart that cutting planes don't suit."""

    def __init__(self) -> None:
        self._conic: ConicModel | None = None
        self._cuts: RowCuts | None = None
        self._nominal_seconds = 0.0

    def nominal(self, counterpart: RobustCounterpart, engine: Engine) -> Answer | None:
        cuts = self._loaded(counterpart, engine)
        return replace(cuts.nominal) if cuts else None

    def solve(self, counterpart: RobustCounterpart, engine: Engine) -> Answer | None:
        cuts = self._loaded(counterpart, engine)
        if cuts is None:
            return None
        seconds = min(_PATIENCE * self._nominal_seconds + _GRACE, _SHARE_OF_THE_TIME * engine.seconds)
        with np.errstate(all="ignore"):
            answer = cuts.solve(counterpart.protection.balls, time.monotonic() + seconds)
        if answer.status not in ("optimal", "infeasible"):
            self._cuts = None
        return answer

    def _loaded(self, counterpart: RobustCounterpart, engine: Engine) -> RowCuts | None:
        if not _suits(counterpart, engine):
            return None
        if counterpart.conic is not self._conic:
            started = time.monotonic()
            self._conic = counterpart.conic
            self._cuts = _solved_nominally(counterpart.conic, engine)
            self._nominal_seconds = time.monotonic() - started
        return self._cuts


def _suits(counterpart: RobustCounterpart, engine: Engine) -> bool:
    problem = counterpart.conic.problem
    if engine.solver.lower() != "auto" or counterpart.reductions:
        return False
    plain_lp = not features(problem) and not problem.variables.semi.any() and not crossed_bounds(problem)
    sparse = len(counterpart.conic.general) <= _DENSEST * problem.A.nnz
    return plain_lp and sparse and problem.A.nnz >= SMALLEST_FOR_CUTS


def _solved_nominally(conic: ConicModel, engine: Engine) -> RowCuts | None:
    try:
        with np.errstate(all="ignore"):
            cuts = RowCuts(conic, engine.deadline)
    except ValueError:  # HiGHS refuses a huge coefficient, which the engine would scale away.
        return None
    return cuts if cuts.nominal.status in ("optimal", "infeasible") else None
