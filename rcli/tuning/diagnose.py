"""Explain an infeasible counterpart: which constraints conflict, and how much of the protection can be had."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from formats.problem import Problem
from rcli.common.progress import announce
from rcli.common.reports import Report
from rcli.counterpart.build import build_counterpart
from rcli.counterpart.result import Counterpart
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.prepare import relaxed, without_objective

_SMALLEST_FRACTION = 1e-4
_PRECISION = 0.02  # of the fraction, relative
_SHARE = 1e-3  # of the largest weight in the certificate; interior-point solvers leave a trace on every constraint


def diagnose(counterpart: Counterpart, answer: Answer, nominal: Answer, engine: Engine) -> Report:
    if nominal.status == "infeasible":
        return {"nominal_feasible": False, "conflicts": [], "feasible_fraction": None}
    feasible = True if nominal.x is not None or nominal.status == "unbounded" else None
    low, high, problem = 0.0, 1.0, counterpart.problem
    while high - low > _PRECISION * high and high > _SMALLEST_FRACTION and engine.seconds > 0:
        fraction = (low + high) / 2 if low else high / 3
        announce(f"Infeasible; trying {fraction:.1%} of the protection")
        shrunk = build_counterpart(counterpart.model.shrunk(fraction), counterpart.protection).problem
        trial = engine.solve(without_objective(shrunk))
        if trial.x is not None:
            low = fraction
        else:
            high = fraction
            # Nearer the edge, fewer constraints take part in the proof.
            if trial.conflict is not None:
                answer, problem = trial, shrunk
    shares = answer.conflict if answer.conflict is not None else engine.solve(relaxed(problem)).conflict
    return {
        "nominal_feasible": feasible,
        "conflicts": [] if shares is None else _conflicts(counterpart, problem, shares),
        "feasible_fraction": low if low or (feasible and high <= _SMALLEST_FRACTION) else None,
    }


def _conflicts(counterpart: Counterpart, problem: Problem, shares: Array) -> list[str]:
    """The uncertain constraints with weight in the certificate, heaviest first."""
    uncertainty, origin = counterpart.uncertainty, problem.constraints.origin
    weights = np.bincount(origin + 1, shares, len(uncertainty.nominal.constraints) + 2)[1:]
    weights = weights[counterpart.model.problem.constraints.origin[counterpart.model.constraint]]
    order = np.argsort(-weights, kind="stable")
    return [
        name.decode() for name in uncertainty.targets.names[order[weights[order] > _SHARE * weights.max(initial=0)]]
    ]
