"""Check a point against our own copy of the problem. docs/explanation/solvers.md states the tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, maxima, owners, sums
from formats.natural_units import natural_units
from formats.problem import OBJECTIVE, OrderedSet, Problem

FEASIBILITY = 1e-6  # the share of its size by which a point may miss a row or a bound
OPTIMALITY = 1e-5  # the relative duality gap of an optimal point
NEAR_ZERO = 1e-2  # A quantity's size is at least this share of its natural unit.
_CANCELLED = 1e-9  # The share of a size that stays when its terms cancel: FEASIBILITY of it is their rounding.
_ROUNDING = 1e-15  # the error in the depth of a point whose members are near 1


class Violation(NamedTuple):
    amount: float  # relative
    what: str


def largest_in_rows(problem: Problem) -> Floats:
    """The magnitude of each row's largest linear coefficient."""
    return maxima(owners(np.diff(problem.A.indptr)), np.abs(problem.A.data), len(problem.b))


def smallest_in_rows(problem: Problem) -> Floats:
    """The magnitude of each row's smallest linear coefficient; zero if it has none."""
    inverse = maxima(owners(np.diff(problem.A.indptr)), _ratio(1, np.abs(problem.A.data)), len(problem.b))
    return _ratio(1, inverse)


def _ratio(numerator: Floats | float, denominator: Floats) -> Floats:
    """The quotient, or zero where the denominator isn't positive."""
    return np.divide(numerator, denominator, out=np.zeros(np.shape(denominator)), where=denominator > 0)


def _near_zero(problem: Problem, x: Floats) -> float:
    """The share of a natural unit that is small at x. It shrinks where loose limits have inflated all the units."""
    units = natural_units(problem)
    lower = problem.variables.lower / units.column
    upper = problem.variables.upper / units.column
    constants = np.abs(np.concatenate([problem.b / units.row, lower, upper]))
    smallest_constant = constants[constants > 0].min(initial=np.inf)
    largest_value = np.abs(x / units.column).max(initial=0)
    return NEAR_ZERO * min(max(largest_value, smallest_constant), 1)


def column_scales(problem: Problem, x: Floats) -> Floats:
    """The size of each variable at x: |x| plus a floor, so that it is never zero."""
    floor = _near_zero(problem, x) * natural_units(problem).column
    return np.abs(x) + np.where(problem.variables.integer, 1, floor)


def row_scales(problem: Problem, x: Floats) -> Floats:
    """The size of each row at x, in the row's own units: the magnitudes of its terms and constant, plus a floor.

    Integers at whole values are exact, so they join the constant first: a big M that cancels adds nothing.
    """
    A = abs(problem.A)
    whole = problem.variables.integer & (np.abs(x - np.round(x)) <= FEASIBILITY)
    exact = np.where(whole, np.round(x), 0)
    constant = np.abs(problem.row_values(exact))
    cancelled = _CANCELLED * (A @ np.abs(exact) + np.abs(problem.b))

    q = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    product_row = problem.start[q.owner]
    size = column_scales(problem, x)
    products = np.abs(q.value) * size[q.i] * size[q.j] * np.where(whole[q.i] & whole[q.j], _CANCELLED, 1)

    floor = _near_zero(problem, x) * natural_units(problem).row
    floor = np.where(problem.b != 0, np.minimum(floor, np.abs(problem.b)), floor)
    # A row of integers moves in steps, and one of products alone has its floor in them.
    empty = np.diff(A.indptr) == 0
    only_integers = (A @ ~problem.variables.integer == 0) & ~empty
    floor = np.where(only_integers, smallest_in_rows(problem), floor)
    floor[product_row[empty[product_row]]] = 0
    return A @ np.abs(x - exact) + constant + cancelled + sums(product_row, products, len(problem.b)) + floor


def violations(problem: Problem, x: Floats) -> Floats:
    """How far x is outside each constraint, as a share of the sizes of its members."""
    values = problem.row_values(x)
    sizes = row_scales(problem, x)
    first = problem.start[:-1]
    lower, upper = problem.row_limits()
    result = _ratio(np.maximum(lower - values[first], values[first] - upper), sizes[first])
    for cone, index, rows in problem.cone_groups():
        factors = cone.balance(sizes[rows])
        points = values[rows] * factors
        outside = -cone.depth(points, cone.center)
        # The depth lets the largest member's tolerance excuse any other, so each is also held to its own.
        beyond = -cone.depth(cone.eased(points, FEASIBILITY * sizes[rows] * factors), cone.center)
        result[index] = np.where(beyond > _ROUNDING, FEASIBILITY + beyond, np.minimum(outside, FEASIBILITY))
    return np.where(switched_off(problem, x), 0, np.maximum(result, 0))


def switched_off(problem: Problem, x: Floats) -> Flags:
    """For each constraint, whether it has an indicator that turns it off at x."""
    table = problem.constraints
    return (table.trigger >= 0) & ((x[table.trigger] > 0.5) != table.trigger_value)


def worst_violation(problem: Problem, x: Floats) -> Violation:
    """The constraint, bound, integrality or ordered set that x misses by most."""
    if not np.isfinite(x).all():
        return Violation(np.inf, "every constraint, being infinite or NaN")
    size = column_scales(problem, x)
    found = [_worst_constraint(problem, x), _worst_bound(problem, x, size), _worst_integer(problem, x)]
    for members in problem.sos:
        excess = (np.abs(x) / size)[outside_window(members, x / size)]
        found.append(Violation(excess.max(initial=0), f"the ordered set '{members.name.decode()}'"))
    return max(found)


def _worst_constraint(problem: Problem, x: Floats) -> Violation:
    if not len(problem.constraints):
        return Violation(0.0, "")
    missed = violations(problem, x)
    k = int(missed.argmax())
    return Violation(missed[k], problem.label(k))


def _worst_bound(problem: Problem, x: Floats, size: Floats) -> Violation:
    variables = problem.variables
    outside = np.maximum(variables.lower - x, x - variables.upper)
    outside = np.where(variables.semi, np.minimum(outside, np.abs(x)), outside) / size
    j = outside.argmax()
    return Violation(outside[j], f"a bound of '{variables.names[j].decode()}'")


def _worst_integer(problem: Problem, x: Floats) -> Violation:
    variables = problem.variables
    fraction = np.where(variables.integer, np.abs(x - np.round(x)), 0)
    j = fraction.argmax()
    return Violation(fraction[j], f"the integrality of '{variables.names[j].decode()}'")


def outside_window(members: OrderedSet, x: Floats) -> Indices:
    """The columns of an ordered set that must be zero: all but the `order` neighbours that are largest at x."""
    columns = members.columns[np.argsort(members.weights, kind="stable")]
    if not len(columns):
        return columns
    window_sums = np.convolve(np.abs(x[columns]), np.ones(members.order), "valid")
    first = int(window_sums.argmax())
    return np.append(columns[:first], columns[first + members.order :])


def objective_size(problem: Problem, x: Floats) -> float:
    """The sum of the magnitudes of the objective's terms, without its constant."""
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    return float(np.abs(problem.c) @ np.abs(x) + np.abs(q.value * x[q.i] * x[q.j]).sum())


def objective_noise(problem: Problem, x: Floats) -> float:
    """The largest objective value that can't be told from zero."""
    units = natural_units(problem)
    size = objective_size(problem, x)
    # A penalty inflates the objective's unit, but not the smallest cost.
    unit = np.abs(problem.c * units.column)[problem.c != 0].min(initial=units.objective)
    floor = float(FEASIBILITY * _near_zero(problem, x) * unit)
    return floor if size <= floor else _CANCELLED * size


def allowed_error(problem: Problem, x: Floats) -> float:
    """How far from the optimum the objective at an optimal x may be."""
    return max(OPTIMALITY * abs(problem.objective_value(x)), objective_noise(problem, x))


def swallowed_margin(problem: Problem, x: Floats) -> Violation:
    """The largest share of its margin that x takes from a row. The margin is what the added variables hold back."""
    table = problem.constraints
    added = problem.variables.names == b""
    if not added.any() or not len(table):
        return Violation(0, "")
    first = problem.start[:-1]
    A = abs(problem.A)
    margin = _ratio(A @ np.abs(x * added), row_scales(problem, x))[first]
    has_own_variables = (A @ ~added > 0)[first]
    protected = has_own_variables & table.linear & table.keeps_margin & (margin > _CANCELLED)
    share = _ratio(violations(problem, x) - _CANCELLED, np.where(protected, margin, 0))
    k = int(share.argmax())
    if share[k] < 0:
        return Violation(0, "")
    return Violation(share[k], f"the margin of {problem.label(k)}")
