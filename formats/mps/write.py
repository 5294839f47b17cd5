"""Write free MPS. Names of up to eight bytes land in the fixed columns too."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Indices, Texts, by_columns, column_runs, mask, offsets, owners, runs
from formats.mps.extensions import CONE_TYPES
from formats.mps.read import ROW_TYPES
from formats.names import compose, name_added, row_names, unused, without_spaces
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.render import BLANK, Lookup, comments, lines
from formats.rewrites.cone_to_quadratic import cones_on_variables, cones_to_quadratic_rows
from formats.rewrites.linear_images import duals_to_primal, tiny_cones_to_rows
from formats.rewrites.power import power_to_second_order
from formats.rewrites.quadratic_to_cone import spelled_cones
from formats.rewrites.refusals import refuse_beyond_rows
from formats.rewrites.rewritten import Rewritten, chain
from formats.tokens import CHUNK

_FIELD_WIDTH = 8  # of a name in fixed MPS
_NO_BOUND = 1e30  # SC and SI need a number even where there is no upper bound.


def fit(problem: Problem, format: str) -> tuple[Rewritten, list[str]]:
    """The problem as MPS can hold it, and notes on what changed."""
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
    """A note for each major solver that refuses or misreads the file."""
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


def variable_places(problem: Problem) -> tuple[Texts, Indices]:
    """The name and position in the file of each variable of a fitted problem."""
    return problem.variables.names, np.arange(problem.n)


def _cones_for_mosek(problem: Problem) -> Rewritten:
    if problem.format == "mps-mosek":
        return cones_on_variables(problem)
    return chain(problem, spelled_cones, cones_on_variables)


def _without_spaces(problem: Problem) -> tuple[Problem, bool]:
    """The problem with names that free MPS can hold, and whether any had to change."""
    old_rows = row_names(problem)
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
    names = row_names(problem)
    rows = _fields(names)
    columns = _fields(problem.variables.names)
    yield from comments("*", header)
    yield b"NAME          %s\n" % (problem.name or b"model")
    if problem.maximize:
        yield b"OBJSENSE\n    MAX\n"
    yield b"ROWS\n N  %s\n" % problem.objective_name
    yield from lines(b" ", Lookup(ROW_TYPES, table.kind[linear]), b"  ", Lookup(names, linear))
    yield from _columns(problem, linear, rows, columns)
    yield from _sides(problem, names, rows)
    yield from _bounds(problem, columns)
    yield from _ordered_sets(problem, columns)
    yield from _quadratic_objective(problem, columns)
    yield from _quadratic_rows(problem, columns)
    yield from _cones(problem)
    yield from _indicators(problem, rows, columns)
    yield b"ENDATA\n"


def _fields(names: Texts) -> Texts:
    """The names padded to the width of a field, with the gap that follows it."""
    # Given one width for all, NumPy 2.0.0 cuts longer names down to it.
    padded: Texts = np.strings.ljust(names, np.maximum(_FIELD_WIDTH, np.strings.str_len(names)))
    return np.strings.add(padded, b"  ")


def _columns(problem: Problem, linear: Indices, rows: Texts, columns: Texts) -> Iterator[bytes]:
    """COLUMNS. A cost is an entry in one more row, and a marker is one in a further row and a further column."""
    yield b"COLUMNS\n"
    matrix = by_columns(problem.A if len(linear) == len(problem.b) else problem.A[problem.start[linear]])
    count = np.diff(matrix.indptr)
    has_cost = (problem.c != 0) | (count == 0)  # A column without entries is declared by a zero cost.
    rows = rows[np.append(linear, -1)]
    objective_row = len(linear)
    first_marker_row = objective_row + 1
    marker_column = problem.n
    # The column before which each marker stands. The last may stand after all of them.
    marker_before = np.flatnonzero(np.diff(problem.variables.integer, prepend=False, append=False))
    if len(marker_before):
        columns = np.append(columns, b"%-8s  " % unused(b"MARKER", columns))
        rows = np.append(rows, [b"'MARKER'%17s'%s'" % (b"", word) for word in (b"INTORG", b"INTEND")])

    # Some columns at a time: a copy of all the entries would double the memory.
    for first, end in column_runs(matrix.indptr, CHUNK):
        part = slice(matrix.indptr[first], matrix.indptr[end])
        costed = first + np.flatnonzero(has_cost[first:end])
        at = matrix.indptr[costed] - part.start
        row = np.insert(matrix.indices[part], at, objective_row)
        value = np.insert(matrix.data[part], at, problem.c[costed])
        line_count = count[first:end] + has_cost[first:end]
        column = first + owners(line_count)
        marker_end = end + 1 if end == problem.n else end
        marker = np.arange(*np.searchsorted(marker_before, [first, marker_end]))
        if len(marker):
            at = offsets(line_count)[marker_before[marker] - first]
            column = np.insert(column, at, marker_column)
            row = np.insert(row, at, first_marker_row + marker % 2)
            value = np.insert(value, at, BLANK)
        yield from lines(b"    ", Lookup(columns, column), Lookup(rows, row), value)


def _sides(problem: Problem, names: Texts, rows: Texts) -> Iterator[bytes]:
    """RHS and RANGES. The objective's constant is minus its right-hand side, as any row's is."""
    table = problem.constraints
    rhs = -np.append(np.where(table.linear, problem.b[problem.start[:-1]], 0), problem.c0)
    nonzero = np.flatnonzero(rhs)
    yield b"RHS\n"
    yield from lines(b"    %-8s  " % unused(b"RHS", names), Lookup(rows, nonzero), rhs[nonzero])
    ranged = np.flatnonzero(np.isfinite(table.width))
    if len(ranged):
        yield b"RANGES\n"
        yield from lines(b"    %-8s  " % unused(b"RNG", names), Lookup(rows, ranged), table.width[ranged])


def _bounds(problem: Problem, columns: Texts) -> Iterator[bytes]:
    variables = problem.variables
    lower = variables.lower
    upper = variables.upper
    semi = variables.semi
    fixed = (lower == upper) & ~semi
    free = np.isinf(lower) & np.isinf(upper) & ~semi
    binary = variables.integer & (lower == 0) & (upper == 1) & ~semi  # SCIP takes no other spelling for an indicator.
    # Readers differ on an integer without bounds and on a lone negative upper bound, so both are spelled out.
    writes_lower = ~fixed & ~free & ~binary & ((lower != 0) | (upper < 0) | variables.integer)
    writes_upper = ~fixed & ~free & ~binary & ~semi
    blank = np.full(problem.n, BLANK)
    # For each type of bound: the variables that get it, and its values.
    kinds = {
        b"FX": (fixed, lower),
        b"FR": (free, blank),
        b"BV": (binary, blank),
        b"MI": (writes_lower & np.isinf(lower), blank),
        b"LO": (writes_lower & np.isfinite(lower), lower),
        b"UP": (writes_upper & np.isfinite(upper), upper),
        b"PL": (writes_upper & np.isinf(upper) & variables.integer, blank),
        b"SC": (semi & ~variables.integer, np.minimum(upper, _NO_BOUND)),
        b"SI": (semi & variables.integer, np.minimum(upper, _NO_BOUND)),
    }
    column, kind = np.nonzero(np.column_stack([chosen for chosen, _ in kinds.values()]))
    if len(column):
        value = np.choose(kind, [values[column] for _, values in kinds.values()])
        name = b" %-8s  " % unused(b"BND", variables.names)
        yield b"BOUNDS\n"
        yield from lines(b" ", Lookup(np.array(list(kinds)), kind), name, Lookup(columns, column), value)


def _ordered_sets(problem: Problem, columns: Texts) -> Iterator[bytes]:
    if problem.sos:
        yield b"SOS\n"
    for members in problem.sos:
        name_and_priority = members.name.replace(b" ", b"_") + b" " + members.priority
        yield b" S%d %s\n" % (members.order, name_and_priority.strip())
        yield from lines(b"    ", columns[members.columns], members.weights)


def _quadratic_objective(problem: Problem, columns: Texts) -> Iterator[bytes]:
    """QUADOBJ: one triangle of the Q in x'Qx/2."""
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    if len(q):
        yield b"QUADOBJ\n"
        q = q[np.lexsort((q.i, q.j))]
        yield from lines(b"    ", Lookup(columns, q.j), Lookup(columns, q.i), np.where(q.i == q.j, 2, 1) * q.value)


def _quadratic_rows(problem: Problem, columns: Texts) -> Iterator[bytes]:
    """A QCMATRIX for each row: all of the Q in x'Qx."""
    q = problem.quadratic[problem.quadratic.owner != OBJECTIVE]
    if not len(q):
        return
    q = replace(q, value=np.where(q.i == q.j, 1, 0.5) * q.value)
    cross = q[q.i != q.j]
    q = Quadratic.join([q, replace(cross, i=cross.j, j=cross.i)])
    q = q[_by_row_and_position(q, problem.n)]
    # Each header goes in as one more line, with the keyword and the row in place of the two columns.
    first, _ = runs(q.owner)
    left_names = np.append(np.strings.add(b"    ", columns), b"QCMATRIX   ")
    right_names = np.append(columns, problem.constraints.names[q.owner[first]])
    left = np.insert(q.i, first, problem.n)
    right = np.insert(q.j, first, problem.n + np.arange(len(first)))
    yield from lines(Lookup(left_names, left), Lookup(right_names, right), np.insert(q.value, first, BLANK))


def _by_row_and_position(q: Quadratic, n: int) -> Indices:
    """The order of the terms by owner, then i, then j."""
    key = q.owner * n + q.i  # packs the two into one integer, which sorts faster
    return np.argsort(key, kind="stable") if (q.i == q.j).all() else np.lexsort((q.j, key))


def _cones(problem: Problem) -> Iterator[bytes]:
    """A CSECTION for each cone: a header, and a line for each member."""
    index = np.flatnonzero(~problem.constraints.linear)
    if not len(index):
        return
    cones = problem.constraints[index]
    types = np.select([cones.kind == kind for kind in CONE_TYPES.values()], list(CONE_TYPES), b"")
    headers = compose(b"CSECTION      ", _fields(cones.names), b"0.0            ", types)
    members = np.strings.add(b"    ", problem.variables.names[problem.terms(problem.rows(index)).col])
    is_header = mask(offsets(cones.size + 1)[:-1], len(headers) + len(members))
    at = np.where(is_header, np.cumsum(is_header) - 1, len(headers) + np.cumsum(~is_header) - 1)
    yield from lines(Lookup(np.append(headers, members), at))


def _indicators(problem: Problem, rows: Texts, columns: Texts) -> Iterator[bytes]:
    table = problem.constraints
    at = np.flatnonzero(table.trigger >= 0)
    if len(at):
        yield b"INDICATORS\n"
        yield from lines(b" IF ", rows[at], columns[table.trigger[at]], table.trigger_value[at].astype(int))
