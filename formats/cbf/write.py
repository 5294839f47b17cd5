"""Write the Conic Benchmark Format, in the lowest version that fits and the order that every reader takes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, matrix_order, owners, packed, positions, ranges, runs, unpacked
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


def variable_places(problem: Problem) -> tuple[Array, Array]:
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


def _matrix_entries(problem: Problem) -> tuple[Array, Array]:
    """The variables that PSDVARs consist of, and the number of entries in each."""
    first, order = np.array(problem.matrix_variables, int).reshape(-1, 2).T
    return ranges(first, packed(order, 0)), packed(order, 0)


def _confirm_implicit(problem: Problem) -> Problem:
    """Leave `implicit` only on cones that still hold a run of bare variables of their own."""
    table = problem.constraints
    index = np.flatnonzero(table.implicit)
    rows = problem.rows(index)
    owner = owners(table.size[index])
    bare = (np.diff(problem.A.indptr)[rows] == 1) & (problem.b[rows] == 0)
    column = np.full(len(rows), -1)
    at = problem.A.indptr[rows[bare]]
    column[bare] = problem.A.indices[at]
    bare[bare] = (problem.A.data[at] == 1) & (np.bincount(column[bare])[column[bare]] == 1)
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


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    table = problem.constraints
    entries, sizes = _matrix_entries(problem)
    scalars = np.flatnonzero(~mask(entries, problem.n))
    scalar_of = np.append(positions(scalars, problem.n), -1)
    scalar_rows = np.flatnonzero(~table.implicit & (table.kind != Kind.PSD))
    lmis = np.flatnonzero(~table.implicit & (table.kind == Kind.PSD))
    used = {kind: np.unique(table.weights[table.kind == kind]) for kind in POWER_TABLES}
    version = 3 if any(map(len, used.values())) else 2 if len(table.where(Kind.EXP, Kind.EXP_DUAL)) else 1

    yield from comments("#", header)
    yield b"VER\n%d\n" % version
    for kind, keyword in POWER_TABLES.items():
        if vectors := [problem.weights[k] for k in used[kind]]:
            yield b"\n%s\n%d %d\n" % (keyword.encode(), len(vectors), sum(map(len, vectors)))
            for vector in vectors:
                yield b"%d\n" % len(vector)
                yield from spaced(np.array(vector, float))
    yield b"\nOBJSENSE\n%s\n" % (b"MAX" if problem.maximize else b"MIN")
    yield from _item(b"PSDVAR", matrix_order(sizes))
    yield from _cones(b"VAR", _variable_domains(problem, scalars), used)
    yield from _item(b"INT", np.flatnonzero(problem.variables.integer[scalars]))
    yield from _item(b"PSDCON", matrix_order(table.size[lmis]))
    yield from _cones(b"CON", table[scalar_rows], used)

    entry_of = np.append(positions(entries, problem.n), -1)
    matrix = owners(sizes)
    entry_row, entry_col = unpacked(ranges(0, sizes))

    def on_matrices(terms: Terms) -> list[Array]:
        terms = terms[entry_of[terms.col] >= 0]
        at = entry_of[terms.col]
        halved = terms.value * np.where(entry_row[at] == entry_col[at], 1, 0.5)
        return [terms.row, matrix[at], entry_row[at], entry_col[at], halved]

    def on_scalars(terms: Terms) -> list[Array]:
        terms = terms[scalar_of[terms.col] >= 0]
        return [terms.row, scalar_of[terms.col], terms.value]

    costs = Terms.of(0, np.flatnonzero(problem.c), problem.c[problem.c != 0])
    yield from _item(b"OBJFCOORD", *on_matrices(costs)[1:])
    yield from _item(b"OBJACOORD", *on_scalars(costs)[1:])
    if problem.c0:
        yield b"\nOBJBCOORD\n%s\n" % spell(np.array([problem.c0]))[0]
    terms = problem.terms(problem.rows(scalar_rows))
    constants = terms[terms.col == CONSTANT]
    if len(entries):
        yield from _item(b"FCOORD", *on_matrices(terms))
        yield from _item(b"ACOORD", *on_scalars(terms))
    else:  # The constants come last, so this needs no copy.
        terms = terms[: len(terms) - len(constants)]
        yield from _item(b"ACOORD", terms.row, terms.col, terms.value)
    yield from _item(b"BCOORD", constants.row, constants.value)
    terms = problem.terms(problem.rows(lmis))
    lmi = owners(table.size[lmis])
    position = ranges(0, table.size[lmis])
    row, column, value = on_scalars(terms)
    yield from _item(b"HCOORD", lmi[row], column, *unpacked(position[row]), value)
    constants = terms[terms.col == CONSTANT]
    yield from _item(b"DCOORD", lmi[constants.row], *unpacked(position[constants.row]), constants.value)


def _item(keyword: bytes, *columns: Array) -> Iterator[bytes]:
    if len(columns[0]):
        yield b"\n%s\n%d\n" % (keyword, len(columns[0]))
        yield from spaced(*columns)


def _variable_domains(problem: Problem, scalars: Array) -> Constraints:
    table = problem.constraints
    variables = problem.variables
    index = np.flatnonzero(table.implicit & (table.kind != Kind.PSD))
    plain = np.setdiff1d(scalars, problem.terms(problem.rows(index)).col, assume_unique=True)
    kind = (variables.lower[plain] == 0) * Kind.GE + (variables.upper[plain] == 0) * Kind.LE  # both make EQ
    first = np.concatenate([plain, problem.A.indices[problem.A.indptr[problem.start[index]]]])
    return Constraints.join([Constraints.new(len(plain), kind), table[index]])[np.argsort(first, kind="stable")]


def _cones(keyword: bytes, table: Constraints, used: dict[Kind, Array]) -> Iterator[bytes]:
    if not len(table):
        return
    first, _ = runs(table.kind, np.where(table.linear, -1, np.arange(len(table))))
    merged = table[first]
    names = np.array(CONE_NAMES, "S24")[merged.kind]
    for kind, weights in used.items():
        at = merged.where(kind)
        names[at] = compose(b"@", np.searchsorted(weights, merged.weights[at]), b":" + CONE_NAMES[kind].encode())
    yield b"\n%s\n%d %d\n" % (keyword, table.size.sum(), len(first))
    yield from spaced(names, np.add.reduceat(table.size, first))
