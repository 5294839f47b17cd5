"""What methods and bounds need to know of each target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from formats.arrays import Flags, Floats, Indices, Table, groups, mask
from formats.cones import Kind
from rcli.counterpart.methods.moves import moves_by_target
from rcli.counterpart.methods.triangles import shared_index
from rcli.model.sets import named_norm
from rcli.model.sets.vertices import MOST_CUT_ERRORS, budget_of, most_vertices, vertex_count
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
    head_with_tail: Flags  # some direction moves both the first member and another
    one_row: Flags  # it is a matrix, and all that moves lies in one row and its column
    on_a_box: Flags  # also after `limits`
    on_a_polytope: Flags
    vertices: Floats  # of a cone's set, before `limits` cut it; infinite if they can't be listed

    @property
    def second_order(self) -> Flags:
        return np.isin(self.kind, (Kind.Q, Kind.QR)) & (self.size > 1)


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
    one_row = np.zeros(count, bool)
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
        elif kind == Kind.PSD:
            one_row[target] = [shared_index(np.flatnonzero(each)) is not None for each in moving[rows]]
        else:
            moving_heads[target] = moving[rows[:, cone.nonnegative]].sum(axis=1)
            tail_moves[target] = moving[rows[:, ~cone.nonnegative]].any(axis=1)

    rows_moved_together = general.row[~general.all_equal(general.row)]
    ranged = np.isfinite(problem.constraints.width[conic.constraint])
    first_rows = mask(problem.start[conic.constraint], len(problem.b))
    on_a_box, on_a_polytope, vertices = _polytopes(model, conic, title != "lp")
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
        head_with_tail=mask(conic.target_of_row[rows_moved_together[first_rows[rows_moved_together]]], count),
        one_row=one_row,
        on_a_box=on_a_box,
        on_a_polytope=on_a_polytope,
        vertices=vertices,
    )


def _polytopes(model: UncertainModel, conic: ConicModel, cones: Flags) -> tuple[Flags, Flags, Floats]:
    """The traits `on_a_box`, `on_a_polytope` and `vertices`, for the targets that `cones` marks."""
    on_a_box = np.zeros(len(cones), bool)
    on_a_polytope = np.zeros(len(cones), bool)
    vertices = np.full(len(cones), np.inf)
    if not cones.any():
        return on_a_box, on_a_polytope, vertices
    dimension = conic.direction_count.copy()
    has_sum_limit = np.zeros(len(cones), bool)
    if model.target_limits:
        for moves in moves_by_target(conic, cones & model.limited):
            matrix = model.target_limits.of_target(moves.target).matrix
            dimension[moves.target] = len(np.union1d(matrix.indices, moves.errors))
            has_sum_limit[moves.target] = (np.diff(matrix.indptr) > 1).any()

    index = np.flatnonzero(cones)
    for group in groups(model.set_of[index], dimension[index]):
        alike = index[group]
        stated = model.sets[model.set_of[alike[0]]]
        if stated.is_scenarios:
            continue
        count = int(dimension[alike[0]])
        norm = named_norm(stated.norm)
        if stated.epsilon is None:
            budget = budget_of(norm.ball(stated.size), count)
        else:  # Its size is still open, and calibration may change it.
            budget = count if count == 1 else norm.budget_at_any_size(count)
        has_open_budget = stated.epsilon is not None and norm.budget_grows
        on_a_box[alike] = budget == count
        on_a_polytope[alike] = not np.isnan(budget)
        vertices[alike] = most_vertices(count) if has_open_budget else vertex_count(count, budget)
    vertices[model.limited & (dimension > MOST_CUT_ERRORS)] = np.inf
    return on_a_box & ~has_sum_limit, on_a_polytope, vertices
