"""Run one solver, so that neither a panic nor an overrun stops rcli."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable

from formats.problem import Problem
from rcli.runtime.workspace import FOREVER, abandon
from rcli.solvers.backends.base import Claim, Options, Solver

_ENDLESS = 1e9  # seconds, or 30 years; solvers refuse or overflow on much longer limits


def run_solver(solver: Solver, problem: Problem, options: Options, seconds: float) -> Claim:
    if seconds <= 0:
        return Claim("limit")
    if seconds >= _ENDLESS:
        seconds = math.inf
    claims = []

    def work() -> None:
        try:
            claims.append(solver.run(problem, options, seconds))
        except BaseException as error:  # Clarabel's panics are not Exceptions.
            claims.append(Claim("failed", detail=f"{type(error).__name__}: {error}"))

    return claims[0] if in_thread(work, seconds) else Claim("limit")


def in_thread(work: Callable[[], object], seconds: float) -> bool:
    """Whether it ended in time. Native code doesn't return for Ctrl-C, but a main thread that only waits does."""
    thread = threading.Thread(target=work, daemon=True)
    with warnings.catch_warnings(action="ignore"):
        try:
            thread.start()
            thread.join(1.2 * seconds + 5 if seconds < FOREVER else None)
            return not thread.is_alive()
        finally:
            abandon([thread])
