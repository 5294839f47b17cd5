"""The continuous problems of outer approximation, which Clarabel solves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats, Indices, sums
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.cones.second_order import Rotated
from formats.problem import Problem
from rcli.solvers.backends.base import Claim, Options
from rcli.solvers.backends.clarabel import Clarabel

CLARABEL = Clarabel()


def without_integers(problem: Problem, x: Floats) -> tuple[Problem, Indices]:
    """The problem in its continuous variables, with the integers as in x, and the constraints that it keeps.

    Those that are then constant are left out, as they would leave Clarabel no interior.
    """
    continuous = ~problem.variables.integer
    integers = np.where(continuous, 0, x)
    A = problem.A[:, np.flatnonzero(continuous)]
    kept = np.flatnonzero(sums(problem.row_owner, np.diff(A.indptr), len(problem.constraints)))
    rest = replace(
        problem,
        variables=problem.variables[continuous],
        A=A,
        b=problem.row_values(integers),
        c=problem.c[continuous],
        c0=problem.objective_value(integers),
    )
    return keep_constraints(rest, kept), kept


def solve_continuous(problem: Problem, options: Options, seconds: float) -> Claim:
    """Clarabel's claim, with its multipliers carried back through `Clarabel.lower` to the rows of `problem`."""
    if seconds <= 0:
        return Claim("limit")
    claim = CLARABEL.run(CLARABEL.lower(problem).problem, options, seconds)
    if claim.z is None or not np.isfinite(claim.z).all():
        return replace(claim, z=None)
    table = problem.constraints
    z = claim.z[: len(problem.b)].copy()
    ranged = problem.start[np.flatnonzero(np.isfinite(table.width))]
    z[ranged] -= claim.z[len(z) :]  # The far ends of ranges were appended.
    z[problem.start[table.where(Kind.LE)]] *= -1
    heads = problem.start[table.where(Kind.QR), None] + np.arange(2)
    z[heads] = Rotated(2).upright(z[heads])
    return replace(claim, z=z)
