"""`limits` as rows P·z ≤ q, and the constraints that each row reaches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Array, Terms, maxima, owners
from rcli.resolve.select import Names
from rcli.sidecar.spec import Limit


@dataclass(frozen=True, eq=False)
class Limits:
    """matrix·e ≤ bound, for the errors e as ξ or as z."""

    matrix: sp.csr_array
    bound: Array

    def through(self, spread: sp.csr_array) -> Limits:
        """For z, with each row's largest coefficient 1."""
        matrix = sp.csr_array(self.matrix @ spread)
        largest = maxima(owners(np.diff(matrix.indptr)), np.abs(matrix.data), len(self.bound))
        kept = np.flatnonzero(largest)
        return Limits(sp.csr_array(sp.diags_array(1 / largest[kept]) @ matrix[kept]), self.bound[kept] / largest[kept])

    def reach(self, target: Array, error: Array) -> tuple[Array, Array]:
        """Pairs of a target and a row, given the pairs of a target and an error in it.

        A row reaches a target through any chain of rows that share errors.
        """
        row_part, error_part = parts(self.matrix)
        shape = int(target.max(initial=0)) + 1, int(error_part.max(initial=0)) + len(row_part) + 1
        touched = sp.csr_array((np.ones(len(target)), (target, error_part[error])), shape=shape)
        rows = sp.csr_array((np.ones(len(row_part)), (row_part, np.arange(len(row_part)))), (shape[1], len(row_part)))
        size = np.bincount(row_part, np.diff(self.matrix.indptr), shape[1])[touched.indices].sum()
        limits.enforce("rows", size, "The number of terms that `limits` add")
        pairs = sp.csr_array(touched @ rows)
        pairs.sort_indices()
        return owners(np.diff(pairs.indptr)), pairs.indices.astype(int)


def parts(matrix: sp.csr_array) -> tuple[Array, Array]:
    """For each row and each column, the number of the part that the nonzeros tie it into."""
    from scipy.sparse.csgraph import connected_components

    rows = matrix.shape[0]
    size = sum(matrix.shape)
    indptr = np.pad(matrix.indptr, (0, matrix.shape[1]), "edge")
    graph = sp.csr_array((np.ones(len(matrix.indices)), matrix.indices + rows, indptr), shape=(size, size))
    part = connected_components(graph, directed=False)[1].astype(int)
    return part[:rows], part[rows:]


def resolve_limits(given: list[Limit], labels: Array) -> Limits:
    names = Names(labels, "error")
    rows = []
    bounds = []
    matches = iter(names.match([label for limit in given for label in limit.labels]))
    for limit in given:
        found = [next(matches)[0] for _ in limit.labels]
        error = np.concatenate(found)
        weight = np.repeat(limit.weights, list(map(len, found)))
        if len(np.unique(error)) < len(error) and not limit.each:
            raise limit.node.error("This sum names an error twice. Make its patterns distinct.")
        count = len(error) if limit.each else 1
        terms = Terms.of(np.arange(count), error, weight)
        for sign, bound in ((1, limit.at_most), (-1, -limit.at_least)):
            if np.isfinite(bound):
                rows.append(terms.scaled(sign).split((count, len(labels)))[0])
                bounds.append(np.full(count, bound + 0.0))
    return Limits(sp.vstack(rows, format="csr"), np.concatenate(bounds))
