"""No test in this folder rests on the real clock."""

import math
import time

import pytest

from rcli.solvers.backends.running import run_solver
from rcli.solvers.checks import judge

YEAR = 365 * 24 * 3600.0


class Clock:
    """It stands still until it jumps past every deadline."""

    def __init__(self):
        self.restart()

    def restart(self, jump_after=math.inf):
        """Go back to zero, to jump after this many readings."""
        self.readings = 0
        self.jump_after = jump_after

    def jump(self):
        self.jump_after = 0

    def __call__(self):
        self.readings += 1
        return 10 * YEAR if self.readings > self.jump_after else 0.0


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """Our clock is a fake. Solvers have their own, so any time that is left to one becomes a year at least."""

    def unhurried(solver, problem, options, seconds):
        return run_solver(solver, problem, options, max(seconds, YEAR) if seconds > 0 else seconds)

    fake = Clock()
    monkeypatch.setattr(time, "monotonic", fake)
    monkeypatch.setattr(judge, "run_solver", unhurried)
    return fake
