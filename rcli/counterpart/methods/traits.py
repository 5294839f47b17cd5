"""What methods and bounds need to know of each target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from formats.arrays import Flags, Floats, Indices, Table, mask
from formats.cones import Kind
from rcli.model.uncertain import UncertainModel
from rcli.reductions.conic import ConicModel

_TITLES = {Kind.PSD: "sdp", Kind.EXP: "exp", Kind.EXP_DUAL: "exp", Kind.POW: "pow", Kind.POW_DUAL: "pow"}
_SIDES = {Kind.EXP: (1, 2, 1), Kind.EXP_DUAL: (1, 1, 2)}  # on how many sides a move of each member can hurt


@dataclass(eq=False)
class Traits(Table):
    """One row for each target. A cone's *heads* are the members that it keeps nonnegative; the rest are its *tail*."""

    cone: NDArray[np.str_]  # as the paper's tables call it: lp, qcqp, socp1, socp2, sdp; or exp, pow
    kind: Indices
    size: Indices  # the number of members
    alpha: Floats
    rank: Indices  # 0 for a cone without one
    directions: Indices  # N
    ends: Indices  # 2 for a ranged row, and otherwise 1
    one_member: Flags  # each direction moves one member
    moving_heads: Indices  # in an exponential cone, the members that move, with the one that isn't monotone twice
    tail_moves: Flags
    custom_center: Flags
    norm: NDArray[np.str_]
    limited: Flags  # `limits` cut its set
    paper_only: Flags  # of the forms that aren't exact, only the paper's has a bound for its law


def traits_of(model: UncertainModel, conic: ConicModel) -> Traits:
    problem = conic.problem
    general = conic.general
    count = len(conic.constraint)
    moving = mask(conic.entries.row, len(problem.b)) | mask(general.row, len(problem.b))

    # These start with a linear row's values.
    title = np.full(count, "lp", "U5")
    alpha = np.ones(count)
    rank = np.ones(count, int)
    moving_heads = np.zeros(count, int)
    tail_moves = np.zeros(count, bool)
    for cone, index, rows in problem.cone_groups(conic.constraint):
        if cone.size == 1:
            continue
        target = conic.target_of_row[rows[:, 0]]
        kind = Kind(problem.constraints.kind[index[0]])
        certain_head = (kind == Kind.Q) & ~moving[rows[:, 0]] & ~conic.custom_center[target]
        quadratic = model.targets.quadratic[target]
        title[target] = np.select([quadratic, certain_head], ["qcqp", "socp1"], _TITLES.get(kind, "socp2"))
        alpha[target] = np.where(certain_head, 1, cone.alpha)
        rank[target] = cone.rank or 0
        if kind in _SIDES:
            moving_heads[target] = moving[rows] @ np.array(_SIDES[kind])
        elif kind != Kind.PSD:
            moving_heads[target] = moving[rows[:, cone.nonnegative]].sum(axis=1)
            tail_moves[target] = moving[rows[:, ~cone.nonnegative]].any(axis=1)

    rows_moved_together = general.row[~general.all_equal(general.row)]
    ranged = np.isfinite(problem.constraints.width[conic.constraint])
    return Traits(
        cone=title,
        kind=problem.constraints.kind[conic.constraint],
        size=problem.constraints.size[conic.constraint],
        alpha=alpha,
        rank=rank,
        directions=conic.direction_count,
        ends=np.where(ranged, 2, 1),
        one_member=~mask(conic.target_of_row[rows_moved_together], count),
        moving_heads=moving_heads,
        tail_moves=tail_moves,
        custom_center=conic.custom_center,
        norm=np.array([each.norm for each in model.sets], str)[model.set_of],
        limited=model.limited,
        paper_only=np.array([each.distribution == "any" for each in model.sets], bool)[model.set_of],
    )
