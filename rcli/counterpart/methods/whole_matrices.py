"""Matrix inequalities with any directions: a matrix variable Y_j answers for each direction R_j.

l2:    [[Y_j, Ω·R_j], [Ω·R_j, B]] ⪰ 0,   ΣY_j ⪯ B ⪯ A,   which is Σ R_j·A⁻¹·R_j ⪯ A/Ω²
linf:  Y_j ⪰ ±Ω·R_j,   ΣY_j ⪯ A                           (Ben-Tal and Nemirovski's matrix cube)
"""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, matrix_order, maxima, packed
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.certificates import least_share_problem, minimiser
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import usable_scale
from rcli.reductions.conic import ConicModel

LARGEST_ORDER = 30
MOST_CELLS = 20_000  # N·m²


def _affordable(directions: Array | int, order: Array | int) -> Array:
    return np.logical_and(order <= LARGEST_ORDER, directions * order**2 <= MOST_CELLS)


class _MatrixForEach(Form):
    method = "tight"
    bounds = ("rank", "paper", "chi-square")
    norm: str

    def _fits(self, traits: Traits) -> Array:
        return (traits.cone == "sdp") & (traits.norm == self.norm) & ~traits.one_member & ~traits.custom_center

    def takes(self, traits: Traits) -> Array:
        return self._fits(traits) & _affordable(traits.directions, matrix_order(traits.size))

    def too_large(self, traits: Traits) -> Array:
        return self._fits(traits) & ~self.takes(traits)

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        for cone, _, rows in model.problem.cone_groups(model.constraint[chosen]):
            assert isinstance(cone, Semidefinite)
            target = model.target_of_row[rows[:, 0]]
            entries, general = model.directions_of(mask(target, len(chosen)))
            terms = Terms.join([entries, Terms(general.row, general.col, general.value)])
            number = np.append(-1 - np.arange(len(entries)), general.direction)
            _, first, j = np.unique(number, return_index=True, return_inverse=True)
            block = np.searchsorted(rows[:, 0], terms.row, side="right") - 1
            # The new matrices are as small as the errors, so they are in units of the largest.
            terms = terms.scaled(balls.radius[target][block])
            unit = usable_scale(maxima(block, np.abs(terms.value), len(rows)))
            r = Terms(j * cone.size + terms.row - rows[block, 0], terms.col, terms.value / unit[block])
            taken = self._bound_each(atoms.builder, cone, r, block[first], len(rows))
            atoms.builder.amend(taken.scaled(-unit[taken.row // cone.size]).moved(rows.ravel()))

    @abstractmethod
    def _bound_each(self, builder: Builder, cone: Semidefinite, r: Terms, block: Array, count: int) -> Terms:
        """`r` holds the members of each Ω·R_j in turn, and `block` is whose it is. Returns what each A must exceed."""


def _matrices(builder: Builder, cone: Semidefinite, count: int) -> Terms:
    return Terms.of(np.arange(count * cone.size), builder.add_variables(count * cone.size), 1)


def _members_of(cone: Semidefinite, matrices: Array) -> Array:
    return (matrices[:, None] * cone.size + np.arange(cone.size)).ravel()


class Blocks(_MatrixForEach):
    norm = "l2"

    def _bound_each(self, builder: Builder, cone: Semidefinite, r: Terms, block: Array, count: int) -> Terms:
        y = _matrices(builder, cone, len(block))
        b = _matrices(builder, cone, count)
        row, col = cone.entries
        m = cone.order
        size = packed(2 * cone.order, 0)

        def placed(terms: Terms, position: Array) -> Terms:
            return terms.moved((np.arange(len(block))[:, None] * size + position).ravel())

        off_diagonal = r[(row != col)[r.row % cone.size]]
        builder.add(
            Constraints.new(len(block), Kind.PSD, size=size),
            placed(y, packed(row, col)),
            placed(r, packed(m + row, col)),
            placed(off_diagonal, packed(m + col, row)),
            placed(b.pick(_members_of(cone, block)), packed(m + row, m + col)),
        )
        builder.add(Constraints.new(count, Kind.PSD, size=cone.size), b, y.scaled(-1).moved(_members_of(cone, block)))
        return b

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # The proof of `scaled` covers these solutions.


class Cube(_MatrixForEach):
    norm = "linf"
    costly = True

    def _bound_each(self, builder: Builder, cone: Semidefinite, r: Terms, block: Array, count: int) -> Terms:
        y = _matrices(builder, cone, len(block))
        for side in (1, -1):
            builder.add(Constraints.new(len(block), Kind.PSD, size=cone.size), y, r.scaled(side))
        return y.moved(_members_of(cone, block))

    def share(self, at: ConeAtPoint) -> float:
        cone = at.cone
        count = at.moves.shape[0]
        if not isinstance(cone, Semidefinite) or at.ball.order[0] != np.inf or not _affordable(count, cone.order):
            return math.inf
        whitener = cone.whitener(at.slack)  # Seen from the slack, A is the identity.
        r = at.ball.radius[0] * cone.members(whitener @ cone.matrices(at.moves.toarray()) @ whitener.T)
        builder, t = least_share_problem(cone.center)
        total = self._bound_each(
            builder, cone, Terms.of(np.arange(r.size), CONSTANT, r.ravel()), np.zeros(count, int), 1
        )
        builder.add(Constraints.new(1, Kind.PSD, size=cone.size), t, total.scaled(-1))
        x = minimiser(builder)
        if x is None:
            return math.inf
        # The solver only suggests the Y_j. Each is raised until it truly exceeds ±R_j.
        y = x[total.col].reshape(r.shape)
        lacking = np.maximum(-np.minimum(cone.depth(y + r, cone.center), cone.depth(y - r, cone.center)), 0)
        return float(cone.norm(y.sum(axis=0), cone.center) + lacking.sum())
