"""Go down a fixed list of sets until a solution fails on the rows of the history that were held back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Flags, mask
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.learned import LearnedSet, history_confidence, learned_sets
from rcli.model.rates import most_failures
from rcli.runtime.progress import counted
from rcli.runtime.report_types import Calibration
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved
from rcli.verification.recorded import count_on_rows
from rcli.verification.tolerance import with_tolerance

_STEP = 1.03  # The list holds its powers, so that it doesn't depend on the rows that test it.
_MOST_SOLVES = 80


def calibrate_by_history(start: Solved, optimizer: Optimizer) -> Solved:
    model = start.counterpart.model
    protection = start.counterpart.protection
    learned = [each for each in learned_sets(model) if each.epsilon]
    if not learned:
        return start.noting("--calibrate leaves a history's set alone if `omega` or `gamma` gives its size.")
    shrinking = mask(np.concatenate([each.targets for each in learned]), len(protection))
    if (~shrinking & ~np.isnan(protection.epsilon)).any():
        start = start.noting("--calibrate shrinks only the sets of histories when a sidecar has some.")

    passed = None
    if protection.omega[shrinking].min() > 0:
        passed = _last_to_pass(start.counterpart, optimizer, learned, shrinking)
    best = passed if passed and passed.beats(start) else start
    calibration: Calibration = {
        "evidence": "history",
        "confidence": history_confidence(model),
        "samples": min(len(model.fits[each.fit].held) for each in learned),
        "objective_before": start.optimum,
        "shrunk": best is not start,
    }
    return replace(best, findings=start.findings._replace(calibration=calibration))


def _last_to_pass(
    start: RobustCounterpart, optimizer: Optimizer, learned: list[LearnedSet], shrinking: Flags
) -> Solved | None:
    """A set that is no smaller than the uncalibrated one passes by itself, so the tests start just below those."""
    top = math.ceil(math.log(start.protection.omega[shrinking].max(), _STEP))
    best = None
    for step in counted("Calibrating", range(1, _MOST_SOLVES), "up to"):
        trial = optimizer.solve(_tested_alone(_with_omega(start, shrinking, _STEP ** (top - step)), shrinking))
        if trial.answer.status == "infeasible":  # No solution makes no claim, and a smaller set may have one.
            continue
        if trial.answer.status != "optimal" or not all(_passes(trial, each) for each in learned):
            break
        best = trial
    return best


def _with_omega(start: RobustCounterpart, chosen: Flags, omega: float) -> RobustCounterpart:
    """The chosen sets keep their shape, so a budget's box shrinks with its radius."""
    old = start.protection
    factor = np.where(chosen, omega / old.omega, 1)
    return replace(
        start, protection=replace(old, omega=old.omega * factor, radius=old.radius * factor, box=old.box * factor)
    )


def _tested_alone(counterpart: RobustCounterpart, chosen: Flags) -> RobustCounterpart:
    """Without `joint` each constraint is tested by itself, so these no longer share one bound."""
    if counterpart.model.joint:
        return counterpart
    protection = counterpart.protection
    return replace(
        counterpart, protection=replace(protection, shared_bound=np.where(chosen, -1, protection.shared_bound))
    )


def _passes(solved: Solved, learned: LearnedSet) -> bool:
    model = solved.counterpart.model
    fit = model.fits[learned.fit]
    assert solved.plan is not None and fit.table.rows is not None and learned.epsilon
    point = with_tolerance(solved.point)
    point = replace(point, off=point.off | ~mask(learned.targets, len(point)))
    counts = count_on_rows(model, point, solved.plan, model.errors.columns_of(fit.table), fit.table.rows[fit.held])
    failures = counts.joint if model.joint else counts.violations.max()
    return bool(failures <= most_failures(counts.samples, learned.epsilon, learned.confidence))
