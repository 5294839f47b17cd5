"""A `factor:` from the sidecar, checked against the file's Q, in place of the Cholesky factor."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms, offsets
from formats.problem import Problem
from formats.rewrites.factor import Factors
from rcli.resolve.settings import Profiles
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import FileSource
from rcli.sidecar.tree import Node

_TOLERANCE = 1e-6  # on A'A − Q, relative to Q's diagonal


def given_factors(
    factors: Factors,
    names: Array,
    quadratic: Array,
    problem: Problem,
    profiles: Profiles,
    selected: Array,
    sources: Sources,
) -> Factors:
    given = np.array(["factor" in profile for profile in profiles.given])[profiles.of[selected]]
    if not given.any():
        return factors
    start = offsets(factors.rank)
    matrix = factors.terms.split((start[-1], problem.n))[0]
    blocks = [matrix[start[k] : start[k + 1]] for k in range(len(factors.rank))]
    for k in np.flatnonzero(given):
        profile = profiles.of[selected[k]]
        name = names[k].decode()
        node = profiles.nodes[profile]["factor"]
        if not quadratic[k]:
            raise node.error(f"'{name}' is not a convex quadratic row, so it has no `factor`. Remove the key.")
        at = int(quadratic[:k].sum())
        factor = _read(profiles.given[profile]["factor"], name, node, sources)
        blocks[at] = _checked(factor, blocks[at], name, node)
    stacked = sp.vstack(blocks, format="coo")
    return Factors(
        Terms.of(stacked.row, stacked.col, stacked.data), np.array([b.shape[0] for b in blocks]), factors.convex
    )


def _read(value: FileSource | tuple[object, ...], name: str, node: Node, sources: Sources) -> sp.coo_array:
    if isinstance(value, FileSource):
        row, col, data, shape = sources.hdf5(value.path).matrix((value.inside or "/factor").replace("{name}", name))
        return sp.coo_array((data, (row, col)), shape=shape)
    return sp.coo_array(np.atleast_2d(np.array(value, float)))


def _checked(factor: sp.coo_array, cholesky: sp.csr_array, name: str, node: Node) -> sp.csr_array:
    n = cholesky.shape[1]
    support = np.unique(cholesky.indices)
    if factor.shape[1] not in (n, len(support)):
        raise node.error(
            f"The `factor` of '{name}' has {factor.shape[1]} columns. "
            f"It needs one for each of the problem's {n} variables, or of the {len(support)} in its Q."
        )
    columns = factor.col if factor.shape[1] == n else support[factor.col]
    matrix = sp.csr_array((factor.data, (factor.row, columns)), shape=(factor.shape[0], n))
    wanted = cholesky.T @ cholesky
    error = sp.coo_array(matrix.T @ matrix - wanted)
    scale = np.sqrt(wanted.diagonal())
    if not (np.abs(error.data) <= _TOLERANCE * scale[error.row] * scale[error.col]).all():
        raise node.error(
            f"The `factor` A of '{name}' doesn't match the file: A'A is off by up to {np.abs(error.data).max():.3g}. "
            "‖Ax‖² must be the whole quadratic term, which is ½x'Qx in QUADOBJ, QMATRIX and QSECTION."
        )
    return matrix
