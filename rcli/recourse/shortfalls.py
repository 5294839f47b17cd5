"""Evaluate many points, each at its own errors, by matrix products."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, Terms, Texts
from formats.exports.addresses import BOUND_ROWS, OBJECTIVE_ROW, Addresses
from formats.feasibility import FEASIBILITY, NEAR_ZERO
from formats.names import compose
from formats.natural_units import natural_units
from formats.problem import Problem
from rcli.model.moving import Moves


class Evaluation(NamedTuple):
    objective: Floats
    # By sample and place, how far it is missed. The places are the constraints, the lower and then the upper bounds.
    shortfalls: Terms


def place_names(problem: Problem) -> Texts:
    names = problem.variables.names
    return np.concatenate([problem.constraints.names, compose(b"lower:", names), compose(b"upper:", names)])


def bounds_at(problem: Problem, moves: Moves, side: str) -> Floats:
    """By sample and variable."""
    own = moves.numbers.row == BOUND_ROWS[side]
    nominal = getattr(problem.variables, side)
    if not own.any():
        return np.broadcast_to(nominal, (len(moves.change), problem.n))
    bounds = np.tile(nominal, (len(moves.change), 1))
    bounds[:, moves.numbers.col[own]] += moves.change[:, own]
    return bounds


def summed_by_row(problem: Problem, numbers: Addresses, values: Floats, points: Floats) -> Floats:
    """By sample and row, the sum of each number's value times its variables. The objective is one more row."""
    with_one = np.column_stack([points, np.ones(len(points))])  # for a constant, and for a linear term's partner
    terms = values * with_one[:, numbers.col]
    if numbers.is_quadratic.any():
        terms *= with_one[:, numbers.partner]
    kept = np.flatnonzero(~numbers.is_bound)
    row = np.where(numbers.row == OBJECTIVE_ROW, len(problem.b), numbers.row)[kept]
    return terms @ sp.csr_array((np.ones(len(kept)), (kept, row)), shape=(len(numbers), len(problem.b) + 1))


def evaluate(problem: Problem, moves: Moves, points: Floats) -> Evaluation:
    """A miss counts if it is more than `FEASIBILITY` of the size of the row's terms."""
    added = summed_by_row(problem, moves.numbers, moves.change, points)
    sizes = _row_sizes(problem, points) + np.abs(added[:, :-1])
    if len(problem.quadratic):
        products = Addresses.of_quadratic(problem)
        added += summed_by_row(problem, products, problem.quadratic.value, points)
        sizes += summed_by_row(problem, products, np.abs(problem.quadratic.value), np.abs(points))[:, :-1]
    values = points @ problem.A.T + problem.b + added[:, :-1]
    missed = [_missed_constraints(problem, points, values, sizes), *_missed_bounds(problem, moves, points)]
    found = []
    first_place = 0
    for amounts in missed:
        sample, place = np.nonzero(amounts)
        found.append(Terms(sample, first_place + place, amounts[sample, place]))
        first_place += amounts.shape[1]
    return Evaluation(points @ problem.c + problem.c0 + added[:, -1], Terms.join(found))


def _row_sizes(problem: Problem, points: Floats) -> Floats:
    """Integers are exact, so they join the constant first: a big M that cancels adds nothing."""
    floor = NEAR_ZERO * natural_units(problem).row
    floor = np.where(problem.b != 0, np.minimum(floor, np.abs(problem.b)), floor)
    integer = problem.variables.integer
    constants = (points * integer) @ problem.A.T + problem.b if integer.any() else problem.b
    return np.abs(points * ~integer) @ abs(problem.A).T + (np.abs(constants) + floor)


def _missed_constraints(problem: Problem, points: Floats, values: Floats, sizes: Floats) -> Floats:
    table = problem.constraints
    first: Indices | slice = slice(None) if table.linear.all() else problem.start[:-1]
    lower, upper = problem.row_limits()
    missed = np.maximum(lower - values[:, first], values[:, first] - upper)
    missed[missed <= FEASIBILITY * sizes[:, first]] = 0
    for cone, index, rows in problem.cone_groups():
        members = values[:, rows].reshape(-1, cone.size)
        eased = cone.eased(members, FEASIBILITY * sizes[:, rows].reshape(-1, cone.size))
        is_outside = cone.depth(eased, cone.center) < 0
        missed[:, index] = np.where(is_outside, -cone.depth(members, cone.center), 0).reshape(len(points), -1)
    switched = np.flatnonzero(table.trigger >= 0)
    is_on: Flags = (points[:, table.trigger[switched]] > 0.5) == table.trigger_value[switched]
    missed[:, switched] *= is_on
    return missed


def _missed_bounds(problem: Problem, moves: Moves, points: Floats) -> list[Floats]:
    allowed = FEASIBILITY * (np.abs(points) + NEAR_ZERO * natural_units(problem).column)
    if problem.variables.semi.any():
        allowed[problem.variables.semi & (np.abs(points) <= allowed)] = np.inf
    excesses = bounds_at(problem, moves, "lower") - points, points - bounds_at(problem, moves, "upper")
    return [np.where(excess > allowed, excess, 0) for excess in excesses]
