"""The optimum over a set, or the best safe plan when the work is cut short."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import monotonic

import numpy as np

from formats.errors import InputError
from rcli.recourse.model import Found, RecourseModel
from rcli.recourse.over_set.generation import Generation
from rcli.recourse.over_set.linear import Stopped
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.refusals import refuse_unsupported
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine

METHOD = "column-and-constraint generation"
_PATIENCE = 5.0  # seconds, after which a safe plan is worth a detour
_START_SECONDS = 2.0
_SHARE_OF_LIMIT = 0.2  # Neither of those is more than this share of the time limit.

Start = Callable[[Engine], Answer]


def solve_over_set(recourse: RecourseModel, engine: Engine, start: Start | None = None) -> Found:
    """`start` gives a plan that is safe on the whole set, with a value that it guarantees. It serves as a fallback."""
    refuse_unsupported(recourse)
    generation = Generation(recourse, Polytope.of(recourse.model), engine)
    fallback = _Fallback(start, engine)
    message = ""
    try:
        status = generation.run(fallback.is_due)
    except Stopped as stop:
        status = stop.status
        message = str(stop)
    except KeyboardInterrupt:
        status = "limit"
        message = "The search was interrupted."

    answer = Answer(status, message=message)
    if status not in ("infeasible", "unbounded"):
        sense = recourse.moving.nominal.sense
        best = generation.best
        safe = fallback.answer
        is_better = safe.objective is not None and sense * safe.objective < generation.upper
        if status != "optimal" and safe.x is not None and is_better:
            best = replace(safe, x=np.where(recourse.waits, 0, safe.x))
        bound = sense * min(generation.lower, generation.upper) if generation.lower > -math.inf else None
        answer = replace(best, status=status, message=message, bound=bound)
    worst_cases = generation.scenarios(generation.points_of_bound or None) if generation.points else None
    return Found(answer, METHOD, generation.rounds, worst_cases)


class _Fallback:
    """A run that ends quickly needs no safe plan on the way, so it doesn't pay for one."""

    def __init__(self, start: Start | None, engine: Engine) -> None:
        self._start = start
        self._engine = engine
        share = _SHARE_OF_LIMIT * engine.seconds
        self._seconds = min(_START_SECONDS, share)
        self._due = monotonic() + min(_PATIENCE, share)
        self._is_short = share < _PATIENCE  # Then one master problem may take all the time.
        self.answer = Answer("limit")

    def is_due(self) -> bool:
        """Whether a safe plan is wanted by now. If so, the start is tried, once."""
        is_due = monotonic() >= self._due
        if self._start and (is_due or self._is_short):
            start = self._start
            self._start = None
            announce("Looking for a safe plan to fall back on")
            with suppress(InputError):  # Affine rules refuse some models that have a free recourse.
                self.answer = start(self._engine.within(self._seconds))
        return is_due
