"""Make a `Problem` and the parameters' `Effects` of the cones."""

from __future__ import annotations

from dataclasses import replace

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, Terms, mask, offsets, owners
from formats.builder import keep_constraints
from formats.cones import Kind
from formats.errors import InputError
from formats.exports.addresses import LINEAR, OBJECTIVE_ROW, Addresses, Effects
from formats.names import encoded
from formats.problem import Constraints, Problem, Quadratic, Variables
from rcli.from_cvxpy.canonical import Canonical, Piece
from rcli.from_cvxpy.coefficients import CERTAIN, Coefficients, coefficients_of
from rcli.from_cvxpy.leaves import Leaf, labels_of


def assemble(
    canonical: Canonical, variables: list[Leaf], parameters: dict[int, Leaf], values: Floats
) -> tuple[Problem, Effects, Indices]:
    """The last result is the piece of each constraint. `values` are those of all parameters' free entries."""
    pieces = canonical.pieces
    by_id = {leaf.node.id: leaf for leaf in variables}
    expressions = [*(each for piece in pieces for each in piece.block.expressions), canonical.objective]
    rows = coefficients_of(expressions, by_id, parameters).combined(_members(pieces))
    table, weights = _constraints(pieces)
    piece_of = owners(np.array([len(piece.block.members) for piece in pieces], int))
    rows, table = _rotated(rows, table, np.array([piece.is_helper for piece in pieces], bool)[piece_of])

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

    columns = Variables.join([Variables.new(0), *map(_variables, variables)])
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


def _members(pieces: list[Piece]) -> sp.csr_array:
    """From the entries of the expressions to the members of the cones, and then the objective.

    Each member is the mean of an entry and its mirror image. Outside a PSD cone, an entry is its own mirror image.
    """
    own = []
    mirrored = []
    count = 0
    for block in (piece.block for piece in pieces):
        own.append(count + block.members.ravel())
        mirrored.append(own[-1] if block.mirrored is None else count + block.mirrored.ravel())
        count += sum(each.size for each in block.expressions)
    entry = np.concatenate([*own, [count], *mirrored, [count]])
    member = np.tile(np.arange(len(entry) // 2), 2)
    return sp.csr_array((np.full(len(entry), 0.5), (member, entry)), shape=(len(entry) // 2, count + 1))


def _constraints(pieces: list[Piece]) -> tuple[Constraints, tuple[tuple[float, ...], ...]]:
    weights: dict[tuple[float, ...], int] = {}
    tables = [Constraints.new(0, Kind.GE)]
    for name, _, block, _ in pieces:
        count, size = block.members.shape
        names = encoded(labels_of(name, block.shape))
        table = Constraints.new(count, block.kind, size=size, names=names)
        if block.weights is not None:
            table.weights[:] = [weights.setdefault(tuple(row), len(weights)) for row in block.weights.tolist()]
        tables.append(table)
    return Constraints.join(tables), tuple(weights)


def _rotated(rows: Coefficients, table: Constraints, is_helper: Flags) -> tuple[Coefficients, Constraints]:
    """CVXPY writes ‖x‖² ≤ y·t as ‖(y − t, 2x)‖ ≤ y + t, which loses digits unless y and t are of one size.

    Such a cone (h, f, v) becomes the rotated cone ((h + f)/2, (h − f)/4, v/2), which is (y, t/2, x). It is told by its
    terms: h + f and h − f have fewer than h and f.
    """
    start = offsets(table.size)
    cones = np.flatnonzero(is_helper & (table.kind == Kind.Q) & (table.size > 2))
    head = rows.matrix[start[cones]]
    first = rows.matrix[start[cones] + 1]
    terms_before = np.diff(head.indptr) + np.diff(first.indptr)
    terms_after = np.diff((head + first).indptr) + np.diff((head - first).indptr)
    cones = cones[terms_after < terms_before]

    h = start[cones]
    f = h + 1
    is_rotated = mask(cones, len(table))[owners(table.size)]
    diagonal = np.append(np.where(is_rotated, 0.5, 1), 1)  # The last row is the objective.
    diagonal[f] = -0.25
    shape = (len(diagonal), len(diagonal))
    off_diagonal = sp.csr_array((np.repeat([0.5, 0.25], len(cones)), (np.append(h, f), np.append(f, h))), shape=shape)
    rotation = sp.diags_array(diagonal) + off_diagonal
    kind = table.kind.copy()
    kind[cones] = Kind.QR
    return rows.combined(sp.csr_array(rotation)), replace(table, kind=kind)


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


def _variables(leaf: Leaf) -> Variables:
    attributes = leaf.node.attributes
    boolean = leaf.marked("boolean")
    lower = np.where(boolean | bool(attributes["nonneg"] or attributes["pos"]), 0, -np.inf)
    upper = np.where(bool(attributes["nonpos"] or attributes["neg"]), 0, np.where(boolean, 1, np.inf))
    for bounds, given, tighter in zip((lower, upper), leaf.node.bounds or (), (np.maximum, np.minimum), strict=False):
        if given is not None and not isinstance(given, cp.Expression):
            tighter(bounds, leaf.of_free(given), out=bounds)
    names = encoded(leaf.free_labels)
    return Variables.new(len(names), names=names, lower=lower, upper=upper, integer=boolean | leaf.marked("integer"))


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
