"""The model with one item certain, or with larger errors in one constraint."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, mask
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.labels import observed_labels
from rcli.model.limits import Limits
from rcli.model.uncertain import UncertainModel
from rcli.resolve.drawn import with_draws
from rcli.resolve.match import Collected, Matched, assemble
from rcli.resolve.resolve import Resolved, complete
from rcli.sidecar.spec import Settings

GROWTH = 0.01  # of a constraint's errors, for its `marginal`


def with_certain_item(collected: Collected, matched: Matched, item: int, overrides: Settings) -> Resolved | None:
    """None if no error is left. The item keeps its settings, and the Δ that it overrode don't come back."""
    collector = collected.collector.without(item)
    errors = collector.errors()
    if not len(errors.single) and not len(errors.named.places):
        return None
    fewer = collected._replace(collector=collector, errors=errors)
    variant = assemble(fewer, overrides, partial(_remaining_limits, matched.model))
    if variant.model.aim == "cvar" and not variant.model.targets.objective.any():  # A certain objective has no tail.
        variant = replace(variant, model=replace(variant.model, aim="worst-case"))
    return complete(variant, overrides)


def with_same_draws(variant: Resolved, whole: UncertainModel) -> Resolved:
    """New draws would bury a saving in sampling noise."""
    law = variant.model.drawn_from
    if law is None:
        return variant
    (table,) = whole.errors.named.tables
    assert table.rows is not None
    return replace(variant, model=with_draws(law, table.rows[:, _places_in(whole, law)], table.seed))


def _places_in(whole: UncertainModel, model: UncertainModel) -> Indices:
    """For each of the model's ξ, the same one in `whole`."""
    place = {label: k for k, label in enumerate(observed_labels(whole).tolist())}
    return np.array([place[label] for label in observed_labels(model).tolist()], int)


def _remaining_limits(whole: UncertainModel, model: UncertainModel) -> Limits | None:
    """An error that has become certain is zero in each limit."""
    if whole.limits is None:
        return None
    old = _places_in(whole, model)
    stays = _moves_something(model) | ~_moves_something(whole)[old]
    matrix = sp.csr_array(whole.limits.matrix[:, old] @ sp.diags_array(stays.astype(float)))
    matrix.eliminate_zeros()
    rows = np.flatnonzero(np.diff(matrix.indptr))
    return Limits(matrix[rows], whole.limits.bound[rows]) if len(rows) else None


def _moves_something(model: UncertainModel) -> Flags:
    return mask(model.errors.observed().changes().error, model.errors.observable)


def with_larger_set(counterpart: RobustCounterpart, target: int) -> RobustCounterpart:
    """Under rules, the target must also bear the larger reactions."""
    conic = counterpart.conic
    return counterpart.sized_anew(conic.scaled(np.where(conic.source == target, 1 + GROWTH, 1.0)))


def with_larger_errors(resolved: Resolved, target: int) -> Resolved:
    """For free recourse, where one set serves all the constraints: each error moves the target's numbers further."""
    model = resolved.model
    errors = model.errors

    def factor(slot: Indices) -> Floats:
        return np.where(model.target_of_slot[slot] == target, 1 + GROWTH, 1.0)

    places = errors.named.places
    larger = replace(
        errors,
        single=errors.single.scaled(factor(errors.single.row)),
        linked=replace(errors.linked, delta=errors.linked.delta * factor(errors.linked.slot)),
        named=replace(errors.named, places=replace(places, delta=places.delta * factor(places.slot))),
    )
    limits = model.limits
    if limits is not None:  # A single error grows in its own units, and its limits must grow with it.
        growth = np.pad(factor(errors.single.row), (0, len(errors.named.labels)), constant_values=1)
        limits = replace(limits, matrix=sp.csr_array(limits.matrix @ sp.diags_array(1 / growth)))
    return replace(resolved, model=replace(model, errors=larger, limits=limits))
