"""`method: paper`, its equation (24): A(x, D⁰) − μ·V ∈ K, with the margin μ = max {s·u : u in the set}."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima, positions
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

    def takes(self, traits: Traits) -> Array:
        return np.ones(len(traits), bool)

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        twin = model.twin
        alike = (
            (balls.order == balls.order[twin]) & (balls.radius == balls.radius[twin]) & (balls.box == balls.box[twin])
        )
        follows = chosen & chosen[twin] & alike & (twin != np.arange(len(twin)))
        mu = worst_sum(atoms, direction_sizes(atoms, model, chosen & ~follows), balls)
        if follows.any():
            mu = Terms.join([mu, mu.pick(twin[follows]).moved(np.flatnonzero(follows))])
        linear = model.problem.constraints.linear[model.constraint][mu.row]
        _tighten_rows(atoms.builder, model, mu if linear.all() else mu[linear])
        _tighten_cones(atoms.builder, model, mu[~linear])

    def share(self, at: ConeAtPoint) -> float:
        # Theorem 6: no center does better than the slack itself.
        return at.support(at.cone.row_norms(at.moves, at.slack))


def _tighten_rows(builder: Builder, model: ConicModel, mu: Terms) -> None:
    """Each end of a row moves inward by μ, so the far end of a ranged row becomes a row of its own."""
    table = model.problem.constraints[model.constraint]
    inward = np.where(table.kind == Kind.GE, -1.0, 1.0)
    builder.amend(mu.scaled(inward[mu.row]).moved(model.problem.start[model.constraint]))
    ranged = np.isfinite(table.width) & mask(mu.row, len(table))
    if ranged.any():
        far = mu[ranged[mu.row]]
        far = far.scaled(-inward[far.row]).moved(positions(np.flatnonzero(ranged), len(ranged)))
        add_far_ends(builder, model.constraint[ranged], far)


def _tighten_cones(builder: Builder, model: ConicModel, mu: Terms) -> None:
    rows = model.problem.rows(model.constraint[np.unique(mu.row)])
    rows = rows[model.centers[rows] != 0]
    target = model.target_of_row[rows]
    copies = _shortened(builder, mu, np.bincount(target, minlength=len(model.constraint)) > 1).pick(target)
    builder.amend(copies.scaled(-model.centers[rows][copies.row]).moved(rows))


def _shortened(builder: Builder, mu: Terms, repeated: Array) -> Terms:
    """A long margin that several members repeat goes into one variable y ≥ μ, to keep the matrix sparse."""
    count = len(repeated)
    variable = mu.col != CONSTANT
    long = repeated & (np.bincount(mu.row[variable], minlength=count) > 1)
    index = np.flatnonzero(long)
    terms = mu[long[mu.row]]
    scale = usable_scale(maxima(mu.row, np.abs(mu.value) * variable, count))
    y = new_variables(builder, len(index))
    builder.add(Constraints.new(len(y), Kind.GE), y, terms.scaled(-1 / scale[terms.row]).moved(positions(index, count)))
    return Terms.join([mu[~long[mu.row]], y.scaled(scale[index]).moved(index)])


PAPER = Paper()
FORMS = (PAPER,)
