"""Which rows and columns of a sparse matrix hang together."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import Indices


def components(matrix: sp.csr_array) -> tuple[Indices, Indices]:
    """The connected component of each row and of each column, where a nonzero joins its row to its column."""
    from scipy.sparse.csgraph import connected_components

    rows, columns = matrix.shape
    indptr = np.pad(matrix.indptr, (0, columns), "edge")
    graph = sp.csr_array((np.ones(len(matrix.indices)), matrix.indices + rows, indptr), shape=(rows + columns,) * 2)
    component = connected_components(graph, directed=False)[1].astype(int)
    return component[:rows], component[rows:]
