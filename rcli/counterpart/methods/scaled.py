"""`method: scaled`: a margin d_k of its own for each row k of a matrix inequality.

With σ_kl(x) the 2-norm of the moves of entry (k, l):  A(x) ⪰ diag(d),  q_kl·d_l ≥ Ω²σ_kl²,  Σ_l q_kl ≤ d_k.
"""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Array, Terms, maxima, packed, ranges, runs, unpacked
from formats.cones import Kind
from formats.problem import Constraints, Problem
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import member_moves
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.paper import PAPER
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class Scaled(Form):
    method = "scaled"
    bounds = ("rank", "paper", "chi-square")

    def takes(self, traits: Traits) -> Array:
        return (traits.cone == "sdp") & (traits.norm == "l2") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        moves = member_moves(atoms, *model.directions_of(chosen)).sorted().collated(2)
        moves = moves.scaled(balls.radius[model.target_of_row[moves.owner]])  # Ω·σ of an entry is the norm of its own
        first, length = runs(moves.owner)
        entry, diagonal, k, el = both_triangles(model.problem, moves.owner[first])

        # d_k and q_kl are in units of row k's largest move.
        unit = usable_scale(maxima(k, np.maximum.reduceat(moves.weight, first)[entry], len(diagonal)))
        d = new_variables(builder, len(diagonal))
        q = new_variables(builder, len(entry))
        tails = moves[ranges(first[entry], length[entry])]
        tails = tails.scaled(np.repeat(1 / np.sqrt(unit[k] * unit[el]), length[entry]))

        builder.amend(Terms(diagonal, d.col, -unit))
        cones = Constraints.new(len(q), Kind.QR, size=length[entry] + 2)
        builder.add_cones(cones, [q, d.pick(el).scaled(0.5)], atoms.signed(tails))
        builder.add(Constraints.new(len(d), Kind.GE), d, q.scaled(-1).moved(k))

    def share(self, at: ConeAtPoint) -> float:
        # ‖Σ u_j·R_j‖ ≤ ‖u‖₂·‖ΣR_j²‖^½, seen from the slack, in any cone with eigenvalues.
        omega = at.euclidean_radius
        square = None if omega is None else at.cone.square_norm(at.moves, at.slack)
        return math.inf if omega is None or square is None else omega * math.sqrt(abs(square))


def both_triangles(problem: Problem, rows: Array) -> tuple[Array, Array, Array, Array]:
    """The positions (k, l) and (l, k) of the matrix entries that these rows hold.

    Returns which of `rows` each position is, the rows of the diagonal entries in use, and k and l as indices of those.
    """
    first_row = problem.start[problem.row_owner[rows]]
    i, j = unpacked(rows - first_row)
    mirrored = np.flatnonzero(i != j)
    entry = np.append(np.arange(len(rows)), mirrored)
    line = np.append(i, j[mirrored])
    column = np.append(j, i[mirrored])
    diagonal, k = np.unique(first_row[entry] + packed(line, line), return_inverse=True)
    return entry, diagonal, k, np.searchsorted(diagonal, first_row[entry] + packed(column, column))


SCALED = Scaled()
FORMS = (SCALED, PAPER)
