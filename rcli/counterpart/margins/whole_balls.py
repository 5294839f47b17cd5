"""For ‖u‖_p ≤ Ω, the margin is Ω‖s‖_q with 1/p + 1/q = 1."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, maxima
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.dual_form import Counts, DualForm
from rcli.counterpart.margins.magnitudes import ONE, Magnitudes
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables


class _WholeBall(DualForm):
    p: float
    q: float

    def takes(self, balls: Balls) -> Flags:
        return (balls.order == self.p) & np.isinf(balls.box)

    def multiple(self, s: Magnitudes, balls: Balls) -> Floats:
        s = s.collated(self.q)
        return s.weight * balls.radius[s.owner]


class Box(_WholeBall):
    """Ω·Σs_j, which needs nothing but |x| where the sign of x is unknown."""

    p = np.inf
    q = 1

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        s = s.collated(self.q)
        return atoms.absolute(s.scaled(balls.radius[s.owner])).moved(s.owner)

    def table4(self, n: int, count: Indices) -> Counts:
        return Counts(variables=n + 1, linear=2 * n + 1)

    def table2(self, count: Indices) -> Counts:
        return Counts(linear=1)


class Diamond(_WholeBall):
    """Ω·y, with y ≥ s_j for each j."""

    p = 1
    q = np.inf

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        s, normalisation = s.collated(self.q).normalised()
        constant = s[s.atom == ONE]  # These need no row, only a bound on y.
        count = len(normalisation)
        y = new_variables(atoms.builder, count, lower=maxima(constant.owner, constant.weight, count))
        s = s[s.atom != ONE]
        for side in (1, -1):  # y ≥ side·weight·atom, unless the atom's sign makes that idle
            possible = s[atoms.sign[s.atom] != -side]
            rows = Constraints.new(len(possible), Kind.GE)
            atoms.builder.add(rows, y.pick(possible.owner), atoms.signed(possible).scaled(-side))
        return normalisation.undone(y, balls.radius)

    def table4(self, n: int, count: Indices) -> Counts:
        return Counts(variables=1, linear=2 * n + 1)

    def table2(self, count: Indices) -> Counts:
        return Counts(linear=count)


class Euclidean(_WholeBall):
    """Ω·y, with y ≥ ‖s‖₂."""

    p = 2
    q = 2

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        s, normalisation = s.collated(self.q).normalised()
        y = new_variables(atoms.builder, len(normalisation))
        cones = Constraints.new(len(y), Kind.Q, size=normalisation.count + 1)
        atoms.builder.add_cones(cones, [y], atoms.signed(s))
        return normalisation.undone(y, balls.radius)

    def table4(self, n: int, count: Indices) -> Counts:
        return Counts(variables=1, soc=1)

    def table2(self, count: Indices) -> Counts:
        return Counts(soc=1)


class AnyOrder(DualForm):
    """Ω·y, with r_j^(1/q)·y^(1/p) ≥ s_j and Σr_j ≤ y."""

    def takes(self, balls: Balls) -> Flags:
        return ~np.isin(balls.order, (1, 2, np.inf)) & np.isinf(balls.box)

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        builder = atoms.builder
        margins = []
        for p in np.unique(balls.order[s.owner]).tolist():
            q = p / (p - 1)
            part, normalisation = s[balls.order[s.owner] == p].collated(q).normalised()
            y = new_variables(builder, len(normalisation))
            r = new_variables(builder, len(part))
            cones = Constraints.new(len(part), Kind.POW, size=3, weights=builder.weights_index((p - 1, 1.0)))
            builder.add_cones(cones, [r, y.pick(part.owner), atoms.signed(part)])
            builder.add(Constraints.new(len(y), Kind.GE), y, r.scaled(-1).moved(part.owner))
            margins.append(normalisation.undone(y, balls.radius))
        return Terms.join(margins)

    def multiple(self, s: Magnitudes, balls: Balls) -> Floats:
        owner = s.distinct_owners()
        norm = np.zeros(len(owner))
        for p in np.unique(balls.order[owner]).tolist():
            q = p / (p - 1)
            norm[balls.order[owner] == p] = s[balls.order[s.owner] == p].collated(q).weight
        return norm * balls.radius[owner]

    def table4(self, n: int, count: Indices) -> Counts:
        # The paper has no column for lp. This is the form above without collating.
        return Counts(variables=count + 1, linear=1, other=count)

    def table2(self, count: Indices) -> Counts:
        return Counts(variables=count, linear=1, other=count)
