"""Recover the rotated cones that CVXPY writes as plain ones."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, mask, offsets, owners
from formats.cones import Kind
from formats.problem import Constraints
from rcli.from_cvxpy.coefficients import Coefficients


def with_rotated_cones(rows: Coefficients, table: Constraints, is_helper: Flags) -> tuple[Coefficients, Constraints]:
    """CVXPY writes ‖x‖² ≤ y·t as ‖(y − t, 2x)‖ ≤ y + t, which loses digits unless y and t are of one size.

    Such a cone (h, f, v) becomes the rotated cone ((h + f)/2, (h − f)/4, v/2), which is (y, t/2, x). It is told by its
    terms: h + f and h − f have fewer than h and f.
    """
    start = offsets(table.size)
    cones = np.flatnonzero(is_helper & (table.kind == Kind.Q) & (table.size > 2))
    head = rows.matrix[start[cones]]
    first = rows.matrix[start[cones] + 1]
    terms_before = np.diff(head.indptr) + np.diff(first.indptr)
    terms_after = np.diff((head + first).indptr) + np.diff((head - first).indptr)
    cones = cones[terms_after < terms_before]

    h = start[cones]
    f = h + 1
    is_rotated = mask(cones, len(table))[owners(table.size)]
    diagonal = np.append(np.where(is_rotated, 0.5, 1), 1)  # The last row is the objective.
    diagonal[f] = -0.25
    shape = (len(diagonal), len(diagonal))
    off_diagonal = sp.csr_array((np.repeat([0.5, 0.25], len(cones)), (np.append(h, f), np.append(f, h))), shape=shape)
    rotation = sp.diags_array(diagonal) + off_diagonal
    kind = table.kind.copy()
    kind[cones] = Kind.QR
    return rows.combined(sp.csr_array(rotation)), replace(table, kind=kind)
