"""Put x and the errors into the user's model, in the user's units."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, groups, mask, offsets, owners, positions, runs, sums
from formats.cones import Kind
from formats.feasibility import FEASIBILITY, row_scales, switched_off
from formats.problem import Problem
from rcli.model.uncertain import Uncertainty
from rcli.verification.numbers import multipliers
from rcli.verification.point import Cut, Point, Shape
from rcli.verification.regions import ConeRegion, Paraboloid


def with_whole_integers(problem: Problem, x: Array, tolerance: float) -> Array:
    """An integer that is nearly whole is meant to be, and a large coefficient would turn the rest into slack."""
    return np.where(problem.variables.integer & (np.abs(x - np.round(x)) <= tolerance), np.round(x), x)


def evaluate(uncertainty: Uncertainty, x: Array, level: float | None) -> Point:
    """An uncertain objective counts as the constraint that it be no worse than `level`, unless the aim is expected."""
    problem = uncertainty.problem
    targets = uncertainty.targets
    start = offsets(targets.size)
    member_of_slot = positions(uncertainty.slots, len(uncertainty.target_of_slot))
    # A quadratic row is read as g ≥ ‖a‖², so the linear part of a `≤` row changes sign.
    turned = targets.quadratic & (problem.constraints.kind[targets.constraint] == Kind.LE)
    sign = np.where(mask(start[:-1][turned], start[-1]), -1.0, 1.0)
    values, sizes = _members(uncertainty, x, level or 0.0, member_of_slot, sign)

    changes = uncertainty.errors.changes()
    target = uncertainty.target_of_slot[changes.slot]
    member = member_of_slot[changes.slot]
    in_cone = ~problem.constraints.linear[targets.constraint][target]
    in_objective = targets.objective[target] & (member == start[target])
    move = sign[member] * changes.delta * multipliers(uncertainty.nominal, x, changes.col, in_cone, in_objective)
    error = changes.error
    unshared = np.arange(len(uncertainty.errors)) < len(uncertainty.errors.single)
    sigma = None
    if uncertainty.rules:
        sigma = np.sqrt(sums(member, move**2, len(values)))
        reactions = _reactions(uncertainty, x, member_of_slot, sign)
        target = np.append(target, owners(targets.size)[reactions.row])
        error = np.append(error, reactions.col)
        member = np.append(member, reactions.row)
        move = np.append(move, reactions.data)
        unshared[reactions.col] = False
    if uncertainty.cuts:  # An error that shares a limit matters to a target that it doesn't move.
        limits, cut_target, row = uncertainty.cuts
        shared = limits.matrix[row].tocoo()
        target = np.append(target, cut_target[shared.row])
        error = np.append(error, shared.col)
        member = np.append(member, start[cut_target[shared.row]])
        move = np.pad(move, (0, shared.nnz))
    order = np.lexsort((error, target))
    first, length = runs(target[order], error[order])
    moves = sp.csr_array((move[order], (owners(length), member[order])), shape=(len(first), len(values)))
    if uncertainty.equality.any():
        # What a rule leaves of an error in an equality is the solver's rounding, if it is as small as that.
        gross = np.add.reduceat(np.abs(move[order]), first)[owners(np.diff(moves.indptr))]
        share = (sizes / np.repeat(np.maximum(np.bincount(target, minlength=len(targets)), 1), targets.size))[
            moves.indices
        ]
        in_equality = np.repeat(uncertainty.equality, targets.size)[moves.indices]
        moves.data[in_equality & (np.abs(moves.data) <= FEASIBILITY * (gross + share / 10))] = 0
    moves.eliminate_zeros()
    owner = target[order[first]]
    error = error[order[first]]

    lower, upper = problem.row_limits()
    not_held = bool(uncertainty.rules and uncertainty.rules.expected)
    return Point(
        values=values,
        moves=moves,
        sizes=sizes,
        start=start,
        owner=owner,
        error=error,
        unshared=unshared[error],
        sigma=sigma,
        linear=uncertainty.linear,
        lower=lower[targets.constraint],
        upper=upper[targets.constraint],
        off=switched_off(problem, x)[targets.constraint] | (targets.objective & not_held),
        shapes=_shapes(uncertainty, start),
        scenario_count=uncertainty.scenario_count,
        cuts=_cuts(uncertainty, owner, error),
    )


def _reactions(uncertainty: Uncertainty, x: Array, member_of_slot: Array, sign: Array) -> sp.coo_array:
    """How far the rules move each member for a unit of each z."""
    rules = uncertainty.rules
    terms = uncertainty.coefficients()
    assert rules is not None
    member = member_of_slot[terms.row]
    coefficients = sp.csr_array((sign[member] * terms.value, (member, terms.col)), shape=(len(sign), rules.first))
    return sp.coo_array(coefficients @ rules.matrix(x[rules.first :]) @ uncertainty.errors.spread())


def _cuts(uncertainty: Uncertainty, owner: Array, error: Array) -> list[Cut]:
    if uncertainty.cuts is None:
        return []
    limits, target, row = uncertainty.cuts
    balance = uncertainty.profiles.values("lambda", 1.0)[uncertainty.targets.profile]
    cuts = []
    for first, count in zip(*runs(target), strict=True):
        k = int(target[first])
        rows = row[first : first + count]
        own = error[slice(*np.searchsorted(owner, [k, k + 1]))]
        cuts.append(Cut(k, limits.matrix[rows][:, own], limits.bound[rows], float(balance[k])))
    return cuts


def _members(
    uncertainty: Uncertainty, x: Array, level: float, member_of_slot: Array, sign: Array
) -> tuple[Array, Array]:
    problem = uncertainty.problem
    targets = uncertainty.targets
    factors = uncertainty.factors
    first = offsets(targets.size)[:-1]
    owner = owners(targets.size)
    is_row = ~targets.quadratic[owner] | mask(first, len(owner))
    values, sizes = np.zeros((2, len(owner)))
    rows = problem.rows(targets.constraint)
    values[is_row] = problem.row_values(x)[rows]
    sizes[is_row] = row_scales(problem, x)[rows]
    values[first[targets.objective]] = uncertainty.nominal.objective_value(x) - level
    sizes[first[targets.objective]] += abs(level)
    a = sums(member_of_slot[factors.row], factors.value * np.append(x, 1)[factors.col], len(owner))
    values = sign * values + a
    values[first] += sums(owner, a * a, len(targets))  # The row's value held −‖a‖².
    return values, sizes


def _shapes(uncertainty: Uncertainty, start: Array) -> list[Shape]:
    problem = uncertainty.problem
    targets = uncertainty.targets
    target_of = positions(targets.constraint, len(problem.constraints))
    shapes = []
    for cone, index, _ in problem.cone_groups(targets.constraint):
        shapes.append(Shape(ConeRegion(cone), target_of[index], start[target_of[index], None] + np.arange(cone.size)))
    quadratic = np.flatnonzero(targets.quadratic)
    for alike in groups(targets.size[quadratic]):
        index = quadratic[alike]
        size = int(targets.size[quadratic[alike[0]]])
        shapes.append(Shape(Paraboloid(size), index, start[index, None] + np.arange(size)))
    return shapes
