"""Read the quadratic sections: QUADOBJ, QMATRIX, QSECTION and QCMATRIX."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Indices, runs
from formats.mps.layout import Layout
from formats.names import NameIndex
from formats.problem import OBJECTIVE, Quadratic

_SAME_ENTRY = 1e-9  # relative; an entry and its mirror may differ in their last digits


class _Section(NamedTuple):
    name: str
    factor: float  # in front of x'Qx
    triangle: bool  # whether it lists one triangle of Q, and not all of it
    names_row: bool  # whether its header names a row; otherwise it is the objective's


_SECTIONS = [
    _Section("QUADOBJ", 0.5, triangle=True, names_row=False),
    _Section("QMATRIX", 0.5, triangle=False, names_row=False),
    _Section("QSECTION", 0.5, triangle=True, names_row=True),
    _Section("QCMATRIX", 1.0, triangle=False, names_row=True),
]


def read_quadratic(layout: Layout, rows: NameIndex, constraint_of_row: Indices, columns: NameIndex) -> Quadratic:
    """The quadratic terms of the objective and of all rows."""
    parts = [Quadratic()]
    all_heads = []
    all_owners = []
    for section in _SECTIONS:
        heads = layout.headers(section.name)
        owner = np.full(len(heads), OBJECTIVE)
        if section.names_row:
            heads = layout.uncommented(heads, (2,))
            layout.expect(heads, (2,), f"{section.name} row")
            owner = constraint_of_row[layout.lookup(heads.first + 1, rows, "row")]
        all_heads.append(heads.first)
        all_owners.append(owner)
        parts.append(_read_section(layout, section, owner, columns))
    message = "This {} section is the second for its row or objective. Merge the two."
    layout.tokens.reject_repeats([np.concatenate(all_owners)], np.concatenate(all_heads), message)
    return Quadratic.join(parts)


def _read_section(layout: Layout, section: _Section, owner: Indices, columns: NameIndex) -> Quadratic:
    """The terms of all the sections of one name. `owner` is the row of each."""
    tokens = layout.tokens
    lines = layout.uncommented(layout.body(section.name), (3, 5))
    if not len(lines):
        return Quadratic()
    layout.expect(lines, (3, 5), "column column value")
    has_two = lines.count == 5
    line = np.concatenate([np.arange(len(lines)), np.flatnonzero(has_two)])
    at = np.concatenate([lines.first + 1, lines.first[has_two] + 3])
    i = layout.lookup(lines.first[line], columns, "column")
    j = layout.lookup(at, columns, "column")
    header = layout.header_of_lines(section.name)[line]
    entries = Quadratic(owner[header], np.maximum(i, j), np.minimum(i, j), tokens.numbers(at + 1))
    once = ~_second_halves(layout, entries, at) if section.name == "QCMATRIX" else np.ones(len(at), bool)
    message = f"This entry of {section.name} is listed twice. Remove one."
    tokens.reject_repeats([header[once], i[once], j[once]], at[once], message)
    return _polynomial(layout, section, entries, at)


def _second_halves(layout: Layout, entries: Quadratic, at: Indices) -> Flags:
    """Which entries complete a square that is listed as two equal halves, as SCIP writes x·x."""
    is_half = np.zeros(len(at), bool)
    squares = np.flatnonzero(entries.i == entries.j)
    if not len(squares):
        return is_half
    squares = squares[np.lexsort((entries.i[squares], entries.owner[squares]))]
    first, count = runs(entries.owner[squares], entries.i[squares])
    one = squares[first[count == 2]]
    other = squares[first[count == 2] + 1]
    is_half[other] = entries.value[one] == entries.value[other]
    rows_with_whole_squares = entries.owner[squares[first[count == 1]]]
    mixed = is_half & np.isin(entries.owner, rows_with_whole_squares)
    layout.tokens.warn(at[mixed], "The square of {} is listed twice, unlike others in its row. rcli adds the two.")
    return is_half


def _polynomial(layout: Layout, section: _Section, entries: Quadratic, at: Indices) -> Quadratic:
    """The terms of factor·x'Qx, with one for each pair of variables, given the entries of Q."""
    order = np.lexsort((entries.j, entries.i, entries.owner))
    order = order[entries.value[order] != 0]
    entries = entries[order]
    at = at[order]
    first, count = runs(entries.owner, entries.i, entries.j)  # an entry, and perhaps its mirror
    terms = entries[first]
    mirror = entries.value[first + count - 1]
    cross = terms.i != terms.j
    if section.triangle:
        cause = f"{section.name} takes one triangle, but this entry is in both."
        layout.tokens.warn(at[first[count > 1]], f"{cause} Like most solvers, rcli counts it twice.")
    else:
        asymmetric = cross & ((count == 1) | ~np.isclose(terms.value, mirror, rtol=_SAME_ENTRY, atol=0))
        message = f"{section.name} takes the full symmetric matrix, but this entry has no equal mirror. Add it."
        layout.tokens.reject(asymmetric, at[first], message)
    total = terms.value + np.where(count > 1, mirror, 0)
    terms.value = total * section.factor * np.where(cross & section.triangle, 2, 1)
    return terms[terms.value != 0]
