"""Reduce each direction to a magnitude, with t_j·V ± A(x, ΔD^j) ∈ K only where nothing smaller does."""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, maxima, owners, ranges, runs
from formats.builder import Builder
from formats.cones import Cone, Kind
from formats.problem import Constraints, Problem
from rcli.counterpart.magnitudes import Magnitudes, Workshop, power_of_two
from rcli.uncertainty.model import Directions, Uncertainty

_CELLS = 1 << 21  # members of dense directions held at a time


def proven_signs(uncertainty: Uncertainty) -> Array:
    """1 or −1 for each variable whose sign follows from its bounds or from a row with no other variable; else 0."""
    problem = uncertainty.problem
    lower, upper = problem.variables.hull()
    table, rows = problem.constraints, problem.start[:-1]
    # A protected row implies its nominal self, but not while it rests on the sign that it proves.
    objective = -1 if uncertainty.objective_row is None else uncertainty.objective_row
    unusable = np.concatenate([uncertainty.targets.constraint, problem.quadratic.owner, [objective]])
    index = np.flatnonzero(
        table.linear
        & (table.trigger < 0)
        & ~mask(unusable, len(table) + 1)[:-1]
        & (np.diff(problem.A.indptr)[rows] == 1)
    )
    at = problem.A.indptr[rows[index]]
    slope, column = problem.A.data[at], problem.A.indices[at]
    ends = (np.array(problem.row_limits())[:, index] - problem.b[rows[index]]) / slope
    np.maximum.at(lower, column, ends.min(axis=0))
    np.minimum.at(upper, column, ends.max(axis=0))
    return np.select([lower >= 0, upper <= 0], [1, -1], 0)


def unit_norms(uncertainty: Uncertainty, chosen: Array) -> Array:
    """For each row of these constraints, the norm of a direction that moves it alone by 1."""
    norms = np.ones(len(uncertainty.problem.b))
    for cone, _, rows in uncertainty.problem.cone_groups(chosen):
        centers = uncertainty.centers[rows]
        norms[rows] = cone.unit_norms(centers[:1] if (centers == centers[0]).all() else centers)
    return norms


def as_atoms(general: Directions, owner: Array, weight: Array) -> tuple[Magnitudes, Terms]:
    """Directions that each move one row, as magnitudes and the forms that those refer to. `weight` is by term."""
    first, count = runs(general.direction)
    local = owners(count)
    lone = count == 1
    scale = power_of_two(maxima(local, np.abs(general.value) * (general.col != CONSTANT), len(first)))
    number = np.cumsum(~lone) - 1
    atom = np.where(lone, general.col[first], -2 - number)
    magnitudes = Magnitudes(owner[first], atom, weight[first] * np.where(lone, np.abs(general.value[first]), scale))
    return magnitudes, Terms(number[local], general.col, general.value / scale[local])[~lone[local]]


def reduce_directions(builder: Builder, uncertainty: Uncertainty, chosen: Array) -> tuple[Workshop, Magnitudes]:
    """The magnitudes of the `chosen` targets' directions, owned by target, and a workshop that knows their atoms."""
    problem, target_of = uncertainty.problem, uncertainty.target_of_row
    norms = unit_norms(uncertainty, uncertainty.targets.constraint[chosen])
    entries, general = uncertainty.entries, uncertainty.general
    if not chosen.all():
        entries, general = entries[chosen[target_of[entries.row]]], general[chosen[target_of[general.row]]]
    parts = [Magnitudes(target_of[entries.row], entries.col, norms[entries.row] * np.abs(entries.value))]
    one_row = general.all_equal(general.row)
    flat = general if one_row.all() else general[one_row]
    magnitudes, forms = as_atoms(flat, target_of[flat.row], norms[flat.row])
    parts.append(magnitudes)
    general = general[~one_row]
    constraint = problem.row_owner[general.row]
    for cone, index, _ in problem.cone_groups(np.unique(constraint)):
        group = general[mask(index, len(problem.constraints))[constraint]]
        one_variable = group.all_equal(group.col)
        parts.append(_measured(uncertainty, cone, group[one_variable]))
        parts.append(_bounded_by_cones(builder, uncertainty, cone, group[~one_variable]))
    sign = np.pad(proven_signs(uncertainty), (0, builder.n - problem.n), constant_values=1)
    return Workshop(builder, sign, forms), Magnitudes.join(parts).sorted()


def _located(problem: Problem, general: Directions) -> tuple[Array, Array, Array, Array]:
    """Each direction's first term and its cone's first row; each term's direction, from 0, and member."""
    first, count = runs(general.direction)
    start = problem.start[problem.row_owner[general.row]]
    return first, start[first], owners(count), general.row - start


def _measured(uncertainty: Uncertainty, cone: Cone, general: Directions) -> Magnitudes:
    """A direction on one variable is ΔA·x_i, so s_j = ‖ΔA‖·|x_i| with a norm that can be computed now."""
    first, start, local, member = _located(uncertainty.problem, general)
    weight = np.zeros(len(first))
    step = max(_CELLS // cone.size, 1)
    for at in range(0, len(first), step):
        part = slice(*np.searchsorted(local, [at, at + step]))
        points = np.zeros((len(first[at : at + step]), cone.size))
        points[local[part] - at, member[part]] = general.value[part]
        centers = uncertainty.centers[start[at : at + step, None] + np.arange(cone.size)]
        weight[at : at + step] = cone.norm(points, centers)
    return Magnitudes(uncertainty.target_of_row[start], general.col[first], weight)


def _bounded_by_cones(builder: Builder, uncertainty: Uncertainty, cone: Cone, general: Directions) -> Magnitudes:
    problem, centers = uncertainty.problem, uncertainty.centers
    first, start, local, member = _located(problem, general)
    scale = power_of_two(maxima(local, np.abs(general.value) * (general.col != CONSTANT), len(first)))
    t = builder.add_variables(len(first), lower=0)
    if len(first):
        used = np.abs(centers[np.unique(start)[:, None] + np.arange(cone.size)]).max(axis=0)
        direction, needed = cone.needed_members(np.array([local, member]), used)
        row = np.searchsorted(direction * cone.size + needed, local * cone.size + member)
        change = Terms(row, general.col, general.value / scale[local])
        axis = Terms(np.arange(len(direction)), t[direction], centers[start[direction] + needed])
        size = np.bincount(direction)
        table = problem.constraints[problem.row_owner[start]]
        cones = Constraints.new(len(t), table.kind, size=size, weights=table.weights)
        builder.add(cones, axis, change)
        # Where V has no part in what moves, as in the tail of a norm, the two signs say the same.
        symmetric = np.isin(table.kind, (Kind.Q, Kind.QR)) & ((used != 0) == cone.nonnegative).all()
        again = np.flatnonzero(~symmetric | mask(local[cone.nonnegative[member]], len(first)))
        rows = ranges(runs(direction)[0][again], size[again])
        builder.add(cones[again], Terms.join([axis, change.scaled(-1)]).pick(rows))
    return Magnitudes(uncertainty.target_of_row[start], t, scale)
