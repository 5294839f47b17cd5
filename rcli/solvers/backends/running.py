"""Run one solver, so that neither a panic nor an overrun stops rcli."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable

from formats.problem import Problem
from rcli.runtime.workspace import FOREVER, abandon
from rcli.solvers.backends.base import LONGEST_LIMIT, Claim, Options, Solver

# A solver is abandoned after this many times its limit, and this many seconds more.
_OVERRUN = 1.2
_GRACE = 5


def run_solver(solver: Solver, problem: Problem, options: Options, seconds: float) -> Claim:
    """The solver's claim. An exception becomes `failed`, and an overrun `limit`.

    Each run has a new thread. HiGHS needs that: it refuses to run in one where it once had another number of threads.
    """
    if seconds <= 0:
        return Claim("limit")
    if seconds >= LONGEST_LIMIT:
        seconds = math.inf
    claims = []

    def work() -> None:
        try:
            claims.append(solver.run(problem, options, seconds))
        except BaseException as error:  # Clarabel's panics are not Exceptions.
            claims.append(Claim("failed", detail=f"{type(error).__name__}: {error}"))

    return claims[0] if in_thread(work, seconds) else Claim("limit")


def in_thread(work: Callable[[], object], seconds: float) -> bool:
    """Do the work in a new thread, and return whether it ended in time.

    Native code doesn't return for Ctrl-C, but a main thread that only waits does.
    """
    patience = _OVERRUN * seconds + _GRACE if seconds < FOREVER else None
    thread = threading.Thread(target=work, daemon=True)
    with warnings.catch_warnings(action="ignore"):
        try:
            thread.start()
            thread.join(patience)
            return not thread.is_alive()
        finally:
            abandon([thread])
