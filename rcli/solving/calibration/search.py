"""Look for the smallest sets whose solution still meets epsilon.

A constraint's *critical factor* is how far its errors could grow before its risk passes epsilon. Its margin is about in
step with its set, so each round divides the set by that factor and solves again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from rcli.counterpart.robust import RobustCounterpart
from rcli.runtime.progress import counted
from rcli.solving.calibration.evidence import Evidence
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved
from rcli.verification.point import Point

_ROUNDS = 14
_FEWEST_ROUNDS = 2
_EARLY_ROUNDS = 4  # These may take long steps, on few samples.
_LONG_STEP = 4
_SHORT_STEP = 1.1
_NEAR_THE_END = 0.05  # Once the least critical factor is this near 1, few samples are too rough.
_BINDING = 1.25  # A constraint with a larger critical factor may not be binding.
_SETTLED_BY_SAMPLES = 0.004  # a change of the sets that is not worth another solve
_SETTLED_BY_PROOFS = 0.0004
_LENIENT_ROUNDS = 7  # In these, a set that was caught short may still shrink to this share of what it needed:
_LENIENCE = 0.98


class Trial(NamedTuple):
    factor: Floats  # on each set's radius
    solved: Solved
    point: Point
    objective: float


def trial_at(start: RobustCounterpart, factor: Floats, optimizer: Optimizer) -> Trial | None:
    return as_trial(factor, optimizer.solve(start.resized(factor)))


def as_trial(factor: Floats, solved: Solved) -> Trial | None:
    if solved.optimum is None or solved.plan is None:
        return None
    return Trial(factor, solved, solved.point, solved.optimum)


def search(start: RobustCounterpart, first: Trial, evidence: Evidence, optimizer: Optimizer) -> Trial:
    """The best trial that seems to meet epsilon, or else the last."""
    few_samples = bool(evidence.sampled.any())
    settled = _SETTLED_BY_SAMPLES if few_samples else _SETTLED_BY_PROOFS
    floor = np.zeros(len(first.factor))
    trial = first
    best: Trial | None = None
    stalled = False
    for number in counted("Calibrating", range(_ROUNDS), "up to"):
        if optimizer.engine.seconds <= 0:
            break
        early = number < _EARLY_ROUNDS
        critical = evidence.critical_factors(trial.point, few_samples)
        if few_samples and (not early or abs(critical[evidence.sampled].min() - 1) < _NEAR_THE_END):
            few_samples = False
            critical = evidence.critical_factors(trial.point, few_samples)

        short = critical < 1 - settled
        holds = not few_samples and not short.any()
        if holds and (best is None or trial.solved.beats(best.solved)):
            best = trial

        wanted = trial.factor / np.minimum(critical, _LONG_STEP if early else _SHORT_STEP)
        if not few_samples and not evidence.joint:
            # A constraint with room to spare shrinks for nothing. Once caught short, it stays near what it needed.
            needed = wanted * (_LENIENCE if number < _LENIENT_ROUNDS else 1)
            floor = np.where(short, np.maximum(floor, needed), floor)
        factor = np.where(evidence.shrinking, np.minimum(np.maximum(wanted, floor), 1), 1)

        binding = critical < _BINDING
        converged = binding.any() and (factor[binding] >= (1 - settled) * trial.factor[binding]).all()
        if holds and (stalled or (converged and number >= _FEWEST_ROUNDS)):
            break
        following = trial if np.array_equal(factor, trial.factor) else trial_at(start, factor, optimizer)
        if following is None:
            break
        whole_gain = abs(following.objective - first.objective)
        stalled = not few_samples and abs(following.objective - trial.objective) <= 2 * settled * whole_gain
        trial = following
    return best or trial
