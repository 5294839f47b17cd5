"""Read MPS, free or fixed. docs/mps.md says which reading it takes where solvers differ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, runs
from formats.cones import Kind
from formats.errors import InputError
from formats.mps import extensions
from formats.mps.bounds import INFINITE, read_bounds
from formats.mps.fixed import as_free
from formats.mps.layout import ROW_SECTIONS, SPACE, Layout
from formats.names import NameIndex, tight
from formats.problem import OBJECTIVE, Constraints, Problem
from formats.rewrites.rounded import convex_within_rounding
from formats.tokens import Lines, Tokens

ROW_TYPES = np.array([b"N", b"G", b"L", b"E"])  # in the order of Kind


def read(data: bytes, path: str, format: str) -> Problem:
    refusal = InputError("It doesn't keep to the columns of fixed MPS. Leave out --from.", path)
    if format != "mps-fixed":
        try:
            return convex_within_rounding(_read_free(data, path))
        except InputError as error:
            refusal = error
    respelled = as_free(data)
    if respelled is None or (SPACE not in respelled and format != "mps-fixed"):
        raise refusal
    return convex_within_rounding(_restore_spaces(_read_free(respelled, path)))


def _restore_spaces(problem: Problem) -> Problem:
    for table in (problem.variables, problem.constraints):
        table.names = np.frombuffer(table.names.tobytes().replace(SPACE, b" "), table.names.dtype)
    return replace(
        problem,
        objective_name=problem.objective_name.replace(SPACE, b" "),
        sos=tuple(replace(members, name=members.name.replace(SPACE, b" ")) for members in problem.sos),
    )


def _read_free(data: bytes, path: str) -> Problem:
    tokens = Tokens(data, path)
    layout = Layout(tokens)
    if not len(layout.headers("ROWS")) or not len(layout.body("COLUMNS")):
        raise tokens.error(layout.headers("ENDATA").first[0], "The file ends without ROWS or without any column.")
    rows, kind = _rows(layout)
    objective = _objective_row(layout, rows, kind)
    is_constraint = np.arange(len(kind)) != objective
    constraint_of_row = np.where(is_constraint, np.cumsum(is_constraint) - 1, OBJECTIVE)
    columns, marked, matrix = _columns(layout, rows, (kind == Kind.FREE) & is_constraint)
    rhs, width = _sides(layout, rows, kind, objective)
    variables, columns = read_bounds(layout, columns, marked)
    matrix.resize((len(kind), len(variables)))
    title = layout.headers("NAME")[:1]
    problem = Problem(
        variables=variables,
        constraints=Constraints.new(len(kind), kind, names=rows.names, width=width)[is_constraint],
        A=matrix[is_constraint],
        b=0.0 - rhs[is_constraint],
        c=matrix[~is_constraint].sum(axis=0),
        c0=0.0 - float(rhs[~is_constraint].sum()),
        maximize=_maximize(layout),
        quadratic=extensions.read_quadratic(layout, rows, constraint_of_row, columns),
        sos=extensions.read_ordered_sets(layout, columns),
        name=tokens.rest_of_line(title.first[0])[4:].strip() if len(title) else b"",
        objective_name=b"" if objective is None else bytes(rows.names[objective]),
        format="mps",
        path=path,
    )
    extensions.set_indicators(layout, problem, rows, constraint_of_row, columns)
    problem = extensions.add_cones(layout, problem, rows, columns)
    return replace(problem, warnings=tuple(tokens.warnings))


def _setting(layout: Layout, *sections: str) -> int | None:
    """The token that gives OBJSENSE or OBJNAME its value, on the same line or the next."""
    heads = layout.uncommented(layout.headers(*sections), (1, 2))
    body = layout.uncommented(layout.body(*sections), (1,))
    if not len(heads):
        return None
    if len(heads) > 1 or heads.count.sum() + body.count.sum() != 2:
        raise layout.tokens.error(heads.first[-1], "{} must occur once, with one word on the next line.")
    return int(body.first[0] if len(body) else heads.first[0] + 1)


def _maximize(layout: Layout) -> bool:
    tokens = layout.tokens
    at = _setting(layout, "OBJSENSE", "OBJSENS")
    remarks = layout.remarks.first[layout.remarks.first < layout.headers("ROWS").first[0]]
    pulp = [remark for remark in remarks if tokens.rest_of_line(remark).upper() == b"*SENSE:MAXIMIZE"]
    if at is None:
        tokens.warn(pulp[:1], "rcli maximises, as PuLP's comment {} says. Solvers ignore it and minimise this file.")
        return bool(pulp)
    word = tokens.word(at).upper()
    if word[:3] not in (b"MAX", b"MIN") or word[3:] not in (b"", b"IMIZE", b"IMISE"):
        raise tokens.error(at, "OBJSENSE must be MAX or MIN, not {}.")
    if word.startswith(b"MIN"):
        tokens.warn(pulp[:1], "The comment {} contradicts OBJSENSE. Like solvers, rcli follows OBJSENSE and minimises.")
    elif word != b"MAX" and not len(layout.body("OBJSENSE", "OBJSENS")):  # `OBJSENSE MAX` is how Gurobi writes it
        tokens.warn(at, "{} is on the line of OBJSENSE. rcli maximises, but some solvers minimise such a file.")
    return word.startswith(b"MAX")


def _rows(layout: Layout) -> tuple[NameIndex, Array]:
    tokens = layout.tokens
    lines = layout.uncommented(layout.body(*ROW_SECTIONS), (2,))
    for section in ("LAZYCONS", "USERCUTS"):
        tokens.warn(layout.headers(section).first, "The rows of {} are read and written as ordinary rows.")
    ranked = lines.first[lines.count == 6]  # with a priority, a weight and two tolerances
    message = (
        "{} is one of Gurobi's multiple objectives, and rcli takes only one. Export a single or blended objective."
    )
    tokens.reject(tokens.keywords(ranked) == b"N", ranked + 1, message)
    layout.expect(lines, (2,), "type row")
    kind = NameIndex(ROW_TYPES).find(tokens.keywords(lines.first))
    tokens.reject(kind < 0, lines.first, "Unknown row type {}. Use N, L, G or E.")
    rows = NameIndex(tight(tokens.words(lines.first + 1)))
    if len(rows.repeats):
        raise tokens.error(lines.first[rows.repeats[0]] + 1, "The row {} is declared twice. Rename one.")
    return rows, kind


def _objective_row(layout: Layout, rows: NameIndex, kind: Array) -> int | None:
    free = np.flatnonzero(kind == Kind.FREE)
    at = _setting(layout, "OBJNAME")
    if at is None:
        return int(free[0]) if len(free) else None
    named = int(layout.lookup(np.array([at]), rows, "row")[0])
    if named not in free:
        raise layout.tokens.error(at, "OBJNAME names {}, which is not an N row.")
    if named != free[0]:
        layout.tokens.warn(at, "OBJNAME makes {} the objective. HiGHS and Gurobi would take the first N row instead.")
    return named


def _pairs(lines: Lines, skip: Array | int) -> tuple[Array, Array]:
    """The line and the row's token of each `row value` pair, which follow `skip` fields."""
    second = lines.count - skip == 4
    if not second.any():
        return np.arange(len(lines)), lines.first + skip
    line = np.repeat(np.arange(len(lines)), 1 + second)
    return line, (lines.first + skip)[line] + 2 * (np.diff(line, prepend=-1) == 0)


def _markers(layout: Layout, lines: Lines) -> tuple[Lines, Array]:
    """The lines that aren't markers, and which of them stand between integer markers."""
    tokens = layout.tokens
    at = np.flatnonzero(lines.count == 3)
    at = at[tokens.starts_with(b"'\"iI", lines.first[at] + 2)]
    at = at[np.strings.strip(tokens.keywords(lines.first[at] + 1), b"'\"") == b"MARKER"]
    if not len(at):
        return lines, np.zeros(len(lines), bool)
    word = np.strings.strip(tokens.keywords(lines.first[at] + 2), b"'\"")
    message = "The marker {} is out of turn or unknown. 'INTORG' and 'INTEND' must alternate."
    tokens.reject(word != np.resize([b"INTORG", b"INTEND"], len(at)), lines.first[at] + 2, message)
    marker = np.zeros(len(lines), bool)
    marker[at] = True
    return lines[~marker], (np.cumsum(marker) % 2 == 1)[~marker]


def _columns(layout: Layout, rows: NameIndex, discarded: Array) -> tuple[NameIndex, Array, sp.csr_array]:
    tokens = layout.tokens
    lines = layout.uncommented(layout.body("COLUMNS"), (3, 5), rows)
    layout.expect(lines, (3, 5), "column row value [row value]")
    lines, marked = _markers(layout, lines)
    if not len(lines):
        raise tokens.error(layout.headers("COLUMNS").first[0], "{} holds no column.")
    words = tokens.words(lines.first)
    first, length = runs(words)
    seen = NameIndex(tight(words[first]))
    del words
    line, at = _pairs(lines, 1)
    row = layout.lookup(at, rows, "row")
    value = tokens.numbers(at + 1)
    columns = seen
    column_of_run = np.arange(len(first))
    if len(seen.repeats):
        # Harmless only where the later lines feed N rows that solvers discard.
        later = np.isin(np.repeat(column_of_run, length)[line], seen.repeats)
        message = "The column {} resumes after another one, which solvers refuse or split in two. Join its lines."
        tokens.reject(later & ~discarded[row], lines.first[line], message)
        columns = NameIndex(np.delete(seen.names, seen.repeats))
        column_of_run = columns.find(seen.names)
        first = np.delete(first, seen.repeats)
    column = np.repeat(column_of_run, length)[line]
    del line
    matrix = sp.coo_array((value, (row, column)), shape=(len(discarded), len(first))).tocsr()
    if matrix.nnz < len(value):
        message = "This column has a second entry in the row {}. Solvers take the first or the sum; keep one."
        tokens.reject_repeats([row, column], at, message)
    matrix.eliminate_zeros()
    return columns, marked[first], matrix


def _side_values(layout: Layout, section: str, rows: NameIndex) -> tuple[Array, Array, Array]:
    """The rows, values and tokens of RHS or RANGES."""
    lines = layout.uncommented(layout.body(section), (2, 3, 4, 5), rows)
    layout.expect(lines, (2, 3, 4, 5), "set row value [row value]")
    lines = lines[layout.first_set(lines, lines.count % 2 == 1, 0, section)]
    _, at = _pairs(lines, lines.count % 2)
    row = layout.lookup(at, rows, "row")
    layout.tokens.reject_repeats([row], at, f"The row {{}} has a second {section} value. Keep one.")
    return row, layout.tokens.numbers(at + 1, infinite=True), at


def _sides(layout: Layout, rows: NameIndex, kind: Array, objective: int | None) -> tuple[Array, Array]:
    """Each row's right-hand side and range. Changes `kind` where they make a row free or an equality ranged."""
    rhs = np.zeros(len(kind))
    width = np.full(len(kind), np.inf)
    row, value, at = _side_values(layout, "RANGES", rows)
    real = kind[row] != Kind.FREE
    row = row[real]
    value = value[real]
    kind[row] = np.select([value == 0, kind[row] != Kind.EQ, value > 0], [Kind.EQ, kind[row], Kind.GE], Kind.LE)
    width[row] = np.where((value == 0) | (np.abs(value) >= INFINITE), np.inf, np.abs(value))
    row, value, at = _side_values(layout, "RHS", rows)
    infinite = np.abs(value) >= INFINITE
    void = infinite & (kind[row] == np.where(value > 0, Kind.LE, Kind.GE)) & np.isinf(width[row])
    message = "The right-hand side of {} is infinite (1e20 and above is) on the side that no point can meet."
    layout.tokens.reject(infinite & ~void & ((kind[row] != Kind.FREE) | (row == objective)), at, message)
    kind[row[void]] = Kind.FREE
    rhs[row] = np.where(infinite, 0, value)
    return rhs, width
