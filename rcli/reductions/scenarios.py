"""`norm: scenarios`: a convex constraint holds for every mixture of the scenarios if it holds for each.

Direction s of a target is what scenario s does to it. A cone or an equality gets a copy for each scenario. An
inequality gets one margin m with m ≥ R_s(x) for each s, which is smaller than copies and says the same.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Terms, mask, maxima, offsets, owners, positions, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from formats.rewrites.linear import add_far_ends, without_widths
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel, Directions


class ScenarioCopies(Reduction):
    name = "a copy for each scenario"

    def accepts(self) -> bool:
        return bool(self.protects_exactly().any())

    def protects_exactly(self) -> Flags:
        return self.model.scenario_count > 0

    def apply(self, conic: ConicModel) -> ConicModel:
        chosen = self.protects_exactly()[conic.source] & conic.needs_margin
        table = conic.problem.constraints[conic.constraint]
        # A scenario that moves nothing in a constraint has no direction there, and stands for its own numbers.
        has_idle = conic.direction_count < self.model.scenario_count[conic.source]
        builder = Builder(conic.problem)

        rows = chosen & table.linear & (table.kind != Kind.EQ)
        outward = np.where(table.kind == Kind.GE, -1.0, 1.0)
        near = _largest_move(builder, conic, rows, outward, has_idle)
        builder.amend(near.scaled(outward[near.row]).moved(conic.problem.start[conic.constraint]))
        ranged = rows & np.isfinite(table.width)
        if ranged.any():
            far = _largest_move(builder, conic, ranged, -outward, has_idle)
            far = far.scaled(-outward[far.row]).moved(positions(np.flatnonzero(ranged), len(ranged)))
            add_far_ends(builder, conic.constraint[ranged], far)

        _copy(builder, conic, conic.directions_of(chosen & ~rows)[1], has_idle)
        return conic.extended_to(without_widths(builder.build(), conic.constraint[ranged])).settled(chosen)


def _largest_move(builder: Builder, conic: ConicModel, chosen: Flags, sign: Floats, has_idle: Flags) -> Terms:
    """Row k is at least sign·R_s(x) for each scenario s of target k, and can equal the largest."""
    count = len(chosen)
    _, general = conic.directions_of(chosen)
    target = conic.target_of_row[general.row]
    move = general.value * sign[target]

    # Where only the constant moves, the largest move is a number.
    varies = mask(target[general.col != CONSTANT], count)
    floor = np.where(has_idle, 0, -np.inf)
    np.maximum.at(floor, target[~varies[target]], move[~varies[target]])
    fixed = np.flatnonzero(chosen & ~varies)

    varying = np.flatnonzero(varies)
    general = general[varies[target]]
    move = move[varies[target]]
    target = target[varies[target]]
    scale = usable_scale(maxima(target, np.abs(move) * (general.col != CONSTANT), count))
    margin = new_variables(builder, len(varying), lower=floor[varying])
    first, length = runs(general.direction)
    own_margin = margin.pick(positions(varying, count)[target[first]])
    builder.add(
        Constraints.new(len(first), Kind.GE), own_margin, Terms(owners(length), general.col, -move / scale[target])
    )
    return Terms.join([Terms.of(fixed, CONSTANT, floor[fixed]), margin.scaled(scale[varying]).moved(varying)])


def _copy(builder: Builder, conic: ConicModel, general: Directions, has_idle: Flags) -> None:
    """The constraint itself serves an idle scenario or else its first, and each of the others gets a copy."""
    problem = conic.problem
    first, length = runs(general.direction)
    target = conic.target_of_row[general.row[first]]
    in_place = mask(np.unique(target, return_index=True)[1], len(target)) & ~has_idle[target]
    builder.amend(general[np.repeat(in_place, length)].terms)

    copied = conic.constraint[target[~in_place]]
    table = problem.constraints[copied]
    moves = general[np.repeat(~in_place, length)]
    shift = np.repeat(offsets(table.size)[:-1] - problem.start[copied], length[~in_place])
    copies = table.derived(
        table.kind, size=table.size, weights=table.weights, trigger=table.trigger, trigger_value=table.trigger_value
    )
    builder.add(copies, problem.terms(problem.rows(copied)), Terms(moves.row + shift, moves.col, moves.value))
