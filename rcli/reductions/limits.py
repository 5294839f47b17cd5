"""Limits P·z ≤ q by duality: with λ ≥ 0, subtract q'λ·V from a constraint and add (P'λ)_j·V to direction j."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, maxima, owners, positions, power_of_two, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.rewrites.linear import add_far_ends, without_widths
from rcli.reductions.conic import ConicModel, Directions


def with_multipliers(model: ConicModel, limited: Array) -> tuple[ConicModel, Array]:
    """A model of just the `limited` targets, for whole balls; and the target that each of its own comes from.

    Each end of a ranged row needs its own multipliers, and so becomes a target.
    """
    assert model.uncertainty.cuts is not None
    limits, cut_target, cut_row = model.uncertainty.cuts
    near = np.flatnonzero(limited)
    far = near[np.isfinite(model.problem.constraints.width[model.constraint[near]])]
    builder = Builder(model.problem)
    add_far_ends(builder, model.constraint[far])
    problem = without_widths(builder.build(), model.constraint[far])
    source = np.append(near, far)
    constraint = np.append(model.constraint[near], len(model.problem.constraints) + np.arange(len(far)))
    centers = model.on(problem).centers

    entries, general = model.directions_of(limited)
    own = Terms.join([entries, Terms(general.row, general.col, general.value)])
    own_error = np.append(
        model.entry_error[limited[model.target_of_row[model.entries.row]]], model.general_error[general.direction]
    )
    copy = Terms.of(model.target_of_row[own.row], np.arange(len(own)), 0).pick(source)
    shift = problem.start[constraint] - model.problem.start[model.constraint[source]]
    moves = Terms(own.row[copy.col] + shift[copy.row], own.col[copy.col], own.value[copy.col])

    # A multiplier is about as large as the moves that it offsets.
    scale = power_of_two(maxima(copy.row, np.abs(moves.value), len(source)))
    pairs = Terms.of(cut_target, cut_row, 0).pick(source)
    builder = Builder(problem)
    multiplier = builder.add_variables(len(pairs), lower=0)
    size = problem.constraints.size[constraint][pairs.row]
    pair = owners(size)
    row = ranges(problem.start[constraint][pairs.row], size)
    pair = pair[centers[row] != 0]
    row = row[centers[row] != 0]
    inward = centers[row] * (scale * np.where(problem.constraints.kind[constraint] == Kind.LE, -1, 1))[pairs.row[pair]]
    builder.amend(Terms(row, multiplier[pair], -limits.bound[pairs.col[pair]] * inward))
    cells = limits.matrix[pairs.col[pair]].tocoo()
    offsets = Terms(row[cells.row], multiplier[pair[cells.row]], cells.data * inward[cells.row])

    terms = Terms.join([moves, offsets])
    target = positions(constraint, len(problem.constraints))[problem.row_owner[terms.row]]
    directions, error = Directions.of(target, np.append(own_error[copy.col], cells.col), terms)
    dualised = replace(
        model.on(builder.build()),
        constraint=constraint,
        entries=Terms.of(),
        general=directions,
        general_error=error,
        twin=np.arange(len(source)),
        custom_center=model.custom_center[source],
    )
    return dualised, source
