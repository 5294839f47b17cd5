"""Solve again for the largest figures, and keep the estimates of the others."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats, Indices
from rcli.runtime.progress import counted
from rcli.runtime.reports import finite
from rcli.solvers.engine import Answer, Engine

MOST_SOLVES = 32  # for the items, and as many for the constraints
# Of the objective. A solver's tolerance can give a figure of zero the wrong sign.
_ROUNDING = 1e-13
_TOLERANCE = 1e-7

Trial = Callable[[int, Engine], Answer | None]  # solves one variant; None if rcli refuses it


class Figure(NamedTuple):
    value: float | None
    estimated: bool = False
    status: str | None = None  # with `objective`, of the variant's solve
    objective: float | None = None


def figures(
    title: str, wanted: Indices, estimates: Floats, trial: Trial, base: Answer, sign: float, engine: Engine
) -> dict[int, Figure]:
    """For each of the `wanted` variants, sign·(its optimum − the base's). Those without an estimate go first."""
    found = {k: Figure(finite(float(estimates[k])), bool(np.isfinite(estimates[k]))) for k in wanted.tolist()}
    urgency = np.where(np.isnan(estimates), np.inf, np.abs(estimates))[wanted]
    for k in counted(title, wanted[np.argsort(-urgency, kind="stable")][:MOST_SOLVES].tolist()):
        if engine.seconds <= 0:
            break
        answer = trial(k, engine)
        if answer is None:
            found[k] = Figure(None)
        elif answer.status == "optimal":
            found[k] = Figure(_difference(answer, base, sign), False, answer.status, answer.objective)
        elif answer.status in ("infeasible", "unbounded"):
            found[k] = Figure(None, False, answer.status)
        else:
            found[k] = found[k]._replace(status=answer.status)
    return found


def _difference(answer: Answer, base: Answer, sign: float) -> float | None:
    if base.status != "optimal" or base.objective is None or answer.objective is None:
        return None
    difference = sign * (answer.objective - base.objective)
    size = abs(base.objective)
    return 0.0 if -_TOLERANCE * size <= difference <= _ROUNDING * size else difference
