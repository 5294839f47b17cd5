"""Make sure that a solver's point has the protection that it is reported with.

The point meets the counterpart to a tolerance, and where the errors are as small as that, this may eat their margin.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from formats.feasibility import OPTIMALITY
from rcli.counterpart.robust import RobustCounterpart
from rcli.runtime.progress import announce
from rcli.solvers.answer import Answer
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved
from rcli.verification.proof import prove
from rcli.verification.tolerance import with_tolerance

_ROUNDS = 3
_LARGEST_REPAIR = 1e-4  # of a constraint's size; more than that is no matter of tolerances
_LEAST_GROWTH = 1.001
_OVERSHOOT = 3  # The next solve has a tolerance too, so a margin grows by this many times its shortfall.
_SHARE_OF_THE_COSTS = 0.01  # An objective whose terms cancel counts as at least this share of them.


def secure(first: Solved, optimizer: Optimizer) -> Solved:
    """Solves again with wider margins if need be. If that doesn't help, the result has a `fault`."""
    if first.plan is None:
        return first
    announce("Checking the guarantee")
    counterpart = first.counterpart
    needed_at_first = _growth_needed(counterpart, first)
    if (needed_at_first == 1).all():
        return first

    needed = needed_at_first
    growth = np.ones(len(needed))
    for _ in range(_ROUNDS):
        if np.isinf(needed).any():
            break
        announce("Widening margins that the solver's tolerance ate")
        growth *= needed
        wider = optimizer.solve(counterpart.sized_anew(counterpart.conic.scaled(growth)))
        if wider.plan is None:
            break
        needed = _growth_needed(counterpart, wider)
        if (needed == 1).all():
            return replace(first, answer=_with_safe_point(first, wider.answer))
    name = counterpart.model.targets.names[np.argmax(needed_at_first)].decode()
    return replace(
        first, fault=f"The solver's point can't be shown to keep the margin of '{name}' in double precision."
    )


def holds_on_fixed_sets(solved: Solved) -> bool:
    """Whether the point has its guarantee on the sets that no epsilon sizes, which calibration leaves alone."""
    fixed = np.isnan(solved.counterpart.protection.epsilon)
    return not fixed.any() or bool((_growth_needed(solved.counterpart, solved)[fixed] == 1).all())


def _with_safe_point(first: Solved, safe: Answer) -> Answer:
    """The first answer's status holds for the safe point only if that is about as good."""
    assert first.plan is not None and safe.objective is not None
    if first.optimum is not None:
        costs = float(np.abs(first.counterpart.model.problem.c) @ np.abs(first.plan.x))
        if abs(safe.objective - first.optimum) > OPTIMALITY * max(abs(first.optimum), _SHARE_OF_THE_COSTS * costs):
            message = (
                "Some errors are as small as the solver's tolerance. The point is safe, but may not be the cheapest."
            )
            return replace(safe, status="inaccurate", message=message)
    return replace(first.answer, x=safe.x, objective=safe.objective)


def _growth_needed(counterpart: RobustCounterpart, solved: Solved) -> Floats:
    """For each target, a factor on its errors that would make up for its shortfall; 1 where there is none."""
    balls = counterpart.protection.balls
    point = solved.point
    lenient = with_tolerance(point)
    failing = ~prove(point, lenient, balls, margins=False).holds
    growth = np.ones(len(point))
    if not failing.any():
        return growth
    # These are in the lenient point's units, where a cone's members have about the size 1.
    guaranteed = prove(lenient, lenient, balls).margin[failing]
    reserved = lenient.margins(lenient.values)[failing] - guaranteed
    size = np.maximum.reduceat(lenient.sizes, lenient.start[:-1])[failing]
    shortfall = np.maximum(-guaranteed, 0)
    repair = _LEAST_GROWTH + _OVERSHOOT * shortfall / (reserved + np.finfo(float).tiny)
    growth[failing] = np.where(shortfall <= _LARGEST_REPAIR * size, repair, np.inf)
    return growth
