"""Read COLUMNS."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, mask, runs
from formats.mps.layout import Layout, value_pairs
from formats.names import NameIndex, tight
from formats.tokens import Lines


class Columns(NamedTuple):
    names: NameIndex
    marked: Flags  # between integer markers
    matrix: sp.csr_array  # with a row for each line of ROWS


def read_columns(layout: Layout, rows: NameIndex, discarded: Flags) -> Columns:
    """`discarded` marks the N rows other than the objective, which solvers drop."""
    tokens = layout.tokens
    lines = layout.uncommented(layout.body("COLUMNS"), (3, 5), rows)
    layout.expect(lines, (3, 5), "column row value [row value]")
    lines, marked = _without_markers(layout, lines)
    if not len(lines):
        raise tokens.error(layout.headers("COLUMNS").first[0], "{} holds no column.")

    # A run is the consecutive lines of one column.
    words = tokens.words(lines.first)
    first_line, run_length = runs(words)
    run_names = NameIndex(tight(words[first_line]))
    del words
    line, at = value_pairs(lines, 1)
    row = layout.lookup(at, rows, "row")
    value = tokens.numbers(at + 1)
    names = run_names
    column_of_run = np.arange(len(first_line))
    if len(run_names.repeats):
        # Harmless only where the later lines feed N rows that solvers discard.
        resumes = np.isin(np.repeat(column_of_run, run_length)[line], run_names.repeats)
        message = "The column {} resumes after another one, which solvers refuse or split in two. Join its lines."
        tokens.reject(resumes & ~discarded[row], lines.first[line], message)
        names = NameIndex(np.delete(run_names.names, run_names.repeats))
        column_of_run = names.find(run_names.names)
        first_line = np.delete(first_line, run_names.repeats)
    column = np.repeat(column_of_run, run_length)[line]
    del line

    matrix = sp.coo_array((value, (row, column)), shape=(len(discarded), len(first_line))).tocsr()
    if matrix.nnz < len(value):  # SciPy has added up entries in the same place.
        message = "This column has a second entry in the row {}. Solvers take the first or the sum; keep one."
        nonzero = value != 0  # SCIP repeats a zero for each product that the column is in.
        tokens.reject_repeats([row[nonzero], column[nonzero]], at[nonzero], message)
    matrix.eliminate_zeros()
    return Columns(names, marked[first_line], matrix)


def _without_markers(layout: Layout, lines: Lines) -> tuple[Lines, Flags]:
    """The lines that aren't markers, and which of them stand between integer markers."""
    tokens = layout.tokens
    marker = np.flatnonzero(lines.count == 3)
    marker = marker[tokens.starts_with(b"'\"iI", lines.first[marker] + 2)]  # a quick test, which no number passes
    marker = marker[np.strings.strip(tokens.keywords(lines.first[marker] + 1), b"'\"") == b"MARKER"]
    if not len(marker):
        return lines, np.zeros(len(lines), bool)
    at = lines.first[marker] + 2
    word = np.strings.strip(tokens.keywords(at), b"'\"")
    message = "The marker {} is out of turn or unknown. 'INTORG' and 'INTEND' must alternate."
    tokens.reject(word != np.resize([b"INTORG", b"INTEND"], len(marker)), at, message)
    is_marker = mask(marker, len(lines))
    return lines[~is_marker], (np.cumsum(is_marker) % 2 == 1)[~is_marker]
