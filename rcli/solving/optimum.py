"""The ways to a counterpart's optimum. They differ only in speed."""

from __future__ import annotations

import time
from contextlib import suppress
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.result import Counterpart
from rcli.reductions.conic import ConicModel
from rcli.solvers.backends.base import features
from rcli.solvers.engine import Answer, Engine, crossed_bounds
from rcli.solvers.merged_cones.solve import solve_merged
from rcli.solving.cutting_planes.row_cuts import RowCuts
from rcli.solving.decision_rules import solve_rules

SMALLEST_FOR_CUTS = 1000  # nonzeros; below that the counterpart takes no time either
_DENSEST = 10  # terms of directions for each nonzero; the cuts of a large covariance would be many and dense
_PATIENCE = 30
_GRACE = 5  # The cuts get this many times the nominal solve, and this many seconds more.

_started: WeakKeyDictionary[ConicModel, tuple[RowCuts, float] | None] = WeakKeyDictionary()


def _suits_cuts(counterpart: Counterpart, engine: Engine) -> bool:
    problem = counterpart.model.problem
    uncertainty = counterpart.uncertainty
    plain = not features(problem) and not problem.variables.semi.any() and not crossed_bounds(problem)
    uneven = uncertainty.rules or uncertainty.limited.any() or uncertainty.scenario_count.any()
    large = problem.A.nnz >= SMALLEST_FOR_CUTS
    sparse = len(counterpart.model.general) <= _DENSEST * problem.A.nnz
    return engine.solver.lower() == "auto" and plain and large and sparse and not uneven


def _cuts(counterpart: Counterpart, engine: Engine) -> tuple[RowCuts, float] | None:
    """The model's LP in HiGHS, with the seconds that its nominal solve took."""
    model = counterpart.model
    if not _suits_cuts(counterpart, engine):
        return None
    if model not in _started:
        started = time.monotonic()
        _started[model] = None
        with suppress(ValueError):  # HiGHS refuses a huge coefficient, which the engine would scale away.
            cuts = RowCuts(model, engine.deadline)
            if cuts.nominal.status in ("optimal", "infeasible"):
                _started[model] = cuts, time.monotonic() - started
    return _started[model]


def solve_nominal(counterpart: Counterpart, engine: Engine) -> Answer:
    with np.errstate(all="ignore"):
        found = _cuts(counterpart, engine)
    if found:
        return replace(found[0].nominal)
    return engine.solve(counterpart.uncertainty.original)


def solve_counterpart(counterpart: Counterpart, engine: Engine) -> Answer:
    """Its point starts with the variables of `counterpart.model.problem`, and may have no others."""
    if counterpart.uncertainty.rules:
        return solve_rules(counterpart, engine)
    bound = None
    with np.errstate(all="ignore"):
        if found := _cuts(counterpart, engine):
            cuts, seconds = found
            allowed = min(_PATIENCE * seconds + _GRACE, 0.7 * engine.seconds)
            answer = cuts.solve(counterpart.protection.balls, time.monotonic() + allowed)
            if answer.status in ("optimal", "infeasible"):
                return answer
            _started[counterpart.model] = None
            bound = answer.bound
        scaled = (counterpart.protection.form == every_form().index(SCALED)).any()
        if scaled and (merged := solve_merged(counterpart.problem, engine)):
            return merged
    answer = engine.solve(counterpart.problem)
    return answer if bound is None else replace(answer, bound=bound)
