"""A `factor:` from the sidecar, checked against the file's Q, in place of the Cholesky factor."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Indices, Terms, Texts, offsets
from formats.rewrites.factor import Factors
from rcli.resolve.settings import Profiles
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import FileSource
from rcli.sidecar.tree import Node

_TOLERANCE = 1e-6  # on A'A − Q, relative to Q's diagonal


def with_given_factors(
    cholesky: Factors, names: Texts, quadratic: Flags, n: int, profiles: Profiles, selected: Indices, sources: Sources
) -> Factors:
    """`cholesky` has a factor for each `quadratic` one of the selected constraints, which have these `names`."""
    is_given = np.array(["factor" in profile for profile in profiles.given])[profiles.of[selected]]
    if not is_given.any():
        return cholesky
    start = offsets(cholesky.rank)
    matrix, _ = cholesky.terms.split((start[-1], n))
    blocks = [matrix[first:end] for first, end in pairwise(start)]
    for k in np.flatnonzero(is_given):
        profile = profiles.of[selected[k]]
        name = names[k].decode()
        node = profiles.nodes[profile]["factor"]
        if not quadratic[k]:
            raise node.error(f"'{name}' is not a convex quadratic row, so it has no `factor`. Remove the key.")
        block = int(quadratic[:k].sum())
        given = _read(profiles.given[profile]["factor"], name, sources)
        blocks[block] = _checked(given, blocks[block], name, node)
    stacked = sp.vstack(blocks, format="coo")
    rank = np.array([block.shape[0] for block in blocks])
    return Factors(Terms.of(stacked.row, stacked.col, stacked.data), rank, cholesky.convex)


def _read(value: FileSource | tuple[object, ...], name: str, sources: Sources) -> sp.coo_array:
    if isinstance(value, FileSource):
        row, col, data, shape = sources.hdf5(value.path).matrix((value.inside or "/factor").replace("{name}", name))
        return sp.coo_array((data, (row, col)), shape=shape)
    return sp.coo_array(np.atleast_2d(np.array(value, float)))


def _checked(given: sp.coo_array, cholesky: sp.csr_array, name: str, node: Node) -> sp.csr_array:
    """The given factor A with a column for every variable, if |A'A − Q|_ij is within the tolerance of √(Q_ii·Q_jj)."""
    n = cholesky.shape[1]
    rows, width = given.shape
    in_q = np.unique(cholesky.indices)
    if width not in (n, len(in_q)):
        raise node.error(
            f"The `factor` of '{name}' has {width} columns. "
            f"It needs one for each of the problem's {n} variables, or of the {len(in_q)} in its Q."
        )
    columns = given.col if width == n else in_q[given.col]
    A = sp.csr_array((given.data, (given.row, columns)), shape=(rows, n))
    Q = cholesky.T @ cholesky
    error = sp.coo_array(A.T @ A - Q)
    scale = np.sqrt(Q.diagonal())
    if not (np.abs(error.data) <= _TOLERANCE * scale[error.row] * scale[error.col]).all():
        raise node.error(
            f"The `factor` A of '{name}' doesn't match the file: A'A is off by up to {np.abs(error.data).max():.3g}. "
            "‖Ax‖² must be the whole quadratic term, which is ½x'Qx in QUADOBJ, QMATRIX and QSECTION."
        )
    return A
