"""Matrix inequalities with any directions: a matrix variable Y_j answers for each direction R_j.

l2:    [[Y_j, Ω·R_j], [Ω·R_j, B]] ⪰ 0,   ΣY_j ⪯ B ⪯ A,   which is Σ R_j·A⁻¹·R_j ⪯ A/Ω²
linf:  Y_j ⪰ ±Ω·R_j,   ΣY_j ⪯ A                           (Ben-Tal and Nemirovski's matrix cube)
"""

from __future__ import annotations

import math
from abc import abstractmethod

import numpy as np

from formats.arrays import CONSTANT, Flags, Indices, Terms, mask, matrix_order, maxima, packed
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.certificates import least_share_problem, minimiser
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel

# With N directions and the order m, these forms add about N·m² variables. Past these sizes a solve takes too long.
LARGEST_ORDER = 30
MOST_CELLS = 20_000  # N·m²


def _affordable(directions: Indices | int, order: Indices | int) -> Flags:
    return np.logical_and(order <= LARGEST_ORDER, directions * order**2 <= MOST_CELLS)


class _MatrixForEach(Form):
    """Here `Terms` hold lists of matrices: member i of matrix j is row j·size + i."""

    method = "tight"
    bounds = ("rank", "paper", "chi-square")
    norm: str

    def _fits(self, traits: Traits) -> Flags:
        return (traits.cone == "sdp") & (traits.norm == self.norm) & ~traits.one_member & ~traits.custom_center

    def takes(self, traits: Traits) -> Flags:
        return self._fits(traits) & _affordable(traits.directions, matrix_order(traits.size))

    def too_large(self, traits: Traits) -> Flags:
        return self._fits(traits) & ~self.takes(traits)

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        for cone, _, rows in conic.problem.cone_groups(conic.constraint[chosen]):
            assert isinstance(cone, Semidefinite)
            first_row = rows[:, 0]
            target = conic.target_of_row[first_row]
            terms, j, first_term = _numbered_directions(conic, mask(target, len(chosen)))
            owner = np.searchsorted(first_row, terms.row, side="right") - 1  # of each term, among these cones
            terms = terms.scaled(balls.radius[target][owner])
            # The new matrices are as small as the errors, so they are in units of the largest.
            unit = usable_scale(maxima(owner, np.abs(terms.value), len(rows)))
            member = terms.row - first_row[owner]
            omega_r = Terms(j * cone.size + member, terms.col, terms.value / unit[owner])
            margin = self._add_margins(atoms.builder, cone, omega_r, owner[first_term], len(rows))
            atoms.builder.amend(margin.scaled(-unit[margin.row // cone.size]).moved(rows.ravel()))

    @abstractmethod
    def _add_margins(self, builder: Builder, cone: Semidefinite, omega_r: Terms, owner: Indices, count: int) -> Terms:
        """Add the Y_j for the matrices Ω·R_j, where `owner[j]` says which of `count` matrices A direction j moves.

        Returns the matrix that each A must exceed.
        """


def _numbered_directions(conic: ConicModel, chosen: Flags) -> tuple[Terms, Indices, Indices]:
    """The terms of the chosen targets' directions; each term's direction j, from 0; and each direction's first term."""
    entries, general = conic.directions_of(chosen)
    # Each entry is a direction of its own, and takes a negative number so as not to meet a general one.
    number = np.append(-1 - np.arange(len(entries)), general.direction)
    _, first_term, j = np.unique(number, return_index=True, return_inverse=True)
    return Terms.join([entries, general.terms]), j, first_term


def _new_matrices(builder: Builder, cone: Semidefinite, count: int) -> Terms:
    return new_variables(builder, count * cone.size, lower=-np.inf)


def _members_of(cone: Semidefinite, matrices: Indices) -> Indices:
    """The rows of these matrices in a list of matrices."""
    return (matrices[:, None] * cone.size + np.arange(cone.size)).ravel()


class Blocks(_MatrixForEach):
    norm = "l2"

    def _add_margins(self, builder: Builder, cone: Semidefinite, omega_r: Terms, owner: Indices, count: int) -> Terms:
        directions = len(owner)
        y = _new_matrices(builder, cone, directions)
        b = _new_matrices(builder, cone, count)
        of_owners = _members_of(cone, owner)
        row, col = cone.entries
        m = cone.order
        size = packed(2 * m, 0)  # of a matrix of order 2m

        def placed(terms: Terms, position: Indices) -> Terms:
            """Member i of matrix j goes to position[i] of the large matrix j."""
            return terms.moved((np.arange(directions)[:, None] * size + position).ravel())

        # [[Y_j, Ω·R_j], [Ω·R_j, B]] ⪰ 0. Its lower triangle holds both triangles of R_j.
        off_diagonal = omega_r[(row != col)[omega_r.row % cone.size]]
        builder.add(
            Constraints.new(directions, Kind.PSD, size=size),
            placed(y, packed(row, col)),
            placed(omega_r, packed(m + row, col)),
            placed(off_diagonal, packed(m + col, row)),
            placed(b.pick(of_owners), packed(m + row, m + col)),
        )
        # ΣY_j ⪯ B
        builder.add(Constraints.new(count, Kind.PSD, size=cone.size), b, y.scaled(-1).moved(of_owners))
        return b

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # The proof of `scaled` covers these solutions.


class Cube(_MatrixForEach):
    norm = "linf"
    costly = True

    def _add_margins(self, builder: Builder, cone: Semidefinite, omega_r: Terms, owner: Indices, count: int) -> Terms:
        y = _new_matrices(builder, cone, len(owner))
        for sign in (1, -1):
            builder.add(Constraints.new(len(owner), Kind.PSD, size=cone.size), y, omega_r.scaled(sign))
        return y.moved(_members_of(cone, owner))

    def share(self, at: ConeAtPoint) -> float:
        """The least t with ΣY_j ⪯ t·I for some Y_j ⪰ ±Ω·R_j, all seen from the slack, which makes A the identity."""
        cone = at.cone
        directions = at.moves.shape[0]
        if not isinstance(cone, Semidefinite) or not at.has_box_as_set or not _affordable(directions, cone.order):
            return math.inf
        identity = cone.center
        whitener = cone.whitener(at.slack)
        omega_r = at.ball.radius[0] * cone.members(whitener @ cone.matrices(at.moves.toarray()) @ whitener.T)
        builder, t_identity = least_share_problem(identity)
        constants = Terms.of(np.arange(omega_r.size), CONSTANT, omega_r.ravel())
        sum_of_y = self._add_margins(builder, cone, constants, owner=np.zeros(directions, int), count=1)
        builder.add(Constraints.new(1, Kind.PSD, size=cone.size), t_identity, sum_of_y.scaled(-1))
        x = minimiser(builder)
        if x is None:
            return math.inf
        # The solver only suggests the Y_j. Each is raised until it truly exceeds ±Ω·R_j.
        y = x[sum_of_y.col].reshape(omega_r.shape)
        depth = np.minimum(cone.depth(y + omega_r, identity), cone.depth(y - omega_r, identity))
        return float(cone.norm(y.sum(axis=0), identity) + np.maximum(-depth, 0).sum())
