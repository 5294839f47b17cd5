"""A matrix inequality on the l2 ball, with all errors in row and column k (Ben-Tal and Nemirovski).

    [[A − λ·e_k·e_k', Ω·R], [Ω·R', λ·I]] ⪰ 0

Column j of R is what error j adds to column k, with its diagonal entry halved.
"""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Flags, Terms, matrix_order, packed, power_of_two, unpacked
from formats.cones.semidefinite import Semidefinite
from formats.limits import limit
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.as_matrix import replace_by_matrix
from rcli.counterpart.methods.base import ConeAtPoint, ExactForm
from rcli.counterpart.methods.moves import moves_by_target
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.triangles import shared_index
from rcli.counterpart.methods.trust_region import largest_excess
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables
from rcli.reductions.conic import ConicModel

FEW_ERRORS = 40  # Each adds a row to the matrix, and `tight` stops past this.


class BorderedMatrix(ExactForm):
    costly = True

    def fits(self, traits: Traits) -> Flags:
        return traits.one_row & (traits.norm == "l2") & ~traits.limited

    def too_large(self, traits: Traits) -> Flags:
        added = packed(matrix_order(traits.size) + traits.directions, 0) - traits.size
        return self.fits(traits) & (added > limit("exact_size"))

    def stays_small(self, traits: Traits, among: Flags) -> Flags:
        return among & (traits.directions <= FEW_ERRORS)

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        builder = atoms.builder
        problem = conic.problem
        for moves in moves_by_target(conic, chosen):
            index = conic.constraint[[moves.target]]
            table = problem.constraints[index]
            order = int(matrix_order(table.size[0]))
            k = shared_index(moves.terms.row)
            assert k is not None
            row, col = unpacked(moves.terms.row)
            other_index = row + col - k  # One of the two is k, so this is the term's row in R.
            omega_r = moves.terms.scaled(balls.radius[moves.target] * np.where(row == col, 0.5, 1))
            # λ is as small as the errors. The added rows are scaled so that their diagonal is near 1.
            unit = float(power_of_two(np.abs(omega_r.value).max(keepdims=True))[0])
            lam = new_variables(builder, 1).col[0]
            added = order + np.arange(moves.count)
            replace_by_matrix(
                builder,
                problem,
                index,
                order + moves.count,
                problem.terms(problem.rows(index)),
                Terms.of(packed(k, k), lam, -unit),
                Terms(packed(added[moves.direction], other_index), omega_r.col, omega_r.value / math.sqrt(unit)),
                Terms.of(packed(added, added), lam, 1),
            )

    def share(self, at: ConeAtPoint) -> float:
        """Seen from the slack, the errors add w·r' + r·w', whose least eigenvalue is w·r − ‖w‖·‖r‖."""
        omega = at.euclidean_radius
        if omega is None or not isinstance(at.cone, Semidefinite):
            return math.inf
        k = shared_index(at.moves.indices[at.moves.data != 0])
        if k is None:
            return math.inf
        column = np.arange(at.cone.order)
        whitener = at.cone.whitener(at.slack)
        r = (at.moves[:, packed(column, k)].toarray() * np.where(column == k, 0.5, 1)) @ whitener.T
        w = whitener[:, k]
        return omega * largest_excess(r @ w, np.linalg.norm(w) * r)


BORDERED_MATRIX = BorderedMatrix()
