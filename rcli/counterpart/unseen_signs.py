"""Warn of a set that is made from a history and reaches a sign that the history never had.

Such a set is symmetric about the model's numbers, so a skewed capacity factor or demand may pass zero in it.
"""

from __future__ import annotations

import json
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, groups, mask, owners
from formats.errors import and_more, located
from rcli.counterpart.protection import Protection
from rcli.model.uncertain import Fit, UncertainModel

_ROUNDING = 1e-9  # relative to the set's reach


def unseen_signs(model: UncertainModel, protection: Protection) -> Iterator[str]:
    for fit in model.fits:
        if fit.use != "scenarios" and fit.table.rows is not None:
            yield from _of_history(model, protection, fit)


def _of_history(model: UncertainModel, protection: Protection, fit: Fit) -> Iterator[str]:
    table = fit.table
    assert table.rows is not None
    named = model.errors.named
    numbers = named.values[table.error]
    sign = _only_sign(numbers, table.rows)
    if not sign.any():
        return
    error = model.errors.columns_of(table)
    reach = np.zeros(len(error))  # towards zero
    widest = np.zeros(len(error), int)  # the target whose set reaches furthest
    for targets in _with_one_ball(protection, fit.targets & ~model.equality):
        columns = np.flatnonzero((sign != 0) & _reaching(model, targets)[error])
        own = _support(protection, targets[0], named.spread[table.error[columns]])
        widest[columns[own > reach[columns]]] = targets[0]
        reach[columns] = np.maximum(reach[columns], own)
    reach = np.minimum(reach, _allowed_by_limits(model, error, -sign))

    past_zero = reach - np.abs(numbers)
    crossing = np.flatnonzero(past_zero > _ROUNDING * reach)
    if not len(crossing):
        return
    k = crossing[np.argmax(past_zero[crossing] / reach[crossing])]
    label = named.labels[table.error[k]].decode()
    side = "below" if sign[k] > 0 else "above"
    cut = _cut(protection, widest[k], label, numbers[k], sign[k])
    message = (
        f"The set takes '{label}'{and_more(len(crossing))} {side} zero, as far as {-sign[k] * past_zero[k]:.3g}, "
        "though the history never has that sign. The plan may then guard against what can't happen. "
        f"`norm: scenarios` stays within the history. Or cut the set: {cut}. Neither claims a probability."
    )
    yield located(message, table.path, None)


def _only_sign(numbers: Floats, errors: Floats) -> Floats:
    """For each column, 1 or −1 if neither its values nor the model's number ever have the other sign; otherwise 0."""
    lowest = numbers + np.minimum(errors.min(axis=0), 0)
    highest = numbers + np.maximum(errors.max(axis=0), 0)
    return (highest > 0).astype(float) - (lowest < 0)


def _with_one_ball(protection: Protection, chosen: Flags) -> list[Indices]:
    targets = np.flatnonzero(chosen & (protection.radius > 0))
    if not len(targets):
        return []
    balls = protection.balls[targets]
    return [targets[group] for group in groups(balls.order, balls.radius, balls.box)]


def _reaching(model: UncertainModel, targets: Indices) -> Flags:
    """The named ξ that may move these targets. Through decision rules, any may."""
    errors = model.errors
    if model.information:
        return np.ones(errors.observable, bool)
    places = errors.named.places
    in_targets = mask(targets, len(model.targets) + 1)[model.target_of_slot[places.slot]]
    return mask(len(errors.single) + places.error[in_targets], errors.observable)


def _support(protection: Protection, target: int, spread: sp.csr_array) -> Floats:
    """How far each row of ξ = spread·z goes on this target's ball."""
    balls = protection.balls[np.full(spread.shape[0], target)]
    return balls.support(spread.data, owners(np.diff(spread.indptr)))


def _allowed_by_limits(model: UncertainModel, error: Indices, direction: Floats) -> Floats:
    """How far the limits on single errors let each of these go in its direction."""
    allowed = np.full((2, model.errors.observable), np.inf)  # down and up
    if model.limits:
        matrix = model.limits.matrix
        single = np.flatnonzero(np.diff(matrix.indptr) == 1)
        single = single[matrix.data[matrix.indptr[single]] != 0]
        weight = matrix.data[matrix.indptr[single]]
        at = (weight > 0).astype(int), matrix.indices[matrix.indptr[single]]
        np.minimum.at(allowed, at, model.limits.bound[single] / np.abs(weight))
    return allowed[(direction > 0).astype(int), error]


def _cut(protection: Protection, target: int, label: str, number: float, sign: float) -> str:
    """The keys that keep this target's set as it is, but for the part past zero. A set with limits takes no epsilon."""
    key = "at_least" if sign > 0 else "at_most"
    limit = f"`limits: [{{each: {json.dumps(label, ensure_ascii=False)}, {key}: {0.0 - number:.12g}}}]`"
    if np.isnan(protection.epsilon[target]):
        return f"add {limit}"
    sizes = {"omega": protection.omega[target], "gamma": protection.gamma[target]}
    size = " and ".join(f"`{name}: {value:.4g}`" for name, value in sizes.items() if not np.isnan(value))
    return f"add {limit}, with {size} in place of `epsilon`"
