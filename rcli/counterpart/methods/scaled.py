"""`method: scaled`: a margin d_k of its own for each row k of a matrix inequality.

With σ_kl(x) the 2-norm of the moves of entry (k, l):  A(x) ⪰ diag(d),  q_kl·d_l ≥ Ω²σ_kl²,  Σ_l q_kl ≤ d_k.
"""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Flags, Terms, maxima, ranges, runs
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import member_moves
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.paper import PAPER
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.triangles import both_triangles
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class Scaled(Form):
    method = "scaled"
    bounds = ("rank", "paper", "chi-square")

    def takes(self, traits: Traits) -> Flags:
        return (traits.cone == "sdp") & (traits.norm == "l2") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        builder = atoms.builder
        moves = member_moves(atoms, *conic.directions_of(chosen)).sorted().collated(2)
        moves = moves.scaled(balls.radius[conic.target_of_row[moves.owner]])  # Now an entry's have the norm Ω·σ.
        first, length = runs(moves.owner)
        entry, k, el, diagonal = both_triangles(conic.problem, moves.owner[first])

        # d_k and q_kl are in units of row k's largest move.
        largest_of_entry = np.maximum.reduceat(moves.weight, first)
        unit = usable_scale(maxima(k, largest_of_entry[entry], len(diagonal)))
        d = new_variables(builder, len(diagonal))
        q = new_variables(builder, len(entry))
        tails = moves[ranges(first[entry], length[entry])]
        tails = tails.scaled(np.repeat(1 / np.sqrt(unit[k] * unit[el]), length[entry]))

        # A ⪰ diag(d)
        builder.amend(Terms(diagonal, d.col, -unit))
        # q_kl·d_l ≥ Ω²σ_kl²
        cones = Constraints.new(len(q), Kind.QR, size=length[entry] + 2)
        builder.add_cones(cones, [q, d.pick(el).scaled(0.5)], atoms.signed(tails))
        # Σ_l q_kl ≤ d_k
        builder.add(Constraints.new(len(d), Kind.GE), d, q.scaled(-1).moved(k))

    def share(self, at: ConeAtPoint) -> float:
        # ‖Σ u_j·R_j‖ ≤ ‖u‖₂·‖ΣR_j²‖^½, seen from the slack, in any cone with eigenvalues.
        omega = at.euclidean_radius
        if omega is None:
            return math.inf
        variance = at.cone.square_norm(at.moves, at.slack)
        return math.inf if variance is None else omega * math.sqrt(abs(variance))


SCALED = Scaled()
FORMS = (SCALED, PAPER)
