"""Read CSECTION, SOS and INDICATORS."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Indices, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.second_order import head_counts
from formats.mps.layout import NUMBER_STARTS, Layout
from formats.names import NameIndex, tight
from formats.problem import OBJECTIVE, Constraints, OrderedSet, Problem

CONE_TYPES = {b"QUAD": Kind.Q, b"RQUAD": Kind.QR}


def add_cones(layout: Layout, problem: Problem, rows: NameIndex, columns: NameIndex) -> Problem:
    """The problem with the cones of MOSEK's CSECTION, each of whose members is a variable."""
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
    kind = np.array(list(CONE_TYPES.values()))[code]
    tokens.reject(size < head_counts(kind), heads.first + 1, "The cone {} has too few members.")
    names = tight(tokens.words(heads.first + 1))
    taken = rows.find(names) >= 0
    taken[NameIndex(names).repeats] = True
    tokens.reject(taken, heads.first + 1, "The cone {} has the name of a row or of another cone. Rename it.")
    builder = Builder(problem)
    builder.add(
        Constraints.new(len(heads), kind, size=size, names=names, implicit=True),
        Terms.of(np.arange(len(lines)), layout.lookup(lines.first, columns, "column"), 1),
    )
    return replace(builder.build(), format="mps-mosek")


def read_ordered_sets(layout: Layout, columns: NameIndex) -> tuple[OrderedSet, ...]:
    tokens = layout.tokens
    lines = layout.body("SOS")
    if not len(lines):
        return ()
    opens_set = np.isin(tokens.keywords(lines.first), [b"S1", b"S2"])
    # A column may be called S1 too; then a weight follows it.
    weighted = (lines.count == 2) & tokens.starts_with(NUMBER_STARTS, lines.first + lines.count - 1)
    opens_set &= ~((layout.find(lines.first, columns) >= 0) & weighted)
    tokens.reject(~opens_set[:1], lines.first[:1], "Expected `S1 name` or `S2 name` before {}.")
    members = lines[~opens_set]
    layout.expect(members, (1, 2), "column weight")
    column = layout.lookup(members.first, columns, "column")
    owner = np.cumsum(opens_set)[~opens_set] - 1
    tokens.reject_repeats([owner, column], members.first, "{} is in its set twice. Remove one.")
    start = np.searchsorted(owner, np.arange(opens_set.sum() + 1))
    weight = np.arange(len(members)) - start[owner] + 1.0  # 1, 2, ... where none is given
    weight[members.count == 2] = tokens.numbers(members.first[members.count == 2] + 1)
    sets = []
    for k, (first, count) in enumerate(zip(lines.first[opens_set], lines.count[opens_set], strict=True)):
        kind, *rest = (tokens.word(first + field) for field in range(count))
        if len(rest) > 1 and rest[0].upper() == b"SOS":  # as in `S1 SOS name 1`
            rest.pop(0)
        part = slice(start[k], start[k + 1])
        name = rest[0] if rest else b"sos%d" % k
        priority = rest[1] if len(rest) > 1 else b""
        sets.append(OrderedSet(name, int(kind[1:]), column[part], weight[part], priority))
    return tuple(sets)


def set_indicators(
    layout: Layout, problem: Problem, rows: NameIndex, constraint_of_row: Indices, columns: NameIndex
) -> None:
    """Set the triggers of the problem's constraints in place."""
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
