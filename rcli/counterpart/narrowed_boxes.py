"""Limits on single errors leave of a box another box, around another middle. Any form can then serve that one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags
from formats.builder import Builder
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel


def with_narrowed_boxes(conic: ConicModel, chosen: Flags, balls: Balls) -> ConicModel:
    """The chosen targets stand at the middle of what is left of their boxes, and their directions span that."""
    if conic.limits is None or not chosen.any():
        return conic
    least, largest, _ = conic.limits.limits.split()
    moves, error = conic.moves_of(np.ones(len(chosen), bool))
    target = conic.target_of_row[moves.row]
    side = np.where(chosen, np.minimum(balls.radius, balls.box), 1)[target]
    low = np.where(chosen[target], np.maximum(least[error], -side), -side)
    high = np.where(chosen[target], np.minimum(largest[error], side), side)

    builder = Builder(conic.problem)
    builder.amend(moves.scaled((low + high) / 2)[low != -high])
    value = moves.value * ((high - low) / (2 * side))
    entries = replace(conic.entries, value=value[: len(conic.entries)])
    general = replace(conic.general, value=value[len(conic.entries) :])
    return replace(
        conic,
        problem=builder.build(),
        entries=entries[entries.value != 0],
        entry_numbers=conic.entry_error[entries.value != 0],
        general=general[general.value != 0],
    )
