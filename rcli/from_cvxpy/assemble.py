"""Make a `Problem` and the parameters' `Effects` of the cones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, Terms, mask, offsets, owners
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.errors import InputError
from formats.exports.addresses import LINEAR, OBJECTIVE_ROW, Addresses, Effects
from formats.problem import Constraints, Problem, Quadratic, Variables
from rcli.from_cvxpy.canonical import Canonical, Piece
from rcli.from_cvxpy.coefficients import CERTAIN, coefficients_of
from rcli.from_cvxpy.columns import columns_of
from rcli.from_cvxpy.leaves import Leaf
from rcli.from_cvxpy.rotated_cones import with_rotated_cones
from rcli.from_cvxpy.rows import constraints_of, members_of


def assemble(
    canonical: Canonical, variables: list[Leaf], parameters: dict[int, Leaf], values: Floats
) -> tuple[Problem, Effects, Indices]:
    """The last result is the piece of each constraint. `values` are those of all parameters' free entries."""
    pieces = canonical.pieces
    by_id = {leaf.node.id: leaf for leaf in variables}
    expressions = [*(each for piece in pieces for each in piece.block.expressions), canonical.objective]
    rows = coefficients_of(expressions, by_id, parameters).combined(members_of(pieces))
    table, weights = constraints_of(pieces)
    piece_of = owners(np.array([len(piece.block.members) for piece in pieces], int))
    rows, table = with_rotated_cones(rows, table, np.array([piece.is_helper for piece in pieces], bool)[piece_of])

    start = offsets(table.size)
    found = rows.matrix.tocoo()
    row = np.where(found.row == start[-1], OBJECTIVE_ROW, found.row).astype(np.int64)
    parts = [(Addresses(row, rows.col[found.col], np.full(len(row), LINEAR)), rows.parameter[found.col], found.data)]
    for k, piece in enumerate(pieces):
        if piece.form:
            parts.append(_products(piece, start[np.searchsorted(piece_of, k)], by_id, parameters))
    numbers = Addresses.join([part[0] for part in parts])
    parameter = np.concatenate([part[1] for part in parts])
    slope = np.concatenate([part[2] for part in parts])

    columns = Variables.join([Variables.new(0), *map(columns_of, variables)])
    problem = _problem(columns, table, numbers, slope * np.append(values, 1)[parameter])
    moves = parameter != CERTAIN
    kept = _binding(problem, numbers[moves])
    new_row = np.full(len(problem.b) + 1, OBJECTIVE_ROW)
    new_row[problem.rows(kept)] = np.arange(table.size[kept].sum())
    moving = replace(numbers[moves], row=new_row[numbers.row[moves]])
    keys, key = np.unique(moving.keys(problem.n), return_inverse=True)
    matrix = sp.csr_array((slope[moves], (parameter[moves], key)), shape=(len(values), len(keys)))
    problem = keep_constraints(replace(problem, weights=weights), kept)
    _refuse_infinite(problem)
    return problem, Effects(Addresses.of_keys(keys, problem.n), matrix), piece_of[kept]


def _products(
    piece: Piece, row: int, variables: dict[int, Leaf], parameters: dict[int, Leaf]
) -> tuple[Addresses, Indices, Floats]:
    """The terms of −vector'·matrix·vector, with the parameter and the slope of each."""
    assert piece.form
    entries = coefficients_of([piece.form.matrix], variables, parameters)
    found = entries.matrix.tocoo()
    columns = variables[piece.form.vector.id].positions
    i, j = (columns[index] for index in np.divmod(found.row, len(columns)))
    numbers = Addresses(np.full(len(i), row), np.maximum(i, j), np.minimum(i, j))
    return numbers, entries.parameter[found.col], -found.data


def _problem(variables: Variables, table: Constraints, numbers: Addresses, value: Floats) -> Problem:
    count = int(table.size.sum())
    linear = ~numbers.is_quadratic
    row = np.where(numbers.row == OBJECTIVE_ROW, count, numbers.row)
    matrix, constant = Terms(row, numbers.col, value)[linear].split((count + 1, len(variables)))
    matrix.eliminate_zeros()
    products = numbers[~linear]
    quadratic = Quadratic(owners(table.size)[products.row], products.col, products.partner, value[~linear]).summed()
    costs = matrix[[count]].toarray().ravel()
    return Problem(variables, table, matrix[:count], constant[:count], costs, float(constant[-1]), quadratic=quadratic)


def _binding(problem: Problem, moving: Addresses) -> Indices:
    """All constraints but those that say nothing, as 0 = 0 and x ≤ ∞ do."""
    table = problem.constraints
    first = problem.start[:-1]
    empty = (table.kind == Kind.EQ) & (np.diff(problem.A.indptr)[first] == 0) & (problem.b[first] == 0)
    endless = (table.kind == Kind.GE) & (problem.b[first] == np.inf)
    return np.flatnonzero(~(empty | endless) | mask(moving.constraints(problem), len(table) + 1)[:-1])


def _refuse_infinite(problem: Problem) -> None:
    terms = problem.terms(np.arange(len(problem.b)))
    bad = problem.row_owner[terms.row[~np.isfinite(terms.value)]]
    if len(bad) or not np.isfinite(np.append(problem.c, problem.c0)).all():
        raise InputError(f"A number in {problem.label(bad[0]) if len(bad) else 'the objective'} is not finite.")
