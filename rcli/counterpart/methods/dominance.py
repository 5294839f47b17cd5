"""Matrix inequalities under linf, where each direction moves one position.

With e_kl the margin of position (k, l) as a linear row:  p_kl·p_lk ≥ e_kl²,  d_k = e_kk + Σ_l p_kl,  A ⪰ diag(d).
"""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import CONSTANT, Flags, Terms, mask, maxima
from formats.cones import Kind
from formats.cones.semidefinite import Semidefinite
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.members import member_margins
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.certificates import least_share_problem, minimiser
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.methods.triangles import both_triangles
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel

# A suggested d is raised by these, since diag(d) must be positive definite to serve as a center.
_RELATIVE_FLOOR = 1e-12
_ABSOLUTE_FLOOR = 1e-150


class Dominance(Form):
    method = "tight"
    costly = True
    bounds = ("rank", "paper", "chi-square")

    def takes(self, traits: Traits) -> Flags:
        return (traits.cone == "sdp") & (traits.norm == "linf") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        builder = atoms.builder
        problem = conic.problem
        row_count = len(problem.b)
        e = member_margins(atoms, conic, mask(problem.rows(conic.constraint[chosen]), row_count), balls)
        rows = np.unique(e.row)
        entry, k, el, diagonal = both_triangles(problem, rows)
        # The positions below the diagonal, and their mirrors in the same order.
        lower = np.flatnonzero(k[: len(rows)] != el[: len(rows)])
        upper = np.arange(len(rows), len(entry))

        # p_kl is in units of row k's largest move.
        largest_of_entry = maxima(e.row, np.abs(e.value), row_count)[rows]
        unit = usable_scale(maxima(k, largest_of_entry[entry], len(diagonal)))
        p_lower = new_variables(builder, len(lower))
        p_upper = new_variables(builder, len(upper))

        # p_kl·p_lk ≥ e_kl²
        tail = e.pick(rows[lower])
        tail = tail.scaled(1 / np.sqrt(unit[k[lower]] * unit[k[upper]])[tail.row])
        builder.add_cones(Constraints.new(len(lower), Kind.QR, size=3), [p_lower, p_upper.scaled(0.5), tail])
        # Diagonal entry k of A gives up e_kk + Σ_l p_kl.
        builder.amend(e[mask(diagonal, row_count)[e.row]].scaled(-1))
        builder.amend(Terms(diagonal[k[lower]], p_lower.col, -unit[k[lower]]))
        builder.amend(Terms(diagonal[k[upper]], p_upper.col, -unit[k[upper]]))

    def share(self, at: ConeAtPoint) -> float:
        """The least t with t·slack ⪰ diag(d) ⪰ E for some d, where E holds the e_kl."""
        cone = at.cone
        if not isinstance(cone, Semidefinite) or not at.has_box_as_set or not at.moves_one_member_each:
            return math.inf
        e = at.ball.radius[0] * abs(at.moves).sum(axis=0)
        builder, t_slack = least_share_problem(at.slack)
        d = new_variables(builder, cone.order).moved(np.flatnonzero(cone.nonnegative))
        matrix = Constraints.new(1, Kind.PSD, size=cone.size)
        builder.add(matrix, t_slack, d.scaled(-1))
        builder.add(matrix, d, Terms.of(np.arange(cone.size), CONSTANT, -e))
        x = minimiser(builder)
        if x is None:
            return math.inf
        # The solver only suggests d. Both inequalities are measured here.
        diag_d = np.zeros(cone.size)
        diag_d[d.row] = np.maximum(x[d.col], 0) + _RELATIVE_FLOOR * x[d.col].max() + _ABSOLUTE_FLOOR
        return float(cone.norm(e, diag_d) * cone.norm(diag_d, at.slack))
