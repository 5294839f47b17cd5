"""The margin that each member of a cone would get as a linear row."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Terms, owners, positions, runs
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import member_moves
from rcli.counterpart.margins.worst_sum import worst_sum
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel, Directions


def only_rows(model: ConicModel, rows: Flags) -> ConicModel:
    """The model with just the moves of the rows that `rows` marks."""
    entries = model.entries
    general = model.general
    return replace(model, entries=entries[rows[entries.row]], general=general[rows[general.row]])


def member_margins(atoms: Atoms, model: ConicModel, rows: Flags, balls: Balls) -> Terms:
    """Row k of the result is at least the margin μ_k of the problem's row k, for the rows that `rows` marks."""
    model = only_rows(model, rows)
    # A direction that moves several members becomes one direction for each.
    general = model.general[np.lexsort((model.general.row, model.general.direction))]
    _, length = runs(general.direction, general.row)
    by_member = Directions(owners(length), general.row, general.col, general.value)
    moves = member_moves(atoms, model.entries, by_member).sorted()
    members = np.unique(moves.owner)
    local = replace(moves, owner=positions(members, len(rows))[moves.owner])
    return worst_sum(atoms, local, balls[model.target_of_row[members]]).moved(members)
