"""Size a set by the rows of a history that had no part in its shape (Hong, Huang and Lam)."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from formats.arrays import Array
from formats.errors import InputError
from rcli.model.sets import named_set
from rcli.model.sets.base import Ball
from rcli.model.uncertain import Uncertainty
from rcli.resolve.sets import Request, Sized
from rcli.sidecar.spec import Settings

CONFIDENCE = 0.95


class Event(NamedTuple):
    """That a new row falls outside the one set of some targets."""

    fit: int
    targets: Array
    request: Request
    epsilon: float | None
    confidence: float


def events_of(uncertainty: Uncertainty, requests: list[Request], request_of: Array, overrides: Settings) -> list[Event]:
    """They share the chance of a false claim."""
    alike = np.array([requests.index(request) for request in requests], int)[request_of]
    found = [
        (k, np.flatnonzero(fit.targets & (alike == number) & ~uncertainty.equality), requests[number])
        for k, fit in enumerate(uncertainty.fits)
        for number in np.unique(alike[fit.targets & ~uncertainty.equality])
        if fit.use == "empirical"
    ]
    doubt = (1 - (uncertainty.sidecar.settings | overrides).get("confidence", CONFIDENCE)) / max(len(found), 1)
    joint = uncertainty.sidecar.joint
    return [
        Event(k, targets, request, request.epsilon and request.epsilon * (len(targets) if joint else 1), 1 - doubt)
        for k, targets, request in found
    ]


def learned_sets(
    uncertainty: Uncertainty, requests: list[Request], request_of: Array, overrides: Settings
) -> tuple[list[Sized], Array]:
    """The set of each event, and each target's event or −1."""
    sets = []
    event_of = np.full(len(request_of), -1)
    for number, event in enumerate(events_of(uncertainty, requests, request_of, overrides)):
        fit = uncertainty.fits[event.fit]
        sets.append(_sized(event, fit.held_z, fit.record.path))
        event_of[event.targets] = number
    return sets, event_of


def gauge(ball: Ball, z: Array) -> Array:
    """For each row, the factor on the set that takes it in."""
    with np.errstate(all="ignore"):
        factors = np.linalg.norm(z, ball.order, axis=1) / ball.radius, np.abs(z).max(axis=1) / ball.box
    return np.fmax(np.fmax(*factors), 0)


def _sized(event: Event, z: Array, path: str) -> Sized:
    from rcli.model.rates import highest_rate, most_failures

    request, chosen = event.request, named_set(event.request.norm)
    if request.paper_only:
        raise InputError("`bound: paper` holds for normal errors only. Use `distribution: normal` with it.", path)
    if event.epsilon is None:
        outside = int((gauge(chosen.ball(request.parameters), z) > 1).sum())
        return Sized(request.parameters, highest_rate(outside, len(z), event.confidence), "history")
    if request.norm == "ball-box":
        raise InputError("A history can't size the fixed box of `ball-box`. Use l2, budget, l1 or linf.", path)
    unit = request.parameters._replace(omega=1.0)
    if "gamma" in chosen.parameters:
        unit = unit._replace(gamma=math.sqrt(z.shape[1]))
    omega = np.sort(gauge(chosen.ball(unit), z))[-1 - most_failures(len(z), event.epsilon, event.confidence)]
    if not omega < 1e12:
        cure = "Add rows, choose a larger epsilon, or use `norm: scenarios`."
        raise InputError(f"Some column differs from the model too seldom for its spread to be learned. {cure}", path)
    return Sized(unit._replace(omega=float(omega)), event.epsilon, "history")
