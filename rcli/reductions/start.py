"""The conic model that the reductions start from: each change to a user's number becomes a term of a direction."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, mask, ranges, run_starts
from rcli.model.numbers import row_units
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel, Directions


def conic_model_of(model: UncertainModel) -> ConicModel:
    """An uncertain factor has no rows yet, so its target has no directions until it becomes a cone."""
    problem = model.row_form
    targets = model.targets
    count = len(targets)
    keeps_margin = mask(targets.constraint, len(problem.constraints))
    row_of_slot = np.zeros(len(model.target_of_slot), int)
    row_of_slot[model.slots] = ranges(problem.start[targets.constraint], targets.size)
    entries, entry_numbers = entries_of(model, ~targets.quadratic, row_of_slot)
    general, general_error = general_directions_of(model, ~targets.quadratic, row_of_slot)
    return ConicModel(
        problem=replace(problem, constraints=replace(problem.constraints, keeps_margin=keeps_margin)),
        objective_row=model.objective_row,
        entries=entries,
        general=general,
        entry_numbers=entry_numbers,
        general_error=general_error,
        centers=np.ones(len(problem.b)),
        constraint=targets.constraint,
        source=np.arange(count),
        twin=np.arange(count),
        custom_center=np.zeros(count, bool),
        needs_margin=np.ones(count, bool),
        takes_limits=np.ones(count, bool),
    )


def entries_of(model: UncertainModel, chosen: Flags, row_of_slot: Indices) -> tuple[Terms, Indices | None]:
    """The single errors of the chosen targets, and their z; None for the z if that is all of them."""
    single = model.errors.single
    numbers = None
    if not chosen.all():
        numbers = np.flatnonzero(chosen[model.target_of_slot[single.row]])
        single = single[numbers]
    return _as_terms(model, single.row, single.col, single.value, row_of_slot), numbers


def general_directions_of(model: UncertainModel, chosen: Flags, row_of_slot: Indices) -> tuple[Directions, Indices]:
    """What the other errors do to the chosen targets, and the z of each direction."""
    linked = model.errors.linked
    if not chosen.all():
        linked = linked[chosen[model.target_of_slot[linked.slot]]]
    leading = run_starts(linked.error, model.target_of_slot[linked.slot])
    terms = _as_terms(model, linked.slot, linked.col, linked.delta, row_of_slot)
    # There may be many millions of terms, so nothing is copied that needn't be.
    direction = np.arange(len(linked)) if leading.all() else np.cumsum(leading) - 1
    error = linked.error if leading.all() else linked.error[leading]
    if len(model.errors.single):
        error = error + len(model.errors.single)
    return Directions(direction, terms.row, terms.col, terms.value), error


def _as_terms(model: UncertainModel, slot: Indices, col: Indices, delta: Floats, row_of_slot: Indices) -> Terms:
    """Arrays that don't change are shared, as they may hold many millions of numbers."""
    units = row_units(model, slot, col)
    same_rows = (row_of_slot[model.slots] == model.slots).all()
    return Terms(slot if same_rows else row_of_slot[slot], col, delta if (units == 1).all() else units * delta)
