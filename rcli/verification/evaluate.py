"""Put a plan and the errors into the user's model, in the user's units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, Table, groups, mask, offsets, owners, positions, runs, sums
from formats.cones import Kind
from formats.feasibility import FEASIBILITY, row_scales, switched_off
from formats.problem import Problem
from rcli.model.cut_sets.support import CutSet
from rcli.model.limits import Limits
from rcli.model.memory import check_memory
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.verification.numbers import multipliers
from rcli.verification.point import Cut, Point, Shape
from rcli.verification.regions import ConeRegion, Paraboloid

_BYTES_PER_MOVE = 150  # at the peak of a check
_SHARE_OF_THE_ROW = 0.1  # of an equality's tolerance, which its directions may use up together


@dataclass(eq=False)
class _Moves(Table):
    """A unit of z[error] moves the member by `value`."""

    error: Indices
    member: Indices
    value: Floats


class _Members:
    """The targets' slots, numbered without gaps."""

    def __init__(self, model: UncertainModel) -> None:
        targets = model.targets
        self.start = offsets(targets.size)
        self.target = owners(targets.size)
        self.of_slot = positions(model.slots, len(model.target_of_slot))
        # A quadratic row is read as g ≥ ‖a‖², so the linear part of a `≤` row changes sign.
        turned = targets.quadratic & (model.row_form.constraints.kind[targets.constraint] == Kind.LE)
        self.sign = np.where(mask(self.start[:-1][turned], len(self.target)), -1.0, 1.0)


def with_whole_integers(problem: Problem, plan: Plan, tolerance: float) -> Plan:
    """An integer that is nearly whole is meant to be, and a large coefficient would turn the rest into slack."""
    nearly_whole = problem.variables.integer & (np.abs(plan.x - np.round(plan.x)) <= tolerance)
    return replace(plan, x=np.where(nearly_whole, np.round(plan.x), plan.x))


def evaluate(model: UncertainModel, plan: Plan, level: float | None) -> Point:
    """An uncertain objective counts as the constraint that it be no worse than `level`, if that is finite."""
    targets = model.targets
    promised = level is not None and np.isfinite(level)
    if level is None or not promised:
        level = model.problem.objective_value(plan.x)
    members = _Members(model)
    values, sizes = _nominal_members(model, members, plan.x, level)
    by_data = _moves_by_data(model, members, plan.x)
    by_rules = _moves_by_rules(model, members, plan)
    moves = _Moves.join([by_data, by_rules, _errors_in_limits(model, members)])

    # A direction is a pair of a target and an error.
    moves = moves[np.lexsort((moves.error, members.target[moves.member]))]
    first, length = runs(members.target[moves.member], moves.error)
    owner = members.target[moves.member[first]]
    error = moves.error[first]
    matrix = sp.csr_array((moves.value, (owners(length), moves.member)), shape=(len(first), len(values)))
    if model.equality.any():
        matrix.data[_is_rounding(model, members, moves, first, matrix, sizes)] = 0
    matrix.eliminate_zeros()

    unshared = (np.arange(len(model.errors)) < len(model.errors.single)) & ~mask(by_rules.error, len(model.errors))
    own_sigma = np.sqrt(sums(by_data.member, by_data.value**2, len(values))) if model.information else None
    lower, upper = model.row_form.row_limits()
    return Point(
        values=values,
        moves=matrix,
        sizes=sizes,
        start=members.start,
        owner=owner,
        error=error,
        unshared=unshared[error],
        sigma=own_sigma,
        linear=model.linear,
        lower=lower[targets.constraint],
        upper=upper[targets.constraint],
        off=switched_off(model.row_form, plan.x)[targets.constraint] | (targets.objective & (not promised)),
        shapes=_shapes(model, members.start),
        scenario_count=model.scenario_count,
        cuts=_cuts(model, owner, error),
    )


def _nominal_members(model: UncertainModel, members: _Members, x: Floats, level: float) -> tuple[Floats, Floats]:
    """Each member's value at zero error, and the size of the numbers that make it up."""
    problem = model.row_form
    targets = model.targets
    count = len(members.target)
    first = members.start[:-1]
    is_row = ~targets.quadratic[members.target] | mask(first, count)
    rows = problem.rows(targets.constraint)
    values = np.zeros(count)
    sizes = np.zeros(count)
    values[is_row] = problem.row_values(x)[rows]
    sizes[is_row] = row_scales(problem, x)[rows]
    values[first[targets.objective]] = model.problem.objective_value(x) - level
    sizes[first[targets.objective]] += abs(level)

    factors = model.factors
    a = sums(members.of_slot[factors.row], factors.value * np.append(x, 1)[factors.col], count)
    values = members.sign * values + a
    values[first] += sums(members.target, a * a, len(targets))  # The row's value held −‖a‖².
    return values, sizes


def _moves_by_data(model: UncertainModel, members: _Members, x: Floats) -> _Moves:
    changes = model.errors.changes()
    target = model.target_of_slot[changes.slot]
    member = members.of_slot[changes.slot]
    in_cone = ~model.row_form.constraints.linear[model.targets.constraint][target]
    in_objective = model.targets.objective[target] & (member == members.start[target])
    multiplier = multipliers(model.problem, x, model.products, changes.col, in_cone, in_objective)
    return _Moves(changes.error, member, members.sign[member] * changes.delta * multiplier)


def _moves_by_rules(model: UncertainModel, members: _Members, plan: Plan) -> _Moves:
    if plan.slopes is None or model.information is None:
        return _no_moves()
    terms = model.coefficients_of(model.information.reacting)
    member = members.of_slot[terms.row]
    shape = len(members.target), model.problem.n
    coefficients = sp.csr_array((members.sign[member] * terms.value, (member, terms.col)), shape=shape)
    moves = sp.coo_array(coefficients @ plan.slopes @ model.errors.spread())
    return _Moves(moves.col, moves.row, moves.data)


def _errors_in_limits(model: UncertainModel, members: _Members) -> _Moves:
    """An error that shares a limit matters to a target that it doesn't move, so it gets a move of zero."""
    if model.target_limits is None:
        return _no_moves()
    reach = model.target_limits
    tied = reach.holds @ abs(reach.limits.matrix)  # by component and error
    terms = (reach.touches @ np.diff(tied.indptr)).sum()
    check_memory(terms, _BYTES_PER_MOVE, "Checking a solution within `limits`", "Name fewer errors in each `sum`")
    shared = sp.coo_array(reach.touches @ tied)
    return _Moves(shared.col, members.start[shared.row], np.zeros(shared.nnz))


def _no_moves() -> _Moves:
    return _Moves(np.zeros(0, int), np.zeros(0, int), np.zeros(0))


def _is_rounding(
    model: UncertainModel, members: _Members, moves: _Moves, first: Indices, matrix: sp.csr_array, sizes: Floats
) -> Flags:
    """For each nonzero of `matrix`, whether it is what a solver's tolerance leaves of an error in an equality."""
    gross = np.add.reduceat(np.abs(moves.value), first)[owners(np.diff(matrix.indptr))]
    target = members.target[matrix.indices]
    moves_in_target = np.bincount(members.target[moves.member])[target]
    share = _SHARE_OF_THE_ROW * sizes[matrix.indices] / moves_in_target
    return model.equality[target] & (np.abs(matrix.data) <= FEASIBILITY * (gross + share))


def _cuts(model: UncertainModel, owner: Indices, error: Indices) -> list[Cut]:
    if model.target_limits is None:
        return []
    reach = model.target_limits
    sets: dict[tuple[bytes, bytes], CutSet] = {}
    cuts = []
    for k in np.flatnonzero(model.limited).tolist():
        own = error[slice(*np.searchsorted(owner, [k, k + 1]))]
        key = reach.components_of(k).tobytes(), own.tobytes()
        if key not in sets:
            rows = reach.rows_of(k)
            sets[key] = CutSet(Limits(reach.limits.matrix[rows][:, own], reach.limits.bound[rows]))
        cuts.append(Cut(k, sets[key], float(model.targets.balance[k])))
    return cuts


def _shapes(model: UncertainModel, start: Indices) -> list[Shape]:
    problem = model.row_form
    targets = model.targets
    target_of = positions(targets.constraint, len(problem.constraints))
    shapes = []
    for cone, index, _ in problem.cone_groups(targets.constraint):
        shapes.append(Shape(ConeRegion(cone), target_of[index], start[target_of[index], None] + np.arange(cone.size)))
    quadratic = np.flatnonzero(targets.quadratic)
    for alike in groups(targets.size[quadratic]):
        index = quadratic[alike]
        size = int(targets.size[index[0]])
        shapes.append(Shape(Paraboloid(size), index, start[index, None] + np.arange(size)))
    return shapes
