"""For a ball of radius R that a box of size B cuts, the margin is the least B·Σr_j + R‖s − r‖* over r ≥ 0.

The best r is the part of s above some level θ.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, maxima, ranks, sums
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.dual_form import Counts, DualForm
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables

_BISECTIONS = 60  # enough to reach the precision of a float


class CutDiamond(DualForm):
    """B·(Γθ + Σr_j) with Γ = R/B, θ + r_j ≥ s_j and θ, r ≥ 0."""

    def takes(self, balls: Balls) -> Flags:
        return (balls.order == 1) & np.isfinite(balls.box)

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        s, normalisation = s.normalised()
        gamma = balls.radius[normalisation.owner] / balls.box[normalisation.owner]
        theta = new_variables(atoms.builder, len(normalisation))
        r = new_variables(atoms.builder, len(s))
        atoms.builder.add(Constraints.new(len(s), Kind.GE), theta.pick(s.owner), r, atoms.absolute(s).scaled(-1))
        return normalisation.undone(Terms.join([theta.scaled(gamma), r.moved(s.owner)]), balls.box)

    def multiple(self, s: Magnitudes, balls: Balls) -> Floats:
        """B·Σ max(s_j − θ, 0) + R·θ, where θ is the largest weight after the first Γ."""
        falling = s[np.lexsort((-s.weight, s.owner))]
        gamma = balls.radius[falling.owner] / balls.box[falling.owner]
        rest = falling[ranks(falling.owner) + 1 > gamma]
        theta = maxima(rest.owner, rest.weight, len(balls))
        above = sums(s.owner, np.maximum(s.weight - theta[s.owner], 0), len(balls))
        owner = s.distinct_owners()
        return balls.box[owner] * above[owner] + balls.radius[owner] * theta[owner]

    def table4(self, n: int, count: Indices) -> Counts:
        return Counts(variables=2 * count + 2, linear=4 * count + 2)

    def table2(self, count: Indices) -> Counts:
        return Counts(variables=count + 1, linear=2 * count + 2)


class CutEuclidean(DualForm):
    """B·y, with (y − Σr_j)·B/R ≥ ‖s − r‖₂ and r ≥ 0."""

    def takes(self, balls: Balls) -> Flags:
        return (balls.order == 2) & np.isfinite(balls.box)

    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        s, normalisation = s.normalised()
        ratio = balls.box[normalisation.owner] / balls.radius[normalisation.owner]
        y = new_variables(atoms.builder, len(normalisation))
        r = new_variables(atoms.builder, len(s))
        head = Terms.join([y, r.scaled(-1).moved(s.owner)])
        tail = Terms.join([atoms.absolute(s), r.scaled(-1)])
        cones = Constraints.new(len(y), Kind.Q, size=normalisation.count + 1)
        atoms.builder.add_cones(cones, [head.scaled(ratio[head.row])], tail)
        return normalisation.undone(y, balls.box)

    def multiple(self, s: Magnitudes, balls: Balls) -> Floats:
        """The least B·Σ max(s_j − θ, 0) + R·‖min(s, θ)‖₂ over θ, by bisection."""
        s, normalisation = s.normalised()
        count = len(normalisation)
        radius = balls.radius[normalisation.owner]
        box = balls.box[normalisation.owner]

        def norm_below(theta: Floats) -> Floats:
            return np.sqrt(sums(s.owner, np.minimum(s.weight, theta[s.owner]) ** 2, count))

        # The sum falls with θ while R·θ < B·‖min(s, θ)‖₂, and rises after that.
        low = np.zeros(count)
        high = maxima(s.owner, s.weight, count)
        for _ in range(_BISECTIONS):
            theta = (low + high) / 2
            falls = radius * theta < box * norm_below(theta)
            low = np.where(falls, theta, low)
            high = np.where(falls, high, theta)
        above = sums(s.owner, np.maximum(s.weight - high[s.owner], 0), count)
        return normalisation.scale * (box * above + radius * norm_below(high))

    def table4(self, n: int, count: Indices) -> Counts:
        return Counts(variables=2 * count + 1, linear=3 * count, soc=1)

    def table2(self, count: Indices) -> Counts:
        return Counts(variables=count, linear=count, soc=1)
