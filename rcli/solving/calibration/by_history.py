"""`--calibrate` on a history: go down a fixed list of sets until a solution fails on the rows that were held back."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from rcli.counterpart.result import Counterpart
from rcli.model.learned import CONFIDENCE, Event, events_of
from rcli.model.rates import most_failures
from rcli.resolve.sets import requests_of
from rcli.runtime.progress import counted
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import solve_counterpart
from rcli.verification.evaluate import evaluate
from rcli.verification.recorded import on_rows
from rcli.verification.tolerance import judged

_STEP = 1.03  # The list holds its powers, so that it doesn't depend on the rows that test it.
_MOST_SOLVES = 80


def calibrated_by_history(start: Counterpart, answer: Answer, engine: Engine) -> tuple[Counterpart, Answer, bool]:
    """The last counterpart that passed, its answer, and whether the rows themselves showed its point's risk.

    A set that is no smaller than the uncalibrated one passes by itself, so the list starts at the last of those.
    """
    uncertainty = start.uncertainty
    protection = start.protection
    events = events_of(uncertainty, *requests_of(uncertainty, start.overrides), start.overrides)
    events = [event for event in events if event.epsilon]
    if not events:
        start.notes.append("--calibrate leaves a history's set alone if `omega` or `gamma` gives its size.")
        return start, answer, False
    free = np.isin(np.arange(len(protection)), np.concatenate([event.targets for event in events]))
    if (~free & ~np.isnan(protection.epsilon)).any():
        start.notes.append("--calibrate shrinks only the sets of histories when a sidecar has some.")
    start.calibration = {
        "evidence": "history",
        "confidence": start.settings.get("confidence", CONFIDENCE),
        "samples": min(len(uncertainty.fits[event.fit].held) for event in events),
        "objective_before": answer.objective if answer.status == "optimal" else None,
        "shrunk": False,
    }
    if not protection.omega[free].min() > 0:
        return start, answer, False
    top = math.ceil(math.log(protection.omega[free].max(), _STEP))
    best = None
    for step in counted("Calibrating", range(_MOST_SOLVES), "up to"):
        factor = np.where(free, _STEP ** (top - step) / protection.omega, 1)
        trial = start.resized(factor)
        trial.protection = replace(
            trial.protection,
            omega=protection.omega * factor,
            gamma=protection.gamma,
            box=protection.box * factor,
            event=np.where(free & (step > 0) & (not uncertainty.sidecar.joint), -1, protection.event),
        )
        found = solve_counterpart(trial, engine)
        best = best or (trial, found, False)
        if found.status == "infeasible":  # No solution makes no claim, and a smaller set may have one.
            continue
        if found.status != "optimal" or (step and not all(_passes(trial, found, event) for event in events)):
            break
        best = (trial, found, step > 0)
        start.calibration["shrunk"] = step > 0
    assert best is not None
    return best


def _passes(counterpart: Counterpart, answer: Answer, event: Event) -> bool:
    uncertainty = counterpart.uncertainty
    x = counterpart.restated(answer).x
    fit = uncertainty.fits[event.fit]
    assert x is not None and fit.record.rows is not None and event.epsilon
    point = judged(evaluate(uncertainty, x, answer.objective))
    point = replace(point, off=point.off | ~np.isin(np.arange(len(point)), event.targets))
    counts = on_rows(
        uncertainty, point, x, len(uncertainty.errors.single) + fit.record.error, fit.record.rows[fit.held]
    )
    failures = counts.joint if uncertainty.sidecar.joint else counts.violations.max()
    return bool(failures <= most_failures(counts.samples, event.epsilon, event.confidence))
