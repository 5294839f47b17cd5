"""Write the Conic Benchmark Format, in the lowest version that fits and the order that every reader takes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import (
    CONSTANT,
    Array,
    Indices,
    Terms,
    Texts,
    mask,
    matrix_order,
    owners,
    packed,
    positions,
    ranges,
    runs,
    unpacked,
)
from formats.builder import Builder
from formats.cbf.domains import CONE_NAMES, POWER_TABLES
from formats.cbf.read import variable_names
from formats.cones import Kind
from formats.names import compose
from formats.problem import Constraints, Problem
from formats.render import comments, spaced, spell
from formats.rewrites.discrete import refuse_logic, semi_to_binary
from formats.rewrites.linear import bounds_to_rows, split_ranges
from formats.rewrites.quadratic_to_cone import all_quadratics_to_cones
from formats.rewrites.rewritten import Rewritten, chain


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    """The problem as CBF can hold it. There are no notes."""
    fitted = chain(
        problem,
        semi_to_binary,
        _refuse_logic,
        all_quadratics_to_cones,
        split_ranges,
        _confirm_implicit,
        _bounds_to_domains,
        _copy_matrix_entries,
    )
    return fitted, []


def variable_places(problem: Problem) -> tuple[Texts, Indices]:
    """The name and position in the file of each variable of a fitted problem. Scalars precede PSDVARs' entries."""
    entries, sizes = _matrix_entries(problem)
    scalars = np.flatnonzero(~mask(entries, problem.n))
    position = positions(np.append(scalars, entries), problem.n)
    return variable_names(len(scalars), sizes)[position], position


def _refuse_logic(problem: Problem) -> Problem:
    refuse_logic(problem, "CBF")
    return problem


def _bounds_to_domains(problem: Problem) -> Problem:
    """VAR holds a variable's sign or its cone. Every other bound becomes a row."""
    in_cone = mask(problem.terms(problem.rows(np.flatnonzero(problem.constraints.implicit))).col, problem.n)
    return bounds_to_rows(problem, keep_signs=~in_cone)


def _matrix_entries(problem: Problem) -> tuple[Indices, Indices]:
    """The variables that PSDVARs consist of, and the number of entries in each."""
    first, order = np.array(problem.matrix_variables, int).reshape(-1, 2).T
    sizes = packed(order, 0)
    return ranges(first, sizes), sizes


def _confirm_implicit(problem: Problem) -> Problem:
    """Leave `implicit` only on cones that still hold a run of bare variables of their own."""
    table = problem.constraints
    index = np.flatnonzero(table.implicit)
    rows = problem.rows(index)
    owner = owners(table.size[index])
    # A member is bare if it is 1·x[column], no other member is that variable, and it follows the one before it.
    single = (np.diff(problem.A.indptr)[rows] == 1) & (problem.b[rows] == 0)
    at = problem.A.indptr[rows[single]]
    column = np.full(len(rows), -1)
    column[single] = problem.A.indices[at]
    uses = np.bincount(column[single])
    bare = single.copy()
    bare[single] = (problem.A.data[at] == 1) & (uses[column[single]] == 1)
    bare[1:] &= (np.diff(column) == 1) | (np.diff(owner) != 0)
    implicit = table.implicit.copy()
    implicit[index[owner[~bare]]] = False
    return replace(problem, constraints=replace(table, implicit=implicit))


def _copy_matrix_entries(problem: Problem) -> Rewritten:
    """HCOORD takes scalars only, so a PSDVAR's entry reaches a matrix inequality through a scalar copy."""
    if not problem.matrix_variables:
        return Rewritten.unchanged(problem)
    table = problem.constraints
    rows = problem.rows(np.flatnonzero((table.kind == Kind.PSD) & ~table.implicit))
    terms = problem.terms(rows).moved(rows)
    terms = terms[np.isin(terms.col, _matrix_entries(problem)[0])]
    entries, which = np.unique(terms.col, return_inverse=True)
    builder = Builder(problem)
    copies = builder.add_variables(len(entries))
    each = np.arange(len(entries))
    builder.add(Constraints.new(len(each), Kind.EQ), Terms.of(each, copies, 1), Terms.of(each, entries, -1))
    builder.amend(Terms.join([terms.scaled(-1), replace(terms, col=copies[which])]))
    return Rewritten.extending(problem, builder.build())


class _Columns:
    """Sorts terms by whether their variables are scalars or entries of PSDVARs, and gives them CBF's coordinates."""

    def __init__(self, problem: Problem) -> None:
        self.entries, self.sizes = _matrix_entries(problem)
        self.scalars = np.flatnonzero(~mask(self.entries, problem.n))
        # The last place of each is for CONSTANT, which is neither.
        self._scalar_of = np.append(positions(self.scalars, problem.n), -1)
        self._entry_of = np.append(positions(self.entries, problem.n), -1)
        self._matrix = owners(self.sizes)
        self._i, self._j = unpacked(ranges(0, self.sizes))

    def on_scalars(self, terms: Terms) -> list[Array]:
        """The row, the variable and the value of each term on a scalar."""
        terms = terms[self._scalar_of[terms.col] >= 0]
        return [terms.row, self._scalar_of[terms.col], terms.value]

    def on_matrices(self, terms: Terms) -> list[Array]:
        """The row, the PSDVAR, i, j and F_ij of each term on a matrix. Off the diagonal, <F, X> has F_ij twice."""
        terms = terms[self._entry_of[terms.col] >= 0]
        entry = self._entry_of[terms.col]
        i = self._i[entry]
        j = self._j[entry]
        return [terms.row, self._matrix[entry], i, j, terms.value * np.where(i == j, 1, 0.5)]


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    table = problem.constraints
    columns = _Columns(problem)
    scalar_constraints = np.flatnonzero(~table.implicit & (table.kind != Kind.PSD))
    lmis = np.flatnonzero(~table.implicit & (table.kind == Kind.PSD))
    used_weights = {kind: np.unique(table.weights[table.kind == kind]) for kind in POWER_TABLES}

    yield from comments("#", header)
    yield b"VER\n%d\n" % _version(table)
    for kind, keyword in POWER_TABLES.items():
        yield from _weight_table(keyword.encode(), [problem.weights[k] for k in used_weights[kind]])
    yield b"\nOBJSENSE\n%s\n" % (b"MAX" if problem.maximize else b"MIN")
    yield from _item(b"PSDVAR", matrix_order(columns.sizes))
    yield from _cones(b"VAR", _variable_domains(problem, columns.scalars), used_weights)
    yield from _item(b"INT", np.flatnonzero(problem.variables.integer[columns.scalars]))
    yield from _item(b"PSDCON", matrix_order(table.size[lmis]))
    yield from _cones(b"CON", table[scalar_constraints], used_weights)
    yield from _objective_coordinates(problem, columns)
    yield from _row_coordinates(problem, scalar_constraints, columns)
    yield from _lmi_coordinates(problem, lmis, columns)


def _version(table: Constraints) -> int:
    if len(table.where(Kind.POW, Kind.POW_DUAL)):
        return 3
    if len(table.where(Kind.EXP, Kind.EXP_DUAL)):
        return 2
    return 1


def _weight_table(keyword: bytes, vectors: list[tuple[float, ...]]) -> Iterator[bytes]:
    if vectors:
        yield b"\n%s\n%d %d\n" % (keyword, len(vectors), sum(map(len, vectors)))
    for vector in vectors:
        yield b"%d\n" % len(vector)
        yield from spaced(np.array(vector, float))


def _objective_coordinates(problem: Problem, columns: _Columns) -> Iterator[bytes]:
    costs = Terms.of(0, np.flatnonzero(problem.c), problem.c[problem.c != 0])
    yield from _item(b"OBJFCOORD", *columns.on_matrices(costs)[1:])  # These have no row.
    yield from _item(b"OBJACOORD", *columns.on_scalars(costs)[1:])
    if problem.c0:
        yield b"\nOBJBCOORD\n%s\n" % spell(np.array([problem.c0]))[0]


def _row_coordinates(problem: Problem, index: Indices, columns: _Columns) -> Iterator[bytes]:
    terms = problem.terms(problem.rows(index))
    constants = terms[terms.col == CONSTANT]
    if len(columns.entries):
        yield from _item(b"FCOORD", *columns.on_matrices(terms))
        yield from _item(b"ACOORD", *columns.on_scalars(terms))
    else:  # The constants come last, so this needs no copy.
        terms = terms[: len(terms) - len(constants)]
        yield from _item(b"ACOORD", terms.row, terms.col, terms.value)
    yield from _item(b"BCOORD", constants.row, constants.value)


def _lmi_coordinates(problem: Problem, index: Indices, columns: _Columns) -> Iterator[bytes]:
    terms = problem.terms(problem.rows(index))
    size = problem.constraints.size[index]
    lmi = owners(size)
    position = ranges(0, size)
    row, column, value = columns.on_scalars(terms)
    yield from _item(b"HCOORD", lmi[row], column, *unpacked(position[row]), value)
    constants = terms[terms.col == CONSTANT]
    yield from _item(b"DCOORD", lmi[constants.row], *unpacked(position[constants.row]), constants.value)


def _item(keyword: bytes, *columns: Array) -> Iterator[bytes]:
    """An item with a line for each element of the columns; nothing if they are empty."""
    if len(columns[0]):
        yield b"\n%s\n%d\n" % (keyword, len(columns[0]))
        yield from spaced(*columns)


def _variable_domains(problem: Problem, scalars: Indices) -> Constraints:
    """The cones of VAR in the order of their variables: one for each scalar's sign, and the implicit ones."""
    table = problem.constraints
    variables = problem.variables
    index = np.flatnonzero(table.implicit & (table.kind != Kind.PSD))
    plain = np.setdiff1d(scalars, problem.terms(problem.rows(index)).col, assume_unique=True)
    nonnegative = variables.lower[plain] == 0
    nonpositive = variables.upper[plain] == 0
    kind = np.select([nonnegative & nonpositive, nonnegative, nonpositive], [Kind.EQ, Kind.GE, Kind.LE], Kind.FREE)
    first_variable = np.concatenate([plain, problem.A.indices[problem.A.indptr[problem.start[index]]]])
    domains = Constraints.join([Constraints.new(len(plain), kind), table[index]])
    return domains[np.argsort(first_variable, kind="stable")]


def _cones(keyword: bytes, table: Constraints, used_weights: dict[Kind, Indices]) -> Iterator[bytes]:
    """The cone list of VAR or CON, in which neighbouring linear constraints of one kind share a line."""
    if not len(table):
        return
    first, _ = runs(table.kind, np.where(table.linear, -1, np.arange(len(table))))
    merged = table[first]
    names = np.array(CONE_NAMES, "S24")[merged.kind]  # with room for the @k: of a power cone
    for kind, weights in used_weights.items():
        at = merged.where(kind)
        names[at] = compose(b"@", np.searchsorted(weights, merged.weights[at]), b":" + CONE_NAMES[kind].encode())
    yield b"\n%s\n%d %d\n" % (keyword, table.size.sum(), len(first))
    yield from spaced(names, np.add.reduceat(table.size, first))
