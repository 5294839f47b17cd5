"""Put the margins into the constraints: A(x, D⁰) − Ω‖s‖*·V ∈ K."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima, positions, runs, sums
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem
from formats.rewrites.linear import add_far_ends, without_widths
from rcli.counterpart.directions import reduce_directions
from rcli.counterpart.magnitudes import SMALLEST_SCALE, Magnitudes, Workshop, power_of_two
from rcli.counterpart.scaled import add_scaled
from rcli.norms import NORMS, Norm
from rcli.norms.base import Sizes
from rcli.uncertainty.model import Uncertainty
from rcli.uncertainty.protection import Protection


def build_counterpart(uncertainty: Uncertainty, protection: Protection) -> Problem:
    sizes = protection.sizes
    active = (sizes.omega > 0) & (sizes.gamma != 0)
    builder = Builder(uncertainty.problem)
    shop, s = reduce_directions(builder, uncertainty, active & ~protection.scaled)
    margins = [Terms.of()]
    for name in np.unique(protection.norm[active]).tolist():
        chosen = (protection.norm == name)[s.owner]
        margins.append(_margin(NORMS[name], shop, s if chosen.all() else s[chosen], sizes))
    margin = Terms.join(margins)
    linear = uncertainty.problem.constraints.linear[uncertainty.targets.constraint][margin.row]
    split = _tighten_rows(builder, uncertainty, margin if linear.all() else margin[linear])
    _tighten_cones(shop, uncertainty, margin[~linear])
    if (active & protection.scaled).any():
        add_scaled(builder, uncertainty, active & protection.scaled, sizes.omega)
    problem = without_widths(builder.build(), split)
    return problem if uncertainty.objective_row is None else _row_to_objective(problem, uncertainty.objective_row)


def _margin(norm: Norm, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
    """Where all of an owner's directions move one atom of known sign, the margin is a multiple of it."""
    first, count = runs(s.owner)
    simple = (s.atom[first] == s.atom[first + count - 1]) & (shop.sign[s.atom[first]] != 0)
    if not simple.any():
        return norm.margin(shop, s, sizes) if len(s) else Terms.of()
    part, rest, lone = s[np.repeat(simple, count)], s[np.repeat(~simple, count)], s[first[simple]]
    support = sums(part.owner, part.weight * norm.extreme(part.weight, part.owner, sizes), len(sizes))
    margin = shop.absolute(replace(lone, weight=support[lone.owner])).moved(lone.owner)
    return Terms.join([margin, norm.margin(shop, rest, sizes)]) if len(rest) else margin


def _tighten_rows(builder: Builder, uncertainty: Uncertainty, margin: Terms) -> Array:
    """Returns the ranged rows, whose far ends become rows of their own."""
    problem, constraint = uncertainty.problem, uncertainty.targets.constraint
    inward = np.where(problem.constraints.kind[constraint] == Kind.GE, -1.0, 1.0)
    builder.amend(margin.scaled(inward[margin.row]).moved(problem.start[constraint]))
    ranged = np.isfinite(problem.constraints.width[constraint]) & mask(margin.row, len(constraint))
    if ranged.any():
        far = margin[ranged[margin.row]]
        far = far.scaled(-inward[far.row]).moved(positions(np.flatnonzero(ranged), len(ranged)))
        add_far_ends(builder, constraint[ranged], far)
    return constraint[ranged]


def _tighten_cones(shop: Workshop, uncertainty: Uncertainty, margin: Terms) -> None:
    count = len(uncertainty.targets)
    rows = uncertainty.problem.rows(uncertainty.targets.constraint[np.unique(margin.row)])
    rows = rows[uncertainty.centers[rows] != 0]
    target = uncertainty.target_of_row[rows]
    # A long margin that several members share goes into one variable, to keep the matrix sparse.
    variable = margin.col != CONSTANT
    shared = (np.bincount(target, minlength=count) > 1) & (np.bincount(margin.row[variable], minlength=count) > 1)
    index, long = np.flatnonzero(shared), margin[shared[margin.row]]
    scale = np.maximum(power_of_two(maxima(margin.row, np.abs(margin.value) * variable, count)), SMALLEST_SCALE)
    y = shop.fresh(len(index))
    shop.builder.add(
        Constraints.new(len(index), Kind.GE), y, long.scaled(-1 / scale[long.row]).moved(positions(index, count))
    )
    spread = Terms.join([margin[~shared[margin.row]], y.scaled(scale[index]).moved(index)]).pick(target)
    shop.builder.amend(spread.scaled(-uncertainty.centers[rows][spread.row]).moved(rows))


def _row_to_objective(problem: Problem, k: int) -> Problem:
    row, q = problem.start[k], problem.quadratic
    problem = replace(
        problem,
        c=problem.A[[row]].toarray()[0],
        c0=float(problem.b[row]),
        quadratic=replace(q, owner=np.where(q.owner == k, OBJECTIVE, q.owner)),
    )
    return keep_constraints(problem, np.delete(np.arange(len(problem.constraints)), k))
