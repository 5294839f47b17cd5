"""`--calibrate`: shrink the sets while evidence about the solution still supports epsilon. See docs/calibration.md."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Array
from rcli.counterpart.result import Counterpart
from rcli.runtime.progress import counted
from rcli.solvers.engine import Answer, Engine
from rcli.solving.calibration.evidence import TRIES, Claim, Evidence
from rcli.solving.optimum import solve_counterpart
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Point

CONFIDENCE = 0.9999
_ROUNDS = 14
_SETTLED = 0.004  # a change of the sets that is not worth another solve; for proofs alone, a tenth of it


class Trial(NamedTuple):
    factor: Array  # on each set's radius
    counterpart: Counterpart
    answer: Answer  # in the user's variables
    point: Point


def calibrated(start: Counterpart, answer: Answer, engine: Engine) -> tuple[Counterpart, Answer] | None:
    """`answer` is that of `start`. None, with a note on `start`, if nothing cheaper can be shown to meet epsilon."""
    confidence = start.settings.get("confidence", CONFIDENCE)
    before = answer.objective if answer.status == "optimal" else None
    start.calibration = {
        "evidence": "proof",
        "confidence": 1.0,
        "samples": 0,
        "objective_before": before,
        "shrunk": False,
    }
    first = _first_trial(start, answer, engine)
    if first is None:
        start.notes.append(f"--calibrate has no optimum to start from ({answer.status}), so no set has shrunk.")
    if first is None or not len(first.point):
        return None
    evidence = Evidence(start, first.point, confidence)
    if evidence.too_rare.any():
        start.notes.append("epsilon is too small to be sampled on this model, so --calibrate rests on proofs there.")
    trial: Trial | None = _search(start, first, evidence, engine)
    for attempt in range(TRIES):
        if trial is None or (before is not None and start.problem.sense * (_value(trial) - before) >= 0):
            break
        claim = evidence.certify(trial.point, attempt)
        if claim is not None:
            return _with_claim(trial, claim, evidence, confidence), trial.answer
        wider = trial.factor * (1.01 + 0.02 * attempt)
        trial = solved_at(start, np.where(evidence.free, np.minimum(wider, 1), 1), engine)
    start.notes.append("--calibrate found no cheaper solution that can be shown to meet epsilon.")
    return None


def _value(trial: Trial) -> float:
    assert trial.answer.objective is not None
    return trial.answer.objective


def solved_at(start: Counterpart, factor: Array, engine: Engine) -> Trial | None:
    counterpart = start.resized(factor)
    return _as_trial(factor, counterpart, solve_counterpart(counterpart, engine))


def _as_trial(factor: Array, counterpart: Counterpart, answer: Answer) -> Trial | None:
    answer = counterpart.restated(answer)
    if answer.status != "optimal" or answer.x is None:
        return None
    return Trial(factor, counterpart, answer, evaluate(counterpart.uncertainty, answer.x, answer.objective))


def _first_trial(start: Counterpart, answer: Answer, engine: Engine) -> Trial | None:
    """Smaller sets may be feasible where the full ones aren't."""
    trial = _as_trial(np.ones(len(start.protection)), start, answer)
    free = ~np.isnan(start.protection.epsilon)
    for factor in (0.7, 0.4, 0.2) if answer.status == "infeasible" else ():
        trial = trial or solved_at(start, np.where(free, factor, 1), engine)
    return trial


def _search(start: Counterpart, trial: Trial, evidence: Evidence, engine: Engine) -> Trial | None:
    """A margin is about in step with its set, so each set is divided by the headroom that its constraint shows."""
    best = None
    sense = start.problem.sense
    rough = bool(evidence.sampled.any())
    settled = _SETTLED if rough else _SETTLED / 10
    floor = np.zeros(len(trial.factor))
    first = trial
    stalled = False
    for number in counted("Calibrating", range(_ROUNDS), "up to"):
        if engine.seconds <= 0:
            start.notes.append("The time ran out while calibrating, so a cheaper solution may meet epsilon too.")
            break
        room = evidence.headroom(trial.point, rough)
        if rough and (number >= 4 or 0.95 < room[evidence.sampled].min() < 1.05):
            rough = False
            room = evidence.headroom(trial.point, False)
        holds = not rough and room.min() >= 1 - settled
        if holds and (best is None or sense * _value(trial) < sense * _value(best)):
            best = trial
        if holds and stalled:
            break
        # A constraint with room to spare may not be binding, and would shrink for nothing. Once it has been caught
        # short, it stays near what it needed then.
        wanted = trial.factor / np.minimum(room, 4 if number < 4 else 1.1)
        if not rough and not evidence.joint:
            floor = np.where(room < 1 - settled, np.maximum(floor, wanted * (0.98 if number < 7 else 1)), floor)
        factor = np.where(evidence.free, np.minimum(np.maximum(wanted, floor), 1), 1)
        near = room < 1.25
        if holds and near.any() and (factor[near] >= (1 - settled) * trial.factor[near]).all() and number >= 2:
            break
        following = trial if np.array_equal(factor, trial.factor) else solved_at(start, factor, engine)
        if following is None:
            break
        gain = abs(_value(following) - _value(first))
        stalled = not rough and abs(_value(following) - _value(trial)) <= 2 * settled * gain
        trial = following
    return best or trial


def _with_claim(trial: Trial, claim: Claim, evidence: Evidence, confidence: float) -> Counterpart:
    counterpart = trial.counterpart
    sampled = bool(claim.sampled.any())
    protection = counterpart.protection
    free = evidence.free | evidence.joint
    counterpart.protection = replace(
        protection,
        bound=np.where(free, claim.bound, protection.bound),
        bound_source=np.select([claim.sampled, free], ["samples", "solution"], protection.bound_source),
        paper_bound=np.where(free, np.nan, protection.paper_bound),
        event=np.where(claim.sampled & evidence.joint, 0, protection.event),
    )
    assert counterpart.calibration is not None
    counterpart.calibration["shrunk"] = True
    if sampled:
        counterpart.calibration |= {"evidence": "samples", "confidence": confidence, "samples": evidence.samples}
    return counterpart
