"""From the entries of symmetric matrices, which are stored as lower triangles, to their positions in both triangles."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices, packed, unpacked
from formats.problem import Problem


class Positions(NamedTuple):
    """Positions (k, l): first those of some entries, in their order, and then the mirrors of those off the diagonal.

    The matrices' rows that are in use are numbered together, so that k and l tell the matrix too.
    """

    entry: Indices  # for each position, which of the entries it is or mirrors
    k: Indices
    el: Indices
    diagonal: Indices  # for each k, the row of the problem that holds the entry (k, k)


def both_triangles(problem: Problem, rows: Indices) -> Positions:
    """The positions of the matrix entries that these rows of the problem hold."""
    first_row = problem.start[problem.row_owner[rows]]
    i, j = unpacked(rows - first_row)
    mirrored = np.flatnonzero(i != j)
    entry = np.append(np.arange(len(rows)), mirrored)
    matrix_row = np.append(i, j[mirrored])
    matrix_column = np.append(j, i[mirrored])
    diagonal, k = np.unique(first_row[entry] + packed(matrix_row, matrix_row), return_inverse=True)
    el = np.searchsorted(diagonal, first_row[entry] + packed(matrix_column, matrix_column))
    return Positions(entry, k, el, diagonal)


def shared_index(members: Indices) -> int | None:
    """A k whose row and column hold all these members of a matrix, if there is one."""
    row, col = unpacked(members)
    return next((int(k) for k in (*col[:1], *row[:1]) if ((row == k) | (col == k)).all()), None)
