"""`limits` as rows P·z ≤ q, and the targets that each row reaches."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Flags, Floats, Indices, maxima, owners
from rcli.model.graphs import components


class TargetLimits(NamedTuple):
    limits: Limits  # on z
    target: Indices  # with `row`, sorted pairs of a target and a limit that reaches it
    row: Indices


@dataclass(frozen=True, eq=False)
class Limits:
    """matrix·e ≤ bound, for the errors e as ξ or as z."""

    matrix: sp.csr_array
    bound: Floats
    pinned: Flags  # the row is one side of a limit with `at_least: 0` and `at_most: 0`

    def pinning(self) -> Limits:
        rows = np.flatnonzero(self.pinned)
        return Limits(self.matrix[rows], self.bound[rows], self.pinned[rows])

    def through(self, spread: sp.csr_array) -> Limits:
        """The limits on z, if these are on ξ = spread·z. Each row's largest coefficient is 1."""
        matrix = sp.csr_array(self.matrix @ spread)
        largest = maxima(owners(np.diff(matrix.indptr)), np.abs(matrix.data), len(self.bound))
        kept = np.flatnonzero(largest)
        scaled = sp.csr_array(sp.diags_array(1 / largest[kept]) @ matrix[kept])
        return Limits(scaled, self.bound[kept] / largest[kept], self.pinned[kept])

    def reach(self, target: Indices, error: Indices) -> TargetLimits:
        """Given the pairs of a target and an error in it. A row reaches a target through any chain of shared errors."""
        row_component, error_component = components(self.matrix)
        rows = len(row_component)
        count = int(error_component.max(initial=0)) + rows + 1
        shape = int(target.max(initial=0)) + 1, count
        touches = sp.csr_array((np.ones(len(target)), (target, error_component[error])), shape=shape)
        holds = sp.csr_array((np.ones(rows), (row_component, np.arange(rows))), shape=(count, rows))
        terms_in_component = np.bincount(row_component, np.diff(self.matrix.indptr), count)
        limits.enforce("rows", terms_in_component[touches.indices].sum(), "The number of terms that `limits` add")
        pairs = sp.csr_array(touches @ holds)
        pairs.sort_indices()
        return TargetLimits(self, owners(np.diff(pairs.indptr)), pairs.indices.astype(int))
