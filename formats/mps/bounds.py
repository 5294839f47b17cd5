"""Read BOUNDS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, mask
from formats.mps.layout import NUMBER_STARTS, Layout
from formats.mps.undeclared import with_undeclared
from formats.names import NameIndex
from formats.problem import Variables
from formats.rewrites.refusals import with_infinities
from formats.tokens import Lines, Tokens

_WITH_VALUE = [b"LO", b"UP", b"FX", b"LI", b"UI", b"SC", b"SI"]
_TYPES = np.array([*_WITH_VALUE, b"FR", b"MI", b"PL", b"BV"])


class _Bounds(NamedTuple):
    """The lines of BOUNDS that count."""

    code: Indices  # in _TYPES
    column: Indices
    value: Floats  # 0 for a type that has none
    at: Indices  # the column's token

    def of_type(self, *types: bytes) -> Flags:
        return np.isin(_TYPES, types)[self.code]


def read_bounds(layout: Layout, columns: NameIndex, marked: Flags) -> tuple[Variables, NameIndex]:
    """The variables and their index, given the declared columns and which stand between integer markers."""
    tokens = layout.tokens
    bounds, columns = _read_lines(layout, columns)
    n = len(columns.names)
    marked = np.pad(marked, (0, n - len(marked)))
    lower, upper = _limits(tokens, bounds, marked)
    semi = bounds.of_type(b"SC", b"SI")
    message = "The semi-continuous {} has the upper bound 0. Write 1e30 if it has none."
    tokens.warn(bounds.at[semi & (bounds.value == 0)], message)
    integer = marked | mask(bounds.column[bounds.of_type(b"LI", b"UI", b"BV", b"SI")], n)
    return Variables(columns.names, lower, upper, integer, mask(bounds.column[semi], n)), columns


def _read_lines(layout: Layout, columns: NameIndex) -> tuple[_Bounds, NameIndex]:
    """The bounds, and the columns with those that appear only here."""
    tokens = layout.tokens
    lines = layout.uncommented(layout.body("BOUNDS"), (3, 4))
    layout.expect(lines, (2, 3, 4), "type set column value")
    code = NameIndex(_TYPES).find(tokens.keywords(lines.first))
    tokens.reject(code < 0, lines.first, f"Unknown bound type {{}}. Use one of {b', '.join(_TYPES).decode()}.")
    needs_value = code < len(_WITH_VALUE)
    has_set, complete = _line_shapes(layout, lines, needs_value, columns)
    keep = layout.first_set(lines, has_set, 1, "BOUNDS")
    at = (lines.first + np.where(has_set, 2, 1))[keep]
    # Only a complete line brings in a column: on any other, the unknown word may be a set's name or a part of it.
    columns = with_undeclared(layout, at[complete[keep]], columns)
    column = layout.lookup(at, columns, "column")
    needs_value = needs_value[keep]
    value = np.zeros(len(at))
    value[needs_value] = tokens.numbers(at[needs_value] + 1, infinite=True)
    return _Bounds(code[keep], column, with_infinities(value), at), columns


def _line_shapes(layout: Layout, lines: Lines, needs_value: Flags, columns: NameIndex) -> tuple[Flags, Flags]:
    """Which lines name a set, and which are complete: `type set column`, with a number or nothing after it."""
    tokens = layout.tokens
    last = lines.first + lines.count - 1
    ends_in_column = layout.find(last, columns) >= 0
    ends_in_number = tokens.starts_with(NUMBER_STARTS, last)
    ends_in_number[~ends_in_number] = np.isin(tokens.keywords(last[~ends_in_number]), [b"INF", b"INFINITY"])
    ends_in_value = ends_in_number & ~ends_in_column
    # Three fields are `type column value` or `type set column`.
    has_set = (lines.count == 4) | ((lines.count == 3) & ~needs_value & ~ends_in_value)
    looks_like_set_and_column = ~ends_in_value & (layout.find(lines.first + 1, columns) < 0)
    lacks_value = needs_value & ~has_set & ((lines.count == 2) | looks_like_set_and_column)
    tokens.reject(lacks_value, lines.first, "The bound {} needs a value after the column.")
    return has_set, has_set & ((lines.count == 3) | ends_in_number)


def _limits(tokens: Tokens, bounds: _Bounds, marked: Flags) -> tuple[Floats, Floats]:
    """Each column's lower and upper bound."""
    n = len(marked)
    sets_lower = bounds.of_type(b"LO", b"LI", b"FX", b"FR", b"MI", b"BV")
    sets_upper = bounds.of_type(b"UP", b"UI", b"FX", b"FR", b"PL", b"BV", b"SC", b"SI")
    binary = bounds.of_type(b"BV")
    new_lower = np.select([bounds.of_type(b"FR", b"MI"), binary], [-np.inf, 0.0], bounds.value)
    new_upper = np.select([bounds.of_type(b"FR", b"PL"), binary], [np.inf, 1.0], bounds.value)
    tokens.reject(
        (sets_lower & (new_lower == np.inf)) | (sets_upper & (new_upper == -np.inf)),
        bounds.at,
        "The bound on {} leaves it no finite value (1e20 and above is infinite). Check the sign.",
    )
    lower = np.zeros(n)
    upper = np.where(marked & ~mask(bounds.column, n), 1.0, np.inf)  # A marked column with no bound is binary.
    _set_side(tokens, bounds, lower, sets_lower, new_lower)
    _set_side(tokens, bounds, upper, sets_upper, new_upper)
    has_lower = mask(bounds.column[sets_lower], n)
    tokens.warn(
        bounds.at[bounds.of_type(b"UP", b"UI") & (bounds.value < 0) & ~has_lower[bounds.column]],
        "{} has a negative upper bound and no lower one. Like HiGHS, SCIP and MOSEK, rcli keeps the lower bound 0, "
        "which is infeasible. Add an MI bound if it has none.",
    )
    return lower, upper


def _set_side(tokens: Tokens, bounds: _Bounds, side: Floats, applies: Flags, new: Floats) -> None:
    """Give each column the `new` value of the last of its lines that applies to this side."""
    column = bounds.column[applies]
    last_line = np.zeros(len(side), int)
    np.maximum.at(last_line, column, np.flatnonzero(applies))
    side[column] = new[last_line[column]]
    overridden = applies & (side[bounds.column] != new)
    tokens.warn(bounds.at[overridden], "{} is bounded twice on one side. Solvers differ; rcli takes the last bound.")
