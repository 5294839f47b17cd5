"""Cones that are linear images of other cones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, Terms, mask, owners
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.exponential import DUAL_TO_PRIMAL
from formats.cones.power import Power
from formats.cones.second_order import HALF_ROOT, head_counts
from formats.problem import Problem


def _on_first_members(problem: Problem, index: Indices, matrix: Floats) -> Terms:
    """A map of the problem's rows that applies `matrix` to the first members of each of these cones."""
    row, col = np.nonzero(matrix)
    first = problem.start[index, None]
    return Terms.of(first + row, first + col, matrix[row, col])


def _mapped(problem: Problem, maps: list[Terms], becomes: dict[Kind, Kind]) -> Problem:
    """The problem with M(Ax + b) for its rows, and its cones' kinds replaced as `becomes` says.

    `maps` hold the entries of M. A row of M that has none is that of the identity.
    """
    m = len(problem.b)
    terms = Terms.join(maps)
    if not len(terms):
        return problem
    others = np.flatnonzero(~mask(terms.row, m))
    matrix, _ = Terms.join([terms, Terms.of(others, others, 1)]).split((m, m))
    kind = np.array([becomes.get(kind, kind) for kind in Kind])[problem.constraints.kind]
    A = sp.csr_array(matrix @ problem.A)
    A.sort_indices()
    return replace(problem, A=A, b=matrix @ problem.b, constraints=problem.constraints.recast(kind))


def rotated_to_plain(problem: Problem) -> Problem:
    """2pq ≥ ‖x‖² becomes (p + q)/√2 ≥ ‖((p − q)/√2, x)‖."""
    rotation = HALF_ROOT * np.array([[1, 1], [1, -1]])
    maps = [_on_first_members(problem, problem.constraints.where(Kind.QR), rotation)]
    return _mapped(problem, maps, {Kind.QR: Kind.Q})


def duals_to_primal(problem: Problem) -> Problem:
    """(t, s, r) ∈ EXP* becomes (t, −r, r − s) ∈ EXP, and (p, x) ∈ POW* becomes (p/w, x) ∈ POW."""
    maps = [_on_first_members(problem, problem.constraints.where(Kind.EXP_DUAL), DUAL_TO_PRIMAL)]
    for cone, _, rows in problem.cone_groups(problem.constraints.where(Kind.POW_DUAL)):
        assert isinstance(cone, Power)
        bases = rows[:, cone.nonnegative]
        maps.append(Terms.of(bases, bases, 1 / cone.exponents))
    return _mapped(problem, maps, {Kind.EXP_DUAL: Kind.EXP, Kind.POW_DUAL: Kind.POW})


def tiny_cones_to_rows(problem: Problem) -> Problem:
    """A cone with nothing but heads, or a matrix of order 1, becomes g ≥ 0 for each member."""
    table = problem.constraints
    tiny = np.flatnonzero(~table.linear & (table.size == head_counts(table.kind)))
    if not len(tiny):
        return problem
    cone = owners(table.size[tiny])
    rows = table[tiny[cone]].recast(Kind.GE, 1)
    is_first = np.diff(cone, prepend=-1) != 0
    rows.names = np.where(is_first, rows.names, b"")
    rows.implicit = np.zeros(len(rows), bool)
    builder = Builder(problem)
    builder.add(rows, problem.terms(problem.rows(tiny)))
    builder.drop(tiny)
    return builder.build()
