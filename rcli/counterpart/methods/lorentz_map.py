"""A second-order cone on the l2 ball, where errors move its heads and its tail together.

The constraint says that M = [A, Ω·R] maps the second-order cone of the (1, u) into its own. By Hildebrand's theorem,
that is so just if

    Σ M_kj·W_k ⊗ W_j + X ⪰ 0

for some sum X of Kronecker products of skew matrices. Σ v_k·W_k is [[v_0 + v_1, v_2..], [v_2.., (v_0 − v_1)·I]].
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Terms, packed
from formats.builder import Builder
from formats.cones import Kind
from formats.limits import limit
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.as_matrix import replace_by_matrix
from rcli.counterpart.methods.base import ConeAtPoint, ExactForm
from rcli.counterpart.methods.moves import Moves, moves_by_target
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables
from rcli.reductions.conic import ConicModel


class LorentzMap(ExactForm):
    def fits(self, traits: Traits) -> Flags:
        return traits.second_order & (traits.norm == "l2") & ~traits.limited

    def too_large(self, traits: Traits) -> Flags:
        order = (traits.size - 1.0) * traits.directions
        return self.fits(traits) & (order * (order + 1) / 2 > limit("exact_size"))

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        for moves in moves_by_target(conic, chosen):
            _add_matrix(atoms.builder, conic, moves, balls.radius[moves.target])

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # The proof of `ConeOnBall` covers these solutions.


def _arrow(size: int, rotated: bool) -> Terms:
    """The nonzeros of each W_k: the row is k, and the column is the place in a square of the order size − 1."""
    order = size - 1
    rest = np.arange(1, order)
    diagonal = rest * (order + 1)
    border = [Terms.of(rest + 1, rest, 1), Terms.of(rest + 1, rest * order, 1)]
    if rotated:
        return Terms.join([Terms.of(0, 0, math.sqrt(2)), Terms.of(1, diagonal, math.sqrt(2)), *border])
    return Terms.join([Terms.of([0, 1], 0, 1), Terms.of(0, diagonal, 1), Terms.of(1, diagonal, -1), *border])


def _add_matrix(builder: Builder, conic: ConicModel, moves: Moves, omega: float) -> None:
    problem = conic.problem
    index = conic.constraint[[moves.target]]
    table = problem.constraints[index]
    outer_order = int(table.size[0]) - 1
    inner_order = max(moves.count, 2)  # The theorem needs two errors, and one that moves nothing does no harm.
    outer = _arrow(outer_order + 1, table.kind[0] == Kind.QR)
    inner = _arrow(inner_order + 1, rotated=False)

    # Row k·width + j of `cells` is M_kj.
    width = inner_order + 1
    members = problem.terms(problem.rows(index))
    shifts = replace(moves.terms.scaled(omega), row=moves.terms.row * width + moves.direction + 1)
    cells = Terms.join([replace(members, row=members.row * width), shifts])
    # Pair each nonzero of a W_k with each of a W_j. In A ⊗ B, A[a, b]·B[c, d] stands at (a·n + c, b·n + d),
    # where n is the order of B.
    left, right = np.indices((len(outer), len(inner))).reshape(2, -1)
    outer_row, outer_col = np.divmod(outer.col[left], outer_order)
    inner_row, inner_col = np.divmod(inner.col[right], inner_order)
    row = outer_row * inner_order + inner_row
    col = outer_col * inner_order + inner_col
    lower = row >= col
    products = cells.pick((outer.row[left] * width + inner.row[right])[lower])
    products = products.scaled((outer.value[left] * inner.value[right])[lower][products.row])

    # Each block of X below the diagonal is a skew matrix.
    block_row, block_col = (inner_order * side[:, None] for side in np.tril_indices(outer_order, -1))
    i, j = np.tril_indices(inner_order, -1)
    x = new_variables(builder, len(block_row) * len(i), lower=-np.inf)
    replace_by_matrix(
        builder,
        problem,
        index,
        outer_order * inner_order,
        products.moved(packed(row, col)[lower]),
        x.moved(packed(block_row + i, block_col + j).ravel()),
        x.scaled(-1).moved(packed(block_row + j, block_col + i).ravel()),
    )
