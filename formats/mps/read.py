"""Read MPS, free or fixed. docs/reference/mps.md says which reading it takes where solvers differ."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Indices
from formats.cones import Kind
from formats.errors import InputError
from formats.mps import extensions
from formats.mps.bounds import read_bounds
from formats.mps.columns import read_columns
from formats.mps.fixed import as_free
from formats.mps.layout import ROW_SECTIONS, SENSES, Layout
from formats.mps.quadratic import read_quadratic
from formats.mps.sides import read_ranges, read_rhs
from formats.names import NameIndex, tight
from formats.problem import OBJECTIVE, Constraints, Problem
from formats.rewrites.rounded import convex_within_rounding
from formats.tokens import SPACE, Tokens

ROW_TYPES = np.array([b"N", b"G", b"L", b"E"])  # in the order of Kind


def read(data: bytes, path: str, format: str) -> Problem:
    """Try free format first. If that fails and names have spaces in the fixed columns, read it as fixed."""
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
    columns, marked, matrix = read_columns(layout, rows, discarded=(kind == Kind.FREE) & is_constraint)
    width = read_ranges(layout, rows, kind)
    rhs = read_rhs(layout, rows, kind, width, objective)
    variables, columns = read_bounds(layout, columns, marked)
    matrix.resize((len(kind), len(variables)))
    problem = Problem(
        variables=variables,
        constraints=Constraints.new(len(kind), kind, names=rows.names, width=width)[is_constraint],
        A=matrix[is_constraint],
        b=0.0 - rhs[is_constraint],  # unlike −rhs, this gives no −0
        c=matrix[~is_constraint].sum(axis=0),
        c0=0.0 - float(rhs[~is_constraint].sum()),
        maximize=_maximize(layout),
        quadratic=read_quadratic(layout, rows, constraint_of_row, columns),
        sos=extensions.read_ordered_sets(layout, columns),
        name=_model_name(layout),
        objective_name=b"" if objective is None else bytes(rows.names[objective]),
        format="mps",
        path=path,
    )
    extensions.set_indicators(layout, problem, rows, constraint_of_row, columns)
    problem = extensions.add_cones(layout, problem, rows, columns)
    return replace(problem, warnings=tuple(tokens.warnings))


def _model_name(layout: Layout) -> bytes:
    heads = layout.headers("NAME")
    if not len(heads):
        return b""
    return layout.tokens.rest_of_line(heads.first[0])[len(b"NAME") :].strip()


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
    """Whether OBJSENSE says to maximise, or else PuLP's comment does."""
    tokens = layout.tokens
    at = _setting(layout, "OBJSENSE", "OBJSENS")
    remarks = layout.remarks.first[layout.remarks.first < layout.headers("ROWS").first[0]]
    pulp = [remark for remark in remarks if tokens.rest_of_line(remark).upper() == b"*SENSE:MAXIMIZE"]
    if at is None:
        tokens.warn(pulp[:1], "rcli maximises, as PuLP's comment {} says. Solvers ignore it and minimise this file.")
        return bool(pulp)
    word = tokens.word(at).upper()
    if word not in SENSES:
        raise tokens.error(at, "OBJSENSE must be MAX or MIN, not {}.")
    if word.startswith(b"MIN"):
        tokens.warn(pulp[:1], "The comment {} contradicts OBJSENSE. Like solvers, rcli follows OBJSENSE and minimises.")
    elif word != b"MAX" and not len(layout.body("OBJSENSE", "OBJSENS")):  # `OBJSENSE MAX` is how Gurobi writes it
        tokens.warn(at, "{} is on the line of OBJSENSE. rcli maximises, but some solvers minimise such a file.")
    return word.startswith(b"MAX")


def _rows(layout: Layout) -> tuple[NameIndex, Indices]:
    """The names of the rows, the objective among them, and their kinds."""
    tokens = layout.tokens
    lines = layout.uncommented(layout.body(*ROW_SECTIONS), (2,))
    for section in ("LAZYCONS", "USERCUTS"):
        tokens.warn(layout.headers(section).first, "The rows of {} are read and written as ordinary rows.")
    objectives = lines.first[lines.count == 6]  # with a priority, a weight and two tolerances
    message = (
        "{} is one of Gurobi's multiple objectives, and rcli takes only one. Export a single or blended objective."
    )
    tokens.reject(tokens.keywords(objectives) == b"N", objectives + 1, message)
    layout.expect(lines, (2,), "type row")
    kind = NameIndex(ROW_TYPES).find(tokens.keywords(lines.first))
    tokens.reject(kind < 0, lines.first, "Unknown row type {}. Use N, L, G or E.")
    rows = NameIndex(tight(tokens.words(lines.first + 1)))
    if len(rows.repeats):
        raise tokens.error(lines.first[rows.repeats[0]] + 1, "The row {} is declared twice. Rename one.")
    return rows, kind


def _objective_row(layout: Layout, rows: NameIndex, kind: Indices) -> int | None:
    """The row that OBJNAME names, or else the first N row."""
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
