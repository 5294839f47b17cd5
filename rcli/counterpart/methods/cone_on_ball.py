"""A second-order cone on the l2 ball with any directions, as a matrix inequality (El Ghaoui and Lebret).

For 2(p + h·u)·q ≥ ‖a + R·u‖², the S-lemma gives

    [[2p − λ, Ω·h', a'], [Ω·h, λ·I, Ω·R'], [a, Ω·R, q·I]] ⪰ 0

A plain cone t ≥ ‖a‖ has p = t − q/2 with q free. That is exact if no error moves both its head and its tail.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Terms, packed
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.second_order import SecondOrder
from formats.limits import limit
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.as_matrix import replace_by_matrix
from rcli.counterpart.methods.base import ConeAtPoint, ExactForm
from rcli.counterpart.methods.moves import Moves, moves_by_target
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.trust_region import largest_excess
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables
from rcli.reductions.conic import ConicModel


class ConeOnBall(ExactForm):
    costly = True

    def fits(self, traits: Traits) -> Flags:
        quadratic_in_u = np.where(traits.kind == Kind.QR, traits.moving_heads < 2, ~traits.head_with_tail)
        return traits.second_order & (traits.norm == "l2") & ~traits.limited & quadratic_in_u

    def too_large(self, traits: Traits) -> Flags:
        return self.fits(traits) & (packed(traits.size + traits.directions, 0) > limit("exact_size"))

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        for moves in moves_by_target(conic, chosen):
            _add_matrix(atoms.builder, conic, moves, balls.radius[moves.target])

    def share(self, at: ConeAtPoint) -> float:
        omega = at.euclidean_radius
        cone = at.cone
        if omega is None or not isinstance(cone, SecondOrder) or math.prod(at.moves.shape) > limit("exact_size"):
            return math.inf
        return omega * largest_excess(*cone.seen_from(at.moves.toarray(), at.slack))


def _add_matrix(builder: Builder, conic: ConicModel, moves: Moves, omega: float) -> None:
    problem = conic.problem
    index = conic.constraint[[moves.target]]
    table = problem.constraints[index]
    members = problem.terms(problem.rows(index))
    heads = 2 if table.kind[0] == Kind.QR else 1
    p_member = int(heads == 2 and (moves.terms.row == 1).any())
    corner = members.pick(np.array([p_member])).scaled(2)
    if heads == 2:
        q = members.pick(np.array([1 - p_member]))
    else:
        q = new_variables(builder, 1) if (moves.terms.row == 0).any() else corner.scaled(0.5)
        corner = Terms.join([corner, q.scaled(-1)])
    lam = new_variables(builder, 1).col[0]

    of_errors = 1 + np.arange(moves.count)
    of_tail = 1 + moves.count + np.arange(table.size[0] - heads)
    of_member = np.append(np.zeros(heads, int), of_tail)  # each one's row in the matrix
    replace_by_matrix(
        builder,
        problem,
        index,
        1 + moves.count + len(of_tail),
        corner,
        Terms.of(0, lam, -1),
        Terms.of(packed(of_errors, of_errors), lam, 1),
        q.pick(np.zeros(len(of_tail), int)).moved(packed(of_tail, of_tail)),
        members[members.row >= heads].moved(packed(of_member, 0)),
        replace(moves.terms.scaled(omega), row=packed(of_member[moves.terms.row], of_errors[moves.direction])),
    )
