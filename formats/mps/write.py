"""Write free MPS. Names of up to eight bytes land in the fixed columns too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Array, by_columns, column_runs, mask, offsets, owners, runs
from formats.mps.extensions import CONE_TYPES
from formats.mps.read import ROW_TYPES
from formats.names import name_added, unused, without_spaces
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.render import BLANK, Lookup, comments, lines
from formats.rewrites.cone_to_quadratic import cones_on_variables, cones_to_quadratic_rows
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import spelled_cones
from formats.rewrites.refusals import refuse_beyond_rows
from formats.rewrites.rewritten import Rewritten, chain
from formats.tokens import CHUNK


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    fitted = chain(
        problem,
        tiny_cones_to_rows,
        duals_to_primal,
        power_to_second_order,
        _cones_for_mosek if format == "mps-mosek" else cones_to_quadratic_rows,
        name_added,
    )
    refuse_beyond_rows(fitted.problem, "MPS")
    named, had_spaces = _without_spaces(fitted.problem)
    notes = ["Spaces in names are written as underscores."] if had_spaces else []
    return replace(fitted, problem=named), notes + _solver_warnings(named)


def _solver_warnings(problem: Problem) -> list[str]:
    """Where a major solver refuses or misreads the file."""
    notes = []
    if problem.maximize:
        notes.append(
            "The file maximises through OBJSENSE. Cbc ignores that and minimises: run `cbc FILE max solve`. "
            "GLPK refuses it: delete OBJSENSE and MAX, and run glpsol with --max."
        )
    if (problem.variables.semi & problem.variables.integer).any():
        notes.append(
            "Semi-integer variables are written as SI bounds, which CPLEX refuses. For CPLEX, change SI to SC."
        )
    return notes


def variable_places(problem: Problem) -> tuple[Array, Array]:
    """The name and position in the file of each variable of a fitted problem."""
    return problem.variables.names, np.arange(problem.n)


def _cones_for_mosek(problem: Problem) -> Rewritten:
    if problem.format == "mps-mosek":
        return cones_on_variables(problem)
    return chain(problem, spelled_cones, cones_on_variables)


def _without_spaces(problem: Problem) -> tuple[Problem, bool]:
    """The problem with names that free MPS can hold, and whether any had to change."""
    old_rows = np.append(problem.constraints.names, problem.objective_name or unused(b"obj", problem.constraints.names))
    rows = without_spaces(old_rows)
    columns = without_spaces(problem.variables.names)
    renamed = rows is not old_rows or columns is not problem.variables.names
    problem = replace(
        problem,
        variables=replace(problem.variables, names=columns),
        constraints=replace(problem.constraints, names=rows[:-1]),
        objective_name=bytes(rows[-1]),
    )
    return problem, renamed


def write(problem: Problem, format: str, header: list[str]) -> Iterator[bytes]:
    table = problem.constraints
    linear = np.flatnonzero(table.linear)
    names = np.append(table.names, problem.objective_name)
    rows = _fields(names)
    columns = _fields(problem.variables.names)
    yield from comments("*", header)
    yield b"NAME          %s\n" % (problem.name or b"model")
    if problem.maximize:
        yield b"OBJSENSE\n    MAX\n"
    yield b"ROWS\n N  %s\n" % problem.objective_name
    yield from lines(b" ", Lookup(ROW_TYPES, table.kind[linear]), b"  ", Lookup(names, linear))
    yield b"COLUMNS\n"
    yield from _columns(problem, linear, rows, columns)
    yield b"RHS\n"
    rhs = -np.append(np.where(table.linear, problem.b[problem.start[:-1]], 0), problem.c0)
    at = np.flatnonzero(rhs)
    yield from lines(b"    %-8s  " % unused(b"RHS", names), Lookup(rows, at), rhs[at])
    if len(at := np.flatnonzero(np.isfinite(table.width))):
        yield b"RANGES\n"
        yield from lines(b"    %-8s  " % unused(b"RNG", names), Lookup(rows, at), table.width[at])
    yield from _bounds(problem, columns)
    if problem.sos:
        yield b"SOS\n"
    for members in problem.sos:
        yield b" S%d %s\n" % (members.order, (members.name.replace(b" ", b"_") + b" " + members.priority).strip())
        yield from lines(b"    ", columns[members.columns], members.weights)
    yield from _quadratic(problem, columns)
    yield from _cones(problem)
    if len(at := np.flatnonzero(table.trigger >= 0)):
        yield b"INDICATORS\n"
        yield from lines(b" IF ", rows[at], columns[table.trigger[at]], table.trigger_value[at].astype(int))
    yield b"ENDATA\n"


def _fields(names: Array) -> Array:
    # Given one width for all, NumPy 2.0.0 cuts longer names down to it.
    padded: Array = np.strings.ljust(names, np.maximum(8, np.strings.str_len(names)))
    return np.strings.add(padded, b"  ")


def _columns(problem: Problem, linear: Array, rows: Array, columns: Array) -> Iterator[bytes]:
    body = by_columns(problem.A if len(linear) == len(problem.b) else problem.A[problem.start[linear]])
    count = np.diff(body.indptr)
    costed = (problem.c != 0) | (count == 0)  # A column without entries is declared by a zero cost.
    rows = rows[np.append(linear, -1)]
    switches = np.flatnonzero(np.diff(problem.variables.integer, prepend=False, append=False))
    if len(switches):
        columns = np.append(columns, b"%-8s  " % unused(b"MARKER", columns))
        rows = np.append(rows, [b"'MARKER'%17s'%s'" % (b"", word) for word in (b"INTORG", b"INTEND")])
    # Some columns at a time: a copy of all the entries would double the memory.
    for first, end in column_runs(body.indptr, CHUNK):
        part = slice(body.indptr[first], body.indptr[end])
        cost = first + np.flatnonzero(costed[first:end])
        at = body.indptr[cost] - part.start
        sizes = count[first:end] + costed[first:end]
        row = np.insert(body.indices[part], at, len(linear))
        value = np.insert(body.data[part], at, problem.c[cost])
        column = first + owners(sizes)
        if len(marker := np.arange(*np.searchsorted(switches, [first, end + (end == problem.n)]))):
            at = offsets(sizes)[switches[marker] - first]
            column = np.insert(column, at, problem.n)
            value = np.insert(value, at, BLANK)
            row = np.insert(row, at, len(linear) + 1 + marker % 2)
        yield from lines(b"    ", Lookup(columns, column), Lookup(rows, row), value)


def _bounds(problem: Problem, columns: Array) -> Iterator[bytes]:
    variables = problem.variables
    lower = variables.lower
    upper = variables.upper
    semi = variables.semi
    fixed = (lower == upper) & ~semi
    free = np.isinf(lower) & np.isinf(upper) & ~semi
    binary = variables.integer & (lower == 0) & (upper == 1) & ~semi  # SCIP takes no other spelling for an indicator.
    # Readers differ on an integer without bounds and on a lone negative upper bound, so both are spelled out.
    below = ~fixed & ~free & ~binary & ((lower != 0) | (upper < 0) | variables.integer)
    above = ~fixed & ~free & ~binary & ~semi
    blank = np.full(problem.n, BLANK)
    kinds = {
        b"FX": (fixed, lower),
        b"FR": (free, blank),
        b"BV": (binary, blank),
        b"MI": (below & np.isinf(lower), blank),
        b"LO": (below & np.isfinite(lower), lower),
        b"UP": (above & np.isfinite(upper), upper),
        b"PL": (above & np.isinf(upper) & variables.integer, blank),
        b"SC": (semi & ~variables.integer, np.minimum(upper, 1e30)),
        b"SI": (semi & variables.integer, np.minimum(upper, 1e30)),
    }
    column, kind = np.nonzero(np.column_stack([chosen for chosen, _ in kinds.values()]))
    if len(column):
        value = np.choose(kind, [values[column] for _, values in kinds.values()])
        name = b" %-8s  " % unused(b"BND", variables.names)
        yield b"BOUNDS\n"
        yield from lines(b" ", Lookup(np.array(list(kinds)), kind), name, Lookup(columns, column), value)


def _quadratic(problem: Problem, columns: Array) -> Iterator[bytes]:
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    if len(q):
        yield b"QUADOBJ\n"
        q = q[np.lexsort((q.i, q.j))]
        yield from lines(b"    ", Lookup(columns, q.j), Lookup(columns, q.i), np.where(q.i == q.j, 2, 1) * q.value)
    q = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    if not len(q):
        return
    q = replace(q, value=np.where(q.i == q.j, 1, 0.5) * q.value)
    cross = q[q.i != q.j]
    q = Quadratic.join([q, replace(cross, i=cross.j, j=cross.i)])
    q = q[
        np.lexsort((q.j, q.owner * problem.n + q.i))
        if len(cross)
        else np.argsort(q.owner * problem.n + q.i, kind="stable")
    ]
    # Each header goes in as one more line, with the keyword and the row in place of the two columns.
    at, _ = runs(q.owner)
    left = Lookup(np.append(np.strings.add(b"    ", columns), b"QCMATRIX   "), np.insert(q.i, at, problem.n))
    headers = problem.n + np.arange(len(at))
    right = Lookup(np.append(columns, problem.constraints.names[q.owner[at]]), np.insert(q.j, at, headers))
    yield from lines(left, right, np.insert(q.value, at, BLANK))


def _cones(problem: Problem) -> Iterator[bytes]:
    index = np.flatnonzero(~problem.constraints.linear)
    if not len(index):
        return
    cones = problem.constraints[index]
    types = np.select([cones.kind == kind for kind in CONE_TYPES.values()], list(CONE_TYPES), b"")
    headers = np.strings.add(
        np.strings.add(b"CSECTION      ", _fields(cones.names)), np.strings.add(b"0.0            ", types)
    )
    members = np.strings.add(b"    ", problem.variables.names[problem.terms(problem.rows(index)).col])
    is_header = mask(offsets(cones.size + 1)[:-1], len(headers) + len(members))
    at = np.where(is_header, np.cumsum(is_header) - 1, len(headers) + np.cumsum(~is_header) - 1)
    yield from lines(Lookup(np.append(headers, members), at))
