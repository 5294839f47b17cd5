"""`method: paper`, its equation (24): A(x, D⁰) − μ·V ∈ K, with the margin μ = max {s·u : u in the set}."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Flags, Terms, mask, maxima, positions
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from formats.rewrites.linear import add_far_ends
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import direction_sizes
from rcli.counterpart.margins.worst_sum import worst_sum
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class Paper(Form):
    method = "paper"
    bounds = ("exact", "rank", "concentration", "paper", "chi-square")

    def takes(self, traits: Traits) -> Flags:
        return np.ones(len(traits), bool)

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        mu = _margins(atoms, conic, chosen, balls)
        linear = conic.problem.constraints.linear[conic.constraint][mu.row]
        _tighten_rows(atoms.builder, conic, mu if linear.all() else mu[linear])
        _tighten_cones(atoms.builder, conic, mu[~linear])

    def share(self, at: ConeAtPoint) -> float:
        # Theorem 6: no center does better than the slack itself.
        return at.support(at.cone.row_norms(at.moves, at.slack))


def _margins(atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> Terms:
    """Row k is the μ of target k. A target whose twin has the same set takes the twin's."""
    twin = conic.twin
    has_twin = twin != np.arange(len(twin))
    same_ball = (balls.order == balls.order[twin]) & (balls.radius == balls.radius[twin])
    same_box = balls.box == balls.box[twin]
    reuses = chosen & has_twin & chosen[twin] & same_ball & same_box
    mu = worst_sum(atoms, direction_sizes(atoms, conic, chosen & ~reuses), balls)
    if not reuses.any():
        return mu
    return Terms.join([mu, mu.pick(twin[reuses]).moved(np.flatnonzero(reuses))])


def _tighten_rows(builder: Builder, conic: ConicModel, mu: Terms) -> None:
    """Each end of a row moves inward by μ, so the far end of a ranged row becomes a row of its own."""
    table = conic.problem.constraints[conic.constraint]
    sign = np.where(table.kind == Kind.GE, -1.0, 1.0)  # g − μ ≥ 0, or g + μ ≤ 0
    builder.amend(mu.scaled(sign[mu.row]).moved(conic.problem.start[conic.constraint]))
    ranged = np.isfinite(table.width) & mask(mu.row, len(table))
    if ranged.any():
        far = mu[ranged[mu.row]]
        far = far.scaled(-sign[far.row]).moved(positions(np.flatnonzero(ranged), len(ranged)))
        add_far_ends(builder, conic.constraint[ranged], far)


def _tighten_cones(builder: Builder, conic: ConicModel, mu: Terms) -> None:
    """Subtract μ·V from each cone's members."""
    rows = conic.problem.rows(conic.constraint[np.unique(mu.row)])
    rows = rows[conic.centers[rows] != 0]
    target = conic.target_of_row[rows]
    repeated = np.bincount(target, minlength=len(conic.constraint)) > 1
    by_member = _shortened(builder, mu, repeated).pick(target)
    builder.amend(by_member.scaled(-conic.centers[rows][by_member.row]).moved(rows))


def _shortened(builder: Builder, mu: Terms, repeated: Flags) -> Terms:
    """A long margin that several members repeat goes into one variable y ≥ μ, to keep the matrix sparse."""
    count = len(repeated)
    has_variable = mu.col != CONSTANT
    is_long = repeated & (np.bincount(mu.row[has_variable], minlength=count) > 1)
    long = np.flatnonzero(is_long)
    unit = usable_scale(maxima(mu.row, np.where(has_variable, np.abs(mu.value), 0), count))
    y = new_variables(builder, len(long))
    terms = mu[is_long[mu.row]]
    builder.add(Constraints.new(len(y), Kind.GE), y, terms.scaled(-1 / unit[terms.row]).moved(positions(long, count)))
    return Terms.join([mu[~is_long[mu.row]], y.scaled(unit[long]).moved(long)])


PAPER = Paper()
FORMS = (PAPER,)
