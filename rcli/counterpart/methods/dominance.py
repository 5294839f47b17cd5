"""Matrix inequalities under linf, where each direction moves one position.

With e_kl the margin of position (k, l) as a linear row:  p_kl·p_lk ≥ e_kl²,  d_k = e_kk + Σ_l p_kl,  A ⪰ diag(d).
"""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.members import member_margins
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.certificates import least_share_problem, minimiser
from rcli.counterpart.methods.scaled import both_triangles
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class Dominance(Form):
    method = "tight"
    costly = True
    bounds = ("rank", "paper", "chi-square")

    def takes(self, traits: Traits) -> Array:
        return (traits.cone == "sdp") & (traits.norm == "linf") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        problem = model.problem
        e = member_margins(atoms, model, mask(problem.rows(model.constraint[chosen]), len(problem.b)), balls)
        rows = np.unique(e.row)
        entry, diagonal, k, el = both_triangles(problem, rows)
        lower = np.flatnonzero(k[: len(rows)] != el[: len(rows)])
        upper = np.arange(len(rows), len(entry))
        builder.amend(e[mask(diagonal, len(problem.b))[e.row]].scaled(-1))

        # p_kl is in units of row k's largest move.
        unit = usable_scale(maxima(k, maxima(e.row, np.abs(e.value), len(problem.b))[rows[entry]], len(diagonal)))
        p = new_variables(builder, len(lower))
        mirror = new_variables(builder, len(upper))
        tail = e.pick(rows[lower])
        tail = tail.scaled(1 / np.sqrt(unit[k[lower]] * unit[k[upper]])[tail.row])
        builder.add_cones(Constraints.new(len(p), Kind.QR, size=3), [p, mirror.scaled(0.5), tail])
        for variables, line in ((p, k[lower]), (mirror, k[upper])):
            builder.amend(Terms(diagonal[line], variables.col, -unit[line]))

    def share(self, at: ConeAtPoint) -> float:
        # The demand is diag(d) ⪰ E, where E holds the e_kl.
        cone = at.cone
        if not isinstance(cone, Semidefinite) or at.ball.order[0] != np.inf or (np.diff(at.moves.indptr) > 1).any():
            return math.inf
        e = at.ball.radius[0] * abs(at.moves).sum(axis=0)
        builder, t = least_share_problem(at.slack)
        d = new_variables(builder, cone.order).moved(np.flatnonzero(cone.nonnegative))
        matrix = Constraints.new(1, Kind.PSD, size=cone.size)
        builder.add(matrix, t, d.scaled(-1))
        builder.add(matrix, d, Terms.of(np.arange(cone.size), CONSTANT, -e))
        x = minimiser(builder)
        if x is None:
            return math.inf
        # The solver only suggests d. Both inequalities are measured here.
        found = np.zeros(cone.size)
        found[d.row] = np.maximum(x[d.col], 0) + 1e-12 * x[d.col].max() + 1e-150
        return float(cone.norm(e, found) * cone.norm(found, at.slack))
