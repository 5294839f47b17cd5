"""Read the sections beyond linear programming: quadratic terms, cones, ordered sets and indicators."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, Terms, runs
from formats.builder import Builder
from formats.cones import Kind
from formats.mps.layout import Layout
from formats.names import NameIndex, tight
from formats.problem import OBJECTIVE, Constraints, OrderedSet, Problem, Quadratic

CONE_TYPES = {b"QUAD": Kind.Q, b"RQUAD": Kind.QR}
# The factor in front of x'Qx, and whether the section lists one triangle of Q.
_QUADRATIC = {"QUADOBJ": (0.5, True), "QMATRIX": (0.5, False), "QSECTION": (0.5, True), "QCMATRIX": (1.0, False)}


def read_quadratic(layout: Layout, rows: NameIndex, constraint_of_row: Array, columns: NameIndex) -> Quadratic:
    tokens = layout.tokens
    parts = [Quadratic()]
    all_heads = []
    all_owners = []
    for section, (factor, triangle) in _QUADRATIC.items():
        heads = layout.headers(section)
        owner = np.full(len(heads), OBJECTIVE)
        if section in ("QSECTION", "QCMATRIX"):
            heads = layout.uncommented(heads, (2,))
            layout.expect(heads, (2,), f"{section} row")
            owner = constraint_of_row[layout.lookup(heads.first + 1, rows, "row")]
        all_heads.append(heads.first)
        all_owners.append(owner)
        lines = layout.uncommented(layout.body(section), (3, 5))
        if not len(lines):
            continue
        layout.expect(lines, (3, 5), "column column value")
        line = np.concatenate([np.arange(len(lines)), np.flatnonzero(lines.count == 5)])
        at = np.concatenate([lines.first + 1, lines.first[lines.count == 5] + 3])
        i = layout.lookup(lines.first[line], columns, "column")
        j = layout.lookup(at, columns, "column")
        header = layout.header_of_lines(section)[line]
        terms = Quadratic(owner[header], np.maximum(i, j), np.minimum(i, j), tokens.numbers(at + 1))
        half = _second_halves(layout, terms, at) if section == "QCMATRIX" else np.zeros(len(at), bool)
        message = f"This entry of {section} is listed twice. Remove one."
        tokens.reject_repeats([header[~half], i[~half], j[~half]], at[~half], message)
        parts.append(_polynomial(layout, section, terms, at, factor, triangle))
    message = "This {} section is the second for its row or objective. Merge the two."
    tokens.reject_repeats([np.concatenate(all_owners)], np.concatenate(all_heads), message)
    return Quadratic.join(parts)


def _second_halves(layout: Layout, terms: Quadratic, at: Array) -> Array:
    """Which entries complete a square that is listed as two equal halves, as SCIP writes x·x."""
    half = np.zeros(len(at), bool)
    squares = np.flatnonzero(terms.i == terms.j)
    if not len(squares):
        return half
    squares = squares[np.lexsort((terms.i[squares], terms.owner[squares]))]
    first, count = runs(terms.owner[squares], terms.i[squares])
    one = squares[first[count == 2]]
    other = squares[first[count == 2] + 1]
    half[other] = terms.value[one] == terms.value[other]
    mixed = half & np.isin(terms.owner, terms.owner[squares[first[count == 1]]])
    layout.tokens.warn(at[mixed], "The square of {} is listed twice, unlike others in its row. rcli adds the two.")
    return half


def _polynomial(layout: Layout, section: str, terms: Quadratic, at: Array, factor: float, triangle: bool) -> Quadratic:
    order = np.lexsort((terms.j, terms.i, terms.owner))
    order = order[terms.value[order] != 0]
    terms = terms[order]
    at = at[order]
    first, count = runs(terms.owner, terms.i, terms.j)
    merged = terms[first]
    mirror = terms.value[first + count - 1]
    cross = merged.i != merged.j
    if triangle:
        message = f"{section} takes one triangle, but this entry is in both. Like most solvers, rcli counts it twice."
        layout.tokens.warn(at[first[count > 1]], message)
    else:
        uneven = cross & ((count == 1) | ~np.isclose(merged.value, mirror, rtol=1e-9, atol=0))
        message = f"{section} takes the full symmetric matrix, but this entry has no equal mirror. Add it."
        layout.tokens.reject(uneven, at[first], message)
    total = merged.value + np.where(count > 1, mirror, 0)
    merged.value = total * factor * np.where(cross & triangle, 2, 1)
    return merged[merged.value != 0]


def add_cones(layout: Layout, problem: Problem, rows: NameIndex, columns: NameIndex) -> Problem:
    tokens = layout.tokens
    heads = layout.headers("CSECTION")
    lines = layout.uncommented(layout.body("CSECTION"), (1,))
    if not len(heads):
        return problem
    layout.expect(heads, (3, 4), "CSECTION name 0.0 QUAD")
    layout.expect(lines, (1,), "column")
    type_at = heads.first + heads.count - 1
    code = NameIndex(np.array(list(CONE_TYPES))).find(tokens.keywords(type_at))
    tokens.reject(code < 0, type_at, "rcli reads the cone types QUAD and RQUAD, not {}. Save the model as CBF.")
    size = np.bincount(layout.header_of_lines("CSECTION"), minlength=len(heads))
    tokens.reject(size <= code, heads.first + 1, "The cone {} has too few members.")
    names = tight(tokens.words(heads.first + 1))
    taken = rows.find(names) >= 0
    taken[NameIndex(names).repeats] = True
    tokens.reject(taken, heads.first + 1, "The cone {} has the name of a row or of another cone. Rename it.")
    builder = Builder(problem)
    builder.add(
        Constraints.new(len(heads), np.array(list(CONE_TYPES.values()))[code], size=size, names=names, implicit=True),
        Terms.of(np.arange(len(lines)), layout.lookup(lines.first, columns, "column"), 1),
    )
    return replace(builder.build(), format="mps-mosek")


def read_ordered_sets(layout: Layout, columns: NameIndex) -> tuple[OrderedSet, ...]:
    tokens = layout.tokens
    lines = layout.body("SOS")
    if not len(lines):
        return ()
    opening = np.isin(tokens.keywords(lines.first), [b"S1", b"S2"])
    # A column may be called S1 too; then a weight follows it.
    weighted = (lines.count == 2) & tokens.starts_with(b"+-.0123456789", lines.first + lines.count - 1)
    opening &= ~((layout.find(lines.first, columns) >= 0) & weighted)
    tokens.reject(~opening[:1], lines.first[:1], "Expected `S1 name` or `S2 name` before {}.")
    members = lines[~opening]
    layout.expect(members, (1, 2), "column weight")
    column = layout.lookup(members.first, columns, "column")
    owner = np.cumsum(opening)[~opening] - 1
    tokens.reject_repeats([owner, column], members.first, "{} is in its set twice. Remove one.")
    start = np.searchsorted(owner, np.arange(opening.sum() + 1))
    weight = np.arange(len(members)) - start[owner] + 1.0
    weight[members.count == 2] = tokens.numbers(members.first[members.count == 2] + 1)
    sets = []
    for k, (first, count) in enumerate(zip(lines.first[opening], lines.count[opening], strict=True)):
        kind, *rest = (tokens.word(first + field) for field in range(count))
        if len(rest) > 1 and rest[0].upper() == b"SOS":  # as in `S1 SOS name 1`
            rest.pop(0)
        part = slice(start[k], start[k + 1])
        name = rest[0] if rest else b"sos%d" % k
        sets.append(OrderedSet(name, int(kind[1:]), column[part], weight[part], b" ".join(rest[1:2])))
    return tuple(sets)


def set_indicators(
    layout: Layout, problem: Problem, rows: NameIndex, constraint_of_row: Array, columns: NameIndex
) -> None:
    tokens = layout.tokens
    lines = layout.uncommented(layout.body("INDICATORS"), (4,))
    layout.expect(lines, (4,), "IF row column 0|1")
    tokens.reject(tokens.keywords(lines.first) != b"IF", lines.first, "Expected IF, not {}.")
    owner = constraint_of_row[layout.lookup(lines.first + 1, rows, "row")]
    tokens.reject(owner == OBJECTIVE, lines.first + 1, "The objective {} can't have an indicator.")
    tokens.reject_repeats([owner], lines.first + 1, "The row {} has a second indicator. Copy the row for it.")
    column = layout.lookup(lines.first + 2, columns, "column")
    variables = problem.variables[column]
    binary = variables.integer & (variables.lower >= 0) & (variables.upper <= 1)
    tokens.reject(~binary, lines.first + 2, "The indicator {} is not binary. Give it a BV bound.")
    value = tokens.numbers(lines.first + 3)
    tokens.reject(~np.isin(value, (0, 1)), lines.first + 3, "An indicator's value is 0 or 1, not {}.")
    problem.constraints.trigger[owner] = column
    problem.constraints.trigger_value[owner] = value == 1
