"""`limits` as rows P·z ≤ q, and the targets that each row reaches."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Floats, Indices, maxima, owners
from rcli.model.graphs import components

_DECIMALS = 12  # Rows whose proportions agree this far limit the same sum.


class TargetLimits(NamedTuple):
    limits: Limits  # on z
    target: Indices  # with `row`, sorted pairs of a target and a limit that reaches it
    row: Indices

    def of_target(self, target: int) -> Limits:
        first, end = np.searchsorted(self.target, [target, target + 1])
        rows = self.row[first:end]
        return Limits(self.limits.matrix[rows], self.limits.bound[rows])


@dataclass(frozen=True, eq=False)
class Limits:
    """matrix·e ≤ bound, for the errors e as ξ or as z."""

    matrix: sp.csr_array
    bound: Floats

    def pinning(self) -> Limits:
        """One row of each pair p·e ≤ 0 and −p·e ≤ 0, which together hold a sum at zero."""
        rows = np.flatnonzero(self.bound == 0)
        matrix = self.matrix[rows]
        matrix.eliminate_zeros()
        matrix.sort_indices()
        signs_met: dict[tuple[bytes, bytes], set[bool]] = defaultdict(set)
        pins = []
        for row, start, stop in zip(rows, matrix.indptr[:-1], matrix.indptr[1:], strict=True):
            if start == stop:
                continue
            weights = matrix.data[start:stop]
            proportions = np.round(weights / np.abs(weights).max() * np.sign(weights[0]), _DECIMALS) + 0.0
            signs = signs_met[matrix.indices[start:stop].tobytes(), proportions.tobytes()]
            is_positive = bool(weights[0] > 0)
            if signs == {not is_positive}:
                pins.append(row)
            signs.add(is_positive)
        return Limits(self.matrix[np.array(pins, int)], np.zeros(len(pins)))

    def through(self, spread: sp.csr_array) -> Limits:
        """The limits on z, if these are on ξ = spread·z. Each row's largest coefficient is 1."""
        matrix = sp.csr_array(self.matrix @ spread)
        largest = maxima(owners(np.diff(matrix.indptr)), np.abs(matrix.data), len(self.bound))
        kept = np.flatnonzero(largest)
        scaled = sp.csr_array(sp.diags_array(1 / largest[kept]) @ matrix[kept])
        return Limits(scaled, self.bound[kept] / largest[kept])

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
