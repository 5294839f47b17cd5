"""Shrink the sets while proofs or samples of the law still support epsilon for the solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from rcli.counterpart.robust import RobustCounterpart
from rcli.runtime.report_types import Calibration
from rcli.solving.calibration.evidence import TRIES, Claim, Evidence
from rcli.solving.calibration.search import Trial, as_trial, search, trial_at
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved

DEFAULT_CONFIDENCE = 0.9999
_SMALLER_STARTS = (0.7, 0.4, 0.2)  # factors to try where the full sets are infeasible
_FIRST_WIDENING = 1.01  # after a solution fails its test
_FURTHER_WIDENING = 0.02
_TESTS_IN_RESERVE = 3  # The search ends this many tests before the time limit: its last round samples too.


def calibrate_by_law(start: Solved, optimizer: Optimizer, allowed: Floats) -> Solved:
    """`allowed` is each target's risk."""
    counterpart = start.counterpart
    calibration: Calibration = {
        "evidence": "proof",
        "confidence": 1.0,
        "samples": 0,
        "objective_before": start.optimum,
        "shrunk": False,
    }
    start = replace(start, findings=start.findings._replace(calibration=calibration))
    first = _first_trial(start, optimizer)
    if first is None:
        return start.noting(f"--calibrate has no optimum to start from ({start.answer.status}), so no set has shrunk.")
    if not len(first.point):
        return start

    confidence = counterpart.model.confidence or DEFAULT_CONFIDENCE
    evidence = Evidence(counterpart, first.point, allowed, confidence, optimizer.engine.deadline)
    if evidence.too_rare.any():
        means = "in this time" if evidence.seconds_to_certify else "on this model"
        start = start.noting(f"epsilon is too small to be sampled {means}, so --calibrate rests on proofs there.")
    searcher = optimizer.within(optimizer.engine.seconds - _TESTS_IN_RESERVE * evidence.seconds_to_certify)
    found = search(counterpart, first, evidence, searcher)
    if searcher.engine.seconds <= 0:
        start = start.noting("The time ran out while calibrating, so a cheaper solution may meet epsilon too.")
    certified = _certified(start, found, evidence, optimizer)
    if certified is None:
        return start.noting("--calibrate found no cheaper solution that can be shown to meet epsilon.")

    solved, claim = certified
    calibration = {**calibration, "shrunk": True}
    if claim.sampled.any():
        calibration = {**calibration, "evidence": "samples", "confidence": confidence, "samples": evidence.samples}
    findings = start.findings._replace(calibration=calibration)
    return replace(solved, counterpart=_with_claim(solved.counterpart, claim, evidence), findings=findings)


def _first_trial(start: Solved, optimizer: Optimizer) -> Trial | None:
    counterpart = start.counterpart
    if start.answer.status != "infeasible":
        return as_trial(np.ones(len(counterpart.protection)), start)
    shrinking = ~np.isnan(counterpart.protection.epsilon)
    for factor in _SMALLER_STARTS:
        trial = trial_at(counterpart, np.where(shrinking, factor, 1), optimizer)
        if trial:
            return trial
    return None


def _certified(start: Solved, found: Trial, evidence: Evidence, optimizer: Optimizer) -> tuple[Solved, Claim] | None:
    """Test the search's solution on fresh samples. If it fails, widen the sets a little and test again."""
    trial: Trial | None = found
    for attempt in range(TRIES):
        if trial is None or not trial.solved.beats(start):
            break
        claim = evidence.certify(trial.point, attempt)
        if claim is not None:
            return trial.solved, claim
        wider = np.minimum(trial.factor * (_FIRST_WIDENING + _FURTHER_WIDENING * attempt), 1)
        trial = trial_at(start.counterpart, np.where(evidence.shrinking, wider, 1), optimizer)
    return None


def _with_claim(counterpart: RobustCounterpart, claim: Claim, evidence: Evidence) -> RobustCounterpart:
    old = counterpart.protection
    claimed = evidence.shrinking | evidence.joint
    protection = replace(
        old,
        bound=np.where(claimed, claim.bound, old.bound),
        bound_source=np.select([claim.sampled, claimed], ["samples", "solution"], old.bound_source),
        paper_bound=np.where(claimed, np.nan, old.paper_bound),
        shared_bound=np.where(claim.sampled & evidence.joint, 0, old.shared_bound),
    )
    return replace(counterpart, protection=protection)
