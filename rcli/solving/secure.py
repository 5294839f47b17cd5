"""Make sure that a solver's point has the protection that it is reported with.

The point meets the counterpart to a tolerance, and where the errors are as small as that, this may eat their margin.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array
from formats.feasibility import OPTIMALITY
from rcli.counterpart.result import Counterpart
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import solve_counterpart
from rcli.verification.evaluate import evaluate
from rcli.verification.proof import prove
from rcli.verification.tolerance import judged

_ROUNDS = 3
_LARGEST_REPAIR = 1e-4  # of a constraint's size; more than that is no matter of tolerances


def secured(counterpart: Counterpart, answer: Answer, engine: Engine) -> tuple[Answer, str | None]:
    """The answer in the user's variables, solved again with wider margins if need be; and what it still lacks."""
    first = found = counterpart.restated(answer)
    if first.x is None:
        return first, None
    announce("Checking the guarantee")
    growth = np.ones(len(counterpart.protection))
    needed = wanted = _growth_needed(counterpart, found)
    for _ in range(_ROUNDS):
        if (needed == 1).all() or np.isinf(needed).any():
            break
        announce("Widening margins that the solver's tolerance ate")
        growth *= needed
        wider = Counterpart(counterpart.model.scaled(growth), counterpart.overrides)
        found = wider.restated(solve_counterpart(wider, engine))
        if found.x is None:
            break
        needed = _growth_needed(counterpart, found)
    if (needed != 1).any():
        name = counterpart.uncertainty.targets.names[np.argmax(wanted)].decode()
        return first, f"The solver's point can't be shown to keep the margin of '{name}' in double precision."
    assert first.objective is not None and found.objective is not None
    if first.status != "optimal":
        return replace(first, x=found.x, objective=found.objective), None
    size = max(abs(first.objective), float(np.abs(counterpart.uncertainty.nominal.c) @ np.abs(first.x)) / 100)
    if abs(found.objective - first.objective) > OPTIMALITY * size:
        message = "Some errors are as small as the solver's tolerance. The point is safe, but may not be the cheapest."
        return replace(found, status="inaccurate", message=message), None
    return replace(first, x=found.x, objective=found.objective), None


def _growth_needed(counterpart: Counterpart, answer: Answer) -> Array:
    """For each target, a factor on its errors that would make up for its shortfall; 1 where there is none."""
    assert answer.x is not None
    point = evaluate(counterpart.uncertainty, answer.x, answer.objective)
    balls = counterpart.protection.balls
    lenient = judged(point)
    failing = ~prove(point, lenient, balls, margins=False).holds
    if not failing.any():
        return np.ones(len(point))
    # Both are taken in the judged units, where a cone's members have about the size 1.
    guaranteed = prove(lenient, lenient, balls).margin[failing]
    reserved = lenient.margins(lenient.values)[failing] - guaranteed
    size = np.maximum.reduceat(lenient.sizes, lenient.start[:-1])[failing]
    shortfall = np.maximum(-guaranteed, 0)
    growth = np.ones(len(point))
    growth[failing] = np.where(shortfall <= _LARGEST_REPAIR * size, 1.001 + 3 * shortfall / (reserved + 1e-300), np.inf)
    return growth
