"""Read BOUNDS."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array, mask
from formats.mps.layout import Layout
from formats.mps.undeclared import with_undeclared
from formats.names import NameIndex
from formats.problem import Variables
from formats.rewrites.refusals import INFINITE

_VALUED = [b"LO", b"UP", b"FX", b"LI", b"UI", b"SC", b"SI"]
_BARE = [b"FR", b"MI", b"PL", b"BV"]


def read_bounds(layout: Layout, columns: NameIndex, marked: Array) -> tuple[Variables, NameIndex]:
    """The variables and their index, given the declared columns and which stand between integer markers."""
    tokens = layout.tokens
    lines = layout.uncommented(layout.body("BOUNDS"), (3, 4))
    layout.expect(lines, (2, 3, 4), "type set column value")
    types = np.array(_VALUED + _BARE)
    code = NameIndex(types).find(tokens.keywords(lines.first))
    tokens.reject(code < 0, lines.first, f"Unknown bound type {{}}. Use one of {b', '.join(types).decode()}.")
    valued = code < len(_VALUED)
    # Three fields are `type column value` or `type set column`.
    end = lines.first + lines.count - 1
    ends_in_column = layout.find(end, columns) >= 0
    ends_in_number = tokens.starts_with(b"+-.0123456789", end)
    ends_in_number[~ends_in_number] = np.isin(tokens.keywords(end[~ends_in_number]), [b"INF", b"INFINITY"])
    unnamed = (lines.count == 2) | ((lines.count == 3) & (valued | (ends_in_number & ~ends_in_column)))
    has_set = (ends_in_column | ~ends_in_number) & (layout.find(lines.first + 1, columns) < 0)
    short = valued & unnamed & ((lines.count == 2) | has_set)
    tokens.reject(short, lines.first, "The bound {} needs a value after the column.")
    keep = layout.first_set(lines, ~unnamed, 1, "BOUNDS")
    at = (lines.first + 2 - unnamed)[keep]
    code = code[keep]
    valued = valued[keep]
    # Only a complete line brings in a column: on any other, the unknown word may be a set's name or a part of it.
    complete = ~unnamed & ((lines.count == 3) | ends_in_number)
    columns = with_undeclared(layout, at[complete[keep]], columns)
    marked = np.pad(marked, (0, len(columns.names) - len(marked)))
    column = layout.lookup(at, columns, "column")
    value = np.zeros(len(at))
    value[valued] = tokens.numbers(at[valued] + 1, infinite=True)
    value = np.where(np.abs(value) >= INFINITE, np.copysign(np.inf, value), value)

    def typed(*names: bytes) -> Array:
        return np.isin(types, names)[code]

    n = len(marked)
    lower = np.zeros(n)
    upper = np.where(marked & ~mask(column, n), 1.0, np.inf)
    sets_lower = typed(b"LO", b"LI", b"FX", b"FR", b"MI", b"BV")
    sets_upper = typed(b"UP", b"UI", b"FX", b"FR", b"PL", b"BV", b"SC", b"SI")
    low = np.select([typed(b"FR", b"MI"), typed(b"BV")], [-np.inf, 0.0], value)
    high = np.select([typed(b"FR", b"PL"), typed(b"BV")], [np.inf, 1.0], value)
    tokens.reject(
        (sets_lower & (low == np.inf)) | (sets_upper & (high == -np.inf)),
        at,
        "The bound on {} leaves it no finite value (1e20 and above is infinite). Check the sign.",
    )
    for side, sets, new in ((lower, sets_lower, low), (upper, sets_upper, high)):
        last = np.zeros(n, int)
        np.maximum.at(last, column[sets], np.flatnonzero(sets))
        side[column[sets]] = new[last[column[sets]]]
        overridden = sets & (side[column] != new)
        tokens.warn(at[overridden], "{} is bounded twice on one side. Solvers differ; rcli takes the last bound.")
    tokens.warn(
        at[typed(b"UP", b"UI") & (value < 0) & ~mask(column[sets_lower], n)[column]],
        "{} has a negative upper bound and no lower one. Like HiGHS, SCIP and MOSEK, rcli keeps the lower bound 0, "
        "which is infeasible. Add an MI bound if it has none.",
    )
    semi = typed(b"SC", b"SI")
    tokens.warn(at[semi & (value == 0)], "The semi-continuous {} has the upper bound 0. Write 1e30 if it has none.")
    integer = marked | mask(column[typed(b"LI", b"UI", b"BV", b"SI")], n)
    return Variables(columns.names, lower, upper, integer, mask(column[semi], n)), columns
