"""Check a point against our own copy of the problem. docs/solvers.md states the tests."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Array, maxima, owners, sums
from formats.natural_units import natural_units
from formats.problem import OBJECTIVE, OrderedSet, Problem

FEASIBILITY = 1e-6
OPTIMALITY = 1e-5
NEAR_ZERO = 1e-2  # The share of its natural unit that a quantity's size is at least.
_CANCELLED = 1e-9  # The share of a size that stays when its terms cancel: FEASIBILITY of it is their rounding.


def largest_in_rows(problem: Problem) -> Array:
    """The magnitude of each row's largest linear coefficient."""
    return maxima(owners(np.diff(problem.A.indptr)), np.abs(problem.A.data), len(problem.b))


def smallest_in_rows(problem: Problem) -> Array:
    """The magnitude of each row's smallest linear coefficient; zero if it has none."""
    inverse = maxima(owners(np.diff(problem.A.indptr)), _ratio(1, np.abs(problem.A.data)), len(problem.b))
    return _ratio(1, inverse)


def _ratio(top: Array | float, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(np.shape(bottom)), where=bottom > 0)


def _near_zero(problem: Problem, x: Array) -> float:
    """The share of a natural unit that is small at x. It shrinks where loose limits have inflated all the units."""
    units = natural_units(problem)
    variables = problem.variables
    bounds = [side / units.column for side in (variables.lower, variables.upper)]
    constants = np.abs(np.concatenate([problem.b / units.row, *bounds]))
    reached = max(np.abs(x / units.column).max(initial=0), constants[constants > 0].min(initial=np.inf))
    return NEAR_ZERO * min(reached, 1)


def column_scales(problem: Problem, x: Array) -> Array:
    """The size of each variable at x, which is above zero even where the variable isn't."""
    floor = _near_zero(problem, x) * natural_units(problem).column
    return np.abs(x) + np.where(problem.variables.integer, 1, floor)


def row_scales(problem: Problem, x: Array) -> Array:
    """The size of the numbers that make up each row at x, in the row's own units.

    Integers at whole values are exact, so they join the constant first: a big M that cancels adds nothing.
    """
    A = abs(problem.A)
    q = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    m = len(problem.b)
    whole = problem.variables.integer & (np.abs(x - np.round(x)) <= FEASIBILITY)
    exact = np.where(whole, np.round(x), 0)
    rows = problem.start[q.owner]
    constant = np.abs(problem.row_values(exact))
    cancelled = _CANCELLED * (A @ np.abs(exact) + np.abs(problem.b))
    size = column_scales(problem, x)
    products = np.abs(q.value) * size[q.i] * size[q.j] * np.where(whole[q.i] & whole[q.j], _CANCELLED, 1)
    floor = _near_zero(problem, x) * natural_units(problem).row
    floor = np.where(problem.b != 0, np.minimum(floor, np.abs(problem.b)), floor)
    # A row of integers moves in steps, and one of products alone has its floor in them.
    empty = np.diff(A.indptr) == 0
    stepped = A @ ~problem.variables.integer == 0
    floor = np.where(stepped & ~empty, smallest_in_rows(problem), floor)
    floor[rows[empty[rows]]] = 0
    return A @ np.abs(x - exact) + constant + cancelled + sums(rows, products, m) + floor


def violations(problem: Problem, x: Array) -> Array:
    """How far x is outside each constraint, as a share of the sizes of its members."""
    values = problem.row_values(x)
    sizes = row_scales(problem, x)
    first = problem.start[:-1]
    lower, upper = problem.row_limits()
    result = _ratio(np.maximum(lower - values[first], values[first] - upper), sizes[first])
    for cone, index, rows in problem.cone_groups():
        factors = cone.balance(sizes[rows])
        points = values[rows] * factors
        result[index] = -cone.depth(points, cone.center)
        # The depth lets the largest member's tolerance excuse any other, so each is also held to its own.
        beyond = -cone.depth(cone.eased(points, FEASIBILITY * sizes[rows] * factors), cone.center)
        result[index] = np.where(beyond > 1e-15, FEASIBILITY + beyond, np.minimum(result[index], FEASIBILITY))
    return np.where(switched_off(problem, x), 0, np.maximum(result, 0))


def switched_off(problem: Problem, x: Array) -> Array:
    table = problem.constraints
    return (table.trigger >= 0) & ((x[table.trigger] > 0.5) != table.trigger_value)


class Violation(NamedTuple):
    amount: float  # relative
    what: str


def worst_violation(problem: Problem, x: Array) -> Violation:
    """The constraint, bound or discrete demand that x misses by most."""
    if not np.isfinite(x).all():
        return Violation(np.inf, "every constraint, being infinite or NaN")
    variables = problem.variables
    table = problem.constraints
    by_constraint = np.append(violations(problem, x), 0)
    size = column_scales(problem, x)
    outside = np.maximum(variables.lower - x, x - variables.upper)
    outside = np.where(variables.semi, np.minimum(outside, np.abs(x)), outside) / size
    fraction = np.abs(x - np.round(x)) * variables.integer
    k = by_constraint.argmax()
    i = outside.argmax()
    j = fraction.argmax()
    found = [
        Violation(by_constraint[k], problem.label(int(k)) if k < len(table) else ""),
        Violation(outside[i], f"a bound of '{variables.names[i].decode()}'"),
        Violation(fraction[j], f"the integrality of '{variables.names[j].decode()}'"),
    ]
    for members in problem.sos:
        excess = (np.abs(x) / size)[outside_window(members, x / size)]
        found.append(Violation(excess.max(initial=0), f"the ordered set '{members.name.decode()}'"))
    return max(found)


def outside_window(members: OrderedSet, x: Array) -> Array:
    """The columns of an ordered set, less the `order` neighbours that are largest at x."""
    columns = members.columns[np.argsort(members.weights, kind="stable")]
    order = members.order
    first = int(np.convolve(np.abs(x[columns]), np.ones(order), "valid").argmax()) if len(columns) else 0
    return np.append(columns[:first], columns[first + order :])


def objective_size(problem: Problem, x: Array) -> float:
    """The sum of the magnitudes of the objective's terms, less its constant."""
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    return float(np.abs(problem.c) @ np.abs(x) + np.abs(q.value * x[q.i] * x[q.j]).sum())


def objective_noise(problem: Problem, x: Array) -> float:
    """The objective value that can't be told from zero."""
    units = natural_units(problem)
    size = objective_size(problem, x)
    # A penalty inflates the objective's unit, but not the smallest cost.
    unit = np.abs(problem.c * units.column)[problem.c != 0].min(initial=units.objective)
    floor = float(FEASIBILITY * _near_zero(problem, x) * unit)
    return floor if size <= floor else _CANCELLED * size


def allowed_error(problem: Problem, x: Array) -> float:
    """How far from the optimum the objective at an optimal x may be."""
    return max(OPTIMALITY * abs(problem.objective_value(x)), objective_noise(problem, x))


def swallowed_margin(problem: Problem, x: Array) -> Violation:
    """The largest share of its margin that x takes from a row. The margin is what the added variables hold back."""
    added = problem.variables.names == b""
    first = problem.start[:-1]
    if not added.any():
        return Violation(0, "")
    A = abs(problem.A)
    margin = _ratio(A @ np.abs(x * added), row_scales(problem, x))[first]
    protected = (A @ ~added > 0)[first] & problem.constraints.linear & problem.constraints.keeps_margin
    share = np.append(_ratio(violations(problem, x) - _CANCELLED, margin * (protected & (margin > _CANCELLED))), 0)
    k = int(share.argmax())
    return Violation(share[k], f"the margin of {problem.label(k)}" if k < len(first) else "")
