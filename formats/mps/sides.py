"""Read RHS and RANGES."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices
from formats.cones import Kind
from formats.mps.layout import Layout, value_pairs
from formats.names import NameIndex
from formats.rewrites.refusals import INFINITE


def read_ranges(layout: Layout, rows: NameIndex, kind: Indices) -> Floats:
    """Each row's width, infinite if it has no range. Changes `kind` in place.

    A range of 0 makes any row an equality. Any other makes an equality a G row if it is positive, and else an L row.
    """
    row, value, _ = _row_values(layout, "RANGES", rows)
    binding = kind[row] != Kind.FREE
    row = row[binding]
    value = value[binding]
    kind[row] = np.select([value == 0, kind[row] != Kind.EQ, value > 0], [Kind.EQ, kind[row], Kind.GE], Kind.LE)
    width = np.full(len(kind), np.inf)
    width[row] = np.where((value == 0) | (np.abs(value) >= INFINITE), np.inf, np.abs(value))
    return width


def read_rhs(layout: Layout, rows: NameIndex, kind: Indices, width: Floats, objective: int | None) -> Floats:
    """Each row's right-hand side. Changes `kind` in place where an infinite one makes a row free."""
    row, value, at = _row_values(layout, "RHS", rows)
    infinite = np.abs(value) >= INFINITE
    always_met = infinite & (kind[row] == np.where(value > 0, Kind.LE, Kind.GE)) & np.isinf(width[row])
    matters = (kind[row] != Kind.FREE) | (row == objective)
    message = "The right-hand side of {} is infinite (1e20 and above is) on the side that no point can meet."
    layout.tokens.reject(infinite & ~always_met & matters, at, message)
    kind[row[always_met]] = Kind.FREE
    rhs = np.zeros(len(kind))
    rhs[row] = np.where(infinite, 0, value)
    return rhs


def _row_values(layout: Layout, section: str, rows: NameIndex) -> tuple[Indices, Floats, Indices]:
    """The rows of a section, their values, and the tokens of their names."""
    lines = layout.uncommented(layout.body(section), (2, 3, 4, 5), rows)
    layout.expect(lines, (2, 3, 4, 5), "set row value [row value]")
    # The set's name may be left out. A line that has it has an odd number of fields.
    lines = lines[layout.first_set(lines, lines.count % 2 == 1, 0, section)]
    _, at = value_pairs(lines, lines.count % 2)
    row = layout.lookup(at, rows, "row")
    layout.tokens.reject_repeats([row], at, f"The row {{}} has a second {section} value. Keep one.")
    return row, layout.tokens.numbers(at + 1, infinite=True), at
