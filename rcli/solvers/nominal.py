"""Solve the nominal problem around a robust solve, so that it takes little of the time that the other needs."""

from __future__ import annotations

from formats.problem import Problem
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine

_FIRST_SHARE = 0.1  # of the time limit; mostly enough, so that a robust solve that runs out still has a price


def first_try(problem: Problem, engine: Engine) -> Answer:
    announce("Solving the nominal problem")
    return engine.within(_FIRST_SHARE * engine.seconds).solve(problem)


def finished(first: Answer, problem: Problem, engine: Engine) -> Answer:
    """After the robust solve, a first try that ran out gets the time that is left."""
    if first.status != "limit" or engine.seconds <= 0:
        return first
    announce("Solving the nominal problem")
    again = engine.solve(problem)
    return first if again.status == "limit" and again.x is None else again
