"""Find and remove big Ms. A solver takes 1e-6 for zero, so with M = 1e9 it lets 1000 through a row that is shut."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import feasibility
from formats.arrays import Flags, Floats, Indices, mask, maxima, owners, sums
from formats.cones import Kind
from formats.problem import OBJECTIVE, Problem

_BIG = 1e6  # A coefficient is a big M if it is this many times the size of the rest of its row.
_WORTH_TIGHTENING = 100  # A coefficient is cut down only if it is this many times what frees its row.
_ROUNDING = 4 * np.finfo(float).eps  # of a sum, as a share of its terms


def _with_data(problem: Problem, data: Floats, b: Floats) -> Problem:
    """The problem with new values in A.data, and new constants."""
    A = sp.csr_array((data, problem.A.indices, problem.A.indptr), shape=problem.A.shape, copy=True)
    A.eliminate_zeros()
    return replace(problem, A=A, b=b)


def _one_sided(problem: Problem) -> Flags:
    """For each constraint, whether it is a ≥ or ≤ row with no range."""
    table = problem.constraints
    return np.isin(table.kind, (Kind.GE, Kind.LE)) & np.isinf(table.width)


def with_fixed_integers_substituted(problem: Problem) -> Problem:
    """Move the fixed integers into the rows' constants. Returns `problem` itself if there are none."""
    variables = problem.variables
    A = problem.A
    fixed = variables.integer & (variables.lower == variables.upper) & ~variables.semi
    if not fixed.any():
        return problem
    x = np.where(fixed, variables.lower, 0)
    b = problem.b + A @ x
    # What is left of a constant is zero if it is only rounding, or if no variable remains and it passes the check.
    negligible = _ROUNDING * (np.abs(problem.b) + abs(A) @ np.abs(x))
    quadratic = mask(problem.quadratic.owner, len(problem.constraints) + 1)[problem.row_owner]
    constant = (abs(A) @ ~fixed == 0) & ~quadratic
    negligible += np.where(constant, feasibility.FEASIBILITY / 2 * feasibility.smallest_in_rows(problem), 0)
    return _with_data(problem, np.where(fixed[A.indices], 0, A.data), np.where(np.abs(b) <= negligible, 0, b))


def tightened(problem: Problem) -> Problem:
    """Cut each big M down to what frees its row. The points with whole integers stay the same.

    With every variable at its `worst` bound, a row misses by its `deficit`. One step of an integer from there frees
    the row if its coefficient covers that. The constant changes so that the row's value at `worst` stays the same.
    """
    A = problem.A
    m = len(problem.b)
    plain = _one_sided(problem)
    plain[problem.quadratic.owner[problem.quadratic.owner != OBJECTIVE]] = False
    row = owners(np.diff(A.indptr))
    integer = problem.variables.integer[A.indices]
    sign = np.where(problem.constraints.kind == Kind.GE, 1.0, -1.0)[problem.row_owner]
    lower, upper = problem.variables.hull()
    worst = np.where(sign[row] * A.data > 0, lower[A.indices], upper[A.indices])
    terms = np.where(A.data != 0, A.data * worst, 0)
    constant = problem.b + sums(row, np.where(integer, terms, 0), m)
    deficit = -sign * (constant + sums(row, np.where(integer, 0, terms), m))
    usable = plain[problem.row_owner] & np.isfinite(deficit) & (deficit != 0)
    # Twice the deficit, so that a freed row is slack beyond any rounding. A row with no deficit always holds.
    enough = 2 * np.abs(deficit)[row]
    cut = integer & usable[row] & (np.abs(A.data) > _WORTH_TIGHTENING * enough) & (worst == np.round(worst))
    if not cut.any():
        return problem
    data = np.where(cut, np.sign(A.data) * enough, A.data)
    b = constant - sums(row, np.where(integer, data * worst, 0), m)
    return _with_data(problem, data, np.where(mask(row[cut], m), b, problem.b))


def big_entries(problem: Problem) -> tuple[Indices, Indices]:
    """The constraint of each big M, and its place in A.data."""
    A = problem.A
    row = owners(np.diff(A.indptr))
    integer = problem.variables.integer[A.indices]
    size = np.abs(A.data)
    typical_value = feasibility.column_scales(problem, np.zeros(problem.n)) / feasibility.NEAR_ZERO
    rest = maxima(row, np.where(integer, 0, size * typical_value[A.indices]), len(problem.b))
    rest = np.where(rest > 0, rest, feasibility.smallest_in_rows(problem))
    binding = problem.constraints.kind != Kind.FREE
    big = integer & (size > _BIG * rest[row]) & binding[problem.row_owner[row]]
    return problem.row_owner[row[big]], np.flatnonzero(big)


def freed_constraints(problem: Problem, substituted: Problem) -> Flags:
    """The constraints that a fixed integer leaves slack by over half its big M, as `substituted` shows."""
    table = problem.constraints
    constraint, entry = big_entries(problem)
    sign = np.where(table.kind == Kind.GE, 1, -1)
    slack = np.where(_one_sided(problem), sign * substituted.b[problem.start[:-1]], 0)[constraint]
    fixed = (problem.variables.lower == problem.variables.upper)[problem.A.indices[entry]]
    return mask(constraint[fixed & (slack > np.abs(problem.A.data[entry]) / 2)], len(table))


def as_indicators(problem: Problem, constraint: Indices, entry: Indices) -> Problem | None:
    """A relaxation in which each of these big Ms frees its row altogether.

    None unless each belongs to a binary, and is the only one in a one-sided linear row that has no indicator yet.
    """
    table = problem.constraints
    variables = problem.variables
    column = problem.A.indices[entry]
    plain = _one_sided(problem) & (table.trigger < 0)
    linear = ~np.isin(constraint, problem.quadratic.owner)
    binary = (variables.lower[column] == 0) & (variables.upper[column] == 1)
    one_to_a_row = len(np.unique(constraint)) == len(entry)
    if not (one_to_a_row and (plain[constraint] & linear & binary).all()):
        return None
    big = problem.A.data[entry]
    binds_at_one = (big < 0) == (table.kind[constraint] == Kind.GE)
    trigger = table.trigger.copy()
    trigger[constraint] = column
    trigger_value = table.trigger_value.copy()
    trigger_value[constraint] = binds_at_one
    data = problem.A.data.copy()
    data[entry] = 0
    b = problem.b.copy()
    b[problem.start[constraint]] += np.where(binds_at_one, big, 0)
    constraints = replace(table, trigger=trigger, trigger_value=trigger_value)
    return replace(_with_data(problem, data, b), constraints=constraints)
