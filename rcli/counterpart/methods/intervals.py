"""Second-order cones on a box, where each direction moves one member. The members then reach their worst together.

With μ_k the margin of member k as a linear row:  (heads − μ, |a| + μ) ∈ K.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, maxima, positions
from formats.cones import Cone, Kind
from formats.cones.second_order import SecondOrder, head_counts
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.members import member_margins
from rcli.counterpart.methods.base import ConeAtPoint, ExactForm
from rcli.counterpart.methods.by_member import Corners, largest_scale
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class Intervals(ExactForm):
    bounds = ("faces", "chi-square")

    def fits(self, traits: Traits) -> Flags:
        return traits.second_order & traits.on_a_box & traits.one_member

    def events(self, traits: Traits) -> Indices:
        return 2 * np.minimum(traits.size, traits.directions)

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        builder = atoms.builder
        problem = conic.problem
        index = conic.constraint[chosen]
        table = problem.constraints[index]
        rows = problem.rows(index)
        row_count = len(problem.b)
        mu = member_margins(atoms, conic, mask(rows, row_count), balls)
        members = problem.terms(rows).moved(rows)

        owner = problem.row_owner
        is_head = np.arange(row_count) - problem.start[owner] < head_counts(problem.constraints.kind[owner])
        in_moving_tail = mask(mu.row, row_count) & ~is_head
        moving = np.flatnonzero(in_moving_tail)
        # y ≥ |a|, in units of a's largest coefficient
        a = members.pick(moving)
        unit = usable_scale(maxima(a.row, np.abs(a.value) * (a.col != CONSTANT), len(moving)))
        y = new_variables(builder, len(moving))
        for sign in (1, -1):
            builder.add(Constraints.new(len(moving), Kind.GE), y, a.scaled(sign / unit[a.row]))

        inward = np.where(is_head, -1.0, 1.0)
        worst = [members[~in_moving_tail[members.row]], y.scaled(unit).moved(moving), mu.scaled(inward[mu.row])]
        builder.add(
            replace(table, implicit=np.zeros(len(table), bool)), Terms.join(worst).moved(positions(rows, row_count))
        )
        builder.drop(index)

    def share(self, at: ConeAtPoint) -> float:
        if not isinstance(at.cone, SecondOrder):
            return math.inf
        # Every set lies in this box.
        side = min(at.ball.radius[0], at.ball.box[0])
        step = _outward(at.cone, at.slack) * side * abs(at.moves).sum(axis=0)
        scale = largest_scale(at.cone, Corners(at.slack, step[None], events=0, tail_moves=True))
        return 1 / scale if scale else math.inf


def _outward(cone: Cone, values: Floats) -> Floats:
    """The sign of the move that hurts each member."""
    return np.where(cone.nonnegative | (values < 0), -1.0, 1.0)


INTERVALS = Intervals()
