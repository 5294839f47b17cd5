"""What the decompositions over scenarios share: two bounds that close in on the optimum, and how a run ends."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from formats import feasibility
from formats.arrays import Floats
from rcli.recourse.linear_recourse import allows_highs
from rcli.recourse.model import Found, RecourseModel
from rcli.runtime.progress import announce
from rcli.solvers.answer import OUT_OF_TIME, Answer
from rcli.solvers.engine import Engine

GAP = 1e-7
_ROUNDING = 1e-12  # of the objective's terms, for an optimum in which they cancel
# Below either size, the extensive form is quicker. See benchmarks/scenarios.py.
_FEWEST_SCENARIOS = 100
_FEWEST_NONZEROS = 8000


class Stuck(Exception):
    """The method can't finish, so the extensive form must decide."""


class OutOfTime(Exception):
    """The engine's time limit has passed."""


def is_worth_decomposing(recourse: RecourseModel, engine: Engine) -> bool:
    """Both methods run on HiGHS, so a user's choice of another solver rules them out."""
    if not allows_highs(engine) or recourse.scenarios is None:
        return False
    count = len(recourse.scenarios)
    is_large = count >= _FEWEST_SCENARIOS and count * recourse.moving.nominal.A.nnz >= _FEWEST_NONZEROS
    return is_large and recourse.has_two_stages and bool(recourse.waits.any())


class Bracket:
    """The best plan that holds in all scenarios, and a bound. Both values are costs, whatever the user's sense."""

    def __init__(self, recourse: RecourseModel, engine: Engine, method: str) -> None:
        self._problem = recourse.moving.nominal
        self._waits = recourse.waits
        self._engine = engine
        self._method = method
        self._best = Answer("limit", "highs")  # replaced whole, so that Ctrl-C can't part a plan from its value
        self._rounding = 0.0
        self.lower = -math.inf
        self.rounds = 0

    @property
    def upper(self) -> float:
        return math.inf if self._best.objective is None else self._problem.sense * self._best.objective

    def tolerance(self, cost: float) -> float:
        """A large constant in the objective doesn't widen it."""
        constant = self._problem.sense * self._problem.c0
        return GAP * min(abs(cost), abs(cost - constant)) + self._rounding

    @property
    def is_closed(self) -> bool:
        return math.isfinite(self.upper) and self.upper - self.lower <= self.tolerance(self.upper)

    def offer(self, cost: float, points: Floats) -> None:
        """`points` have one plan, and a checked recourse for each of some scenarios."""
        if cost >= self.upper:
            return
        problem = self._problem
        sizes = np.abs(points).mean(axis=0)
        self._rounding = _ROUNDING * float(np.abs(problem.c) @ sizes + abs(problem.c0))
        plan = np.where(self._waits, 0.0, points[0])
        noise = feasibility.objective_noise(problem, sizes)
        self._best = Answer("limit", "highs", plan, problem.sense * cost, noise=noise)

    def next_round(self) -> None:
        check_time(self._engine)
        self.rounds += 1
        low, high = sorted(self._problem.sense * value for value in (self.lower, self.upper))
        announce(f"Decomposing, round {self.rounds}: the optimum is between {low:.8g} and {high:.8g}")

    def closed_by(self, search: Callable[[], None]) -> Found | None:
        """Run a search that works on this bracket. None if it proves no optimum, though nothing stopped it."""
        try:
            search()
        except Stuck:
            return None
        except OutOfTime:
            return self._found("limit", OUT_OF_TIME)
        except KeyboardInterrupt:
            return self._found("limit", "The search was interrupted.")
        # Bounds that cross show that the solver's word wasn't good.
        if not self.is_closed or self.lower - self.upper > self.tolerance(self.upper):
            return None
        return self._found("optimal", "")

    def _found(self, status: str, message: str) -> Found:
        answer = self._best
        answer.status = status
        answer.message = message
        if math.isfinite(self.lower):
            answer.bound = self._problem.sense * min(self.lower, self.upper)
        return Found(answer, self._method, self.rounds)


def check_time(engine: Engine) -> None:
    if engine.seconds <= 0:
        raise OutOfTime
