"""Rewrites of bounds and linear rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, positions
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import Constraints, Problem


def bounds_to_rows(problem: Problem, keep_signs: Flags | bool = False) -> Problem:
    """l ≤ x ≤ u becomes rows, except for bounds of zero where `keep_signs` is set."""
    lower = problem.variables.lower
    upper = problem.variables.upper
    kept_lower = (lower == 0) & keep_signs
    kept_upper = (upper == 0) & keep_signs
    fixed = (lower == upper) & ~kept_lower
    builder = Builder(problem)
    for kind, bound, chosen in (
        (Kind.EQ, lower, fixed),
        (Kind.GE, lower, np.isfinite(lower) & ~fixed & ~kept_lower),
        (Kind.LE, upper, np.isfinite(upper) & ~fixed & ~kept_upper),
    ):
        column = np.flatnonzero(chosen)
        each = np.arange(len(column))
        rows = Constraints.new(len(each), kind)
        builder.add(rows, Terms.of(each, column, 1), Terms.of(each, CONSTANT, -bound[column]))
    lower = np.where(kept_lower, 0, -np.inf)
    upper = np.where(kept_upper, 0, np.inf)
    return replace(builder.build(), variables=replace(problem.variables, lower=lower, upper=upper))


def add_far_ends(builder: Builder, index: Indices, *amendments: Terms) -> None:
    """Append the far end of these ranged rows: g − w ≤ 0 for 0 ≤ g ≤ w, and g + w ≥ 0 for −w ≤ g ≤ 0.

    The `amendments` are added to the new rows, which they count from 0.
    """
    problem = builder.base
    table = problem.constraints[index]
    upward = table.kind == Kind.GE
    ends = table.derived(np.where(upward, Kind.LE, Kind.GE), trigger=table.trigger, trigger_value=table.trigger_value)
    shift = Terms.of(np.arange(len(index)), CONSTANT, np.where(upward, -table.width, table.width))
    added = builder.add(ends, problem.terms(problem.start[index]), shift, *amendments)
    copy = np.append(positions(index, len(problem.constraints)), -1)  # The last is for the objective.
    q = problem.quadratic[copy[problem.quadratic.owner] >= 0]
    builder.add_quadratic(replace(q, owner=added[copy[q.owner]]))


def without_widths(problem: Problem, index: Indices) -> Problem:
    """The problem with only the near end of these ranged rows."""
    width = problem.constraints.width.copy()
    width[index] = np.inf
    return replace(problem, constraints=replace(problem.constraints, width=width))


def split_ranges(problem: Problem) -> Problem:
    """0 ≤ g ≤ w becomes g ≥ 0 and g − w ≤ 0."""
    ranged = np.flatnonzero(np.isfinite(problem.constraints.width))
    if not len(ranged):
        return problem
    builder = Builder(problem)
    add_far_ends(builder, ranged)
    return without_widths(builder.build(), ranged)


def drop_free_rows(problem: Problem) -> Problem:
    return keep_constraints(problem, np.flatnonzero(problem.constraints.kind != Kind.FREE))


def scale_constraints(problem: Problem, factor: Floats) -> Problem:
    """Multiply each constraint's rows by its factor. The caller turns the kind around where that is negative."""
    if (factor == 1).all():
        return problem
    by_row = factor[problem.row_owner]
    A = problem.A
    q = problem.quadratic
    return replace(
        problem,
        A=sp.csr_array((A.data * np.repeat(by_row, np.diff(A.indptr)), A.indices, A.indptr), A.shape),
        b=by_row * problem.b,
        constraints=replace(problem.constraints, width=problem.constraints.width * np.abs(factor)),
        quadratic=replace(q, value=q.value * np.append(factor, 1)[q.owner]),  # The objective's factor is the last.
    )


def nonnegative_rows(problem: Problem, keep_equalities: bool = False) -> Problem:
    """Every linear constraint becomes g ≥ 0; an equality becomes two of them unless it is kept."""
    problem = drop_free_rows(problem)
    table = problem.constraints
    if not keep_equalities:  # An equality is a range of width 0.
        equal = table.kind == Kind.EQ
        table = replace(table, kind=np.where(equal, Kind.GE, table.kind), width=np.where(equal, 0, table.width))
    problem = split_ranges(replace(problem, constraints=table))
    downward = problem.constraints.kind == Kind.LE
    problem = scale_constraints(problem, np.where(downward, -1.0, 1.0))
    kind = np.where(downward, Kind.GE, problem.constraints.kind)
    return replace(problem, constraints=problem.constraints.recast(kind))
