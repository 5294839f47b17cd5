"""`limits` as rows P·z ≤ q, and the targets that each row reaches."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, mask, maxima, owners
from rcli.model.graphs import components
from rcli.model.memory import check_memory

_BYTES_PER_TERM = 600  # of a limit in a target, with the rows and variables of its margin
_DECIMALS = 12  # Rows whose proportions agree this far limit the same sum.


@dataclass(frozen=True, eq=False)
class TargetLimits:
    """Limits that share errors form a component, and reach a target together. That saves listing every pair."""

    limits: Limits  # on z
    touches: sp.csr_array  # by target and component
    holds: sp.csr_array  # by component and limit

    @cached_property
    def term_count(self) -> Floats:
        """For each target, the number of terms in the limits that reach it."""
        return self.touches @ (self.holds @ np.diff(self.limits.matrix.indptr))

    def components_of(self, target: int) -> Indices:
        return self.touches.indices[self.touches.indptr[target] : self.touches.indptr[target + 1]]

    def rows_of(self, target: int) -> Indices:
        return np.sort(self.holds[self.components_of(target)].indices)

    def pairs(self, targets: Indices) -> tuple[Indices, Indices]:
        """Sorted pairs of a place in `targets` and a limit that reaches that target."""
        cure = "Name fewer errors in each `sum` of `limits`, or make fewer coefficients uncertain"
        check_memory(self.term_count[targets].sum(), _BYTES_PER_TERM, "The multipliers of `limits`", cure)
        pairs = sp.csr_array(self.touches[targets] @ self.holds)
        pairs.sort_indices()
        return owners(np.diff(pairs.indptr)), pairs.indices.astype(int)

    def of_target(self, target: int) -> Limits:
        rows = self.rows_of(target)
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

    def split(self) -> tuple[Floats, Floats, Limits]:
        """The lower and upper bound of each error, from the limits on single errors; and the other limits."""
        single = np.diff(self.matrix.indptr) == 1
        at = self.matrix.indptr[:-1][single]
        error = self.matrix.indices[at]
        weight = self.matrix.data[at]
        lower = np.full(self.matrix.shape[1], -np.inf)
        upper = -lower
        np.maximum.at(lower, error[weight < 0], self.bound[single][weight < 0] / weight[weight < 0])
        np.minimum.at(upper, error[weight > 0], self.bound[single][weight > 0] / weight[weight > 0])
        others = np.flatnonzero(~single)
        return lower, upper, Limits(self.matrix[others], self.bound[others])

    def through(self, spread: sp.csr_array) -> Limits:
        """The limits on z, if these are on ξ = spread·z. Each row's largest coefficient is 1."""
        matrix = sp.csr_array(self.matrix @ spread)
        largest = maxima(owners(np.diff(matrix.indptr)), np.abs(matrix.data), len(self.bound))
        kept = np.flatnonzero(largest)
        scaled = sp.csr_array(sp.diags_array(1 / largest[kept]) @ matrix[kept])
        return Limits(scaled, self.bound[kept] / largest[kept])

    def reach(self, target: Indices, error: Indices, target_count: int) -> TargetLimits:
        """Given the pairs of a target and an error in it. A row reaches a target through any chain of shared errors."""
        row_component, error_component = components(self.matrix)
        rows = len(row_component)
        count = int(error_component.max(initial=0)) + rows + 1
        component = error_component[error]
        limited = mask(row_component, count)[component]
        cells = target[limited], component[limited]
        touches = sp.csr_array((np.ones(limited.sum(), bool), cells), shape=(target_count, count))
        holds = sp.csr_array((np.ones(rows), (row_component, np.arange(rows))), shape=(count, rows))
        return TargetLimits(self, touches, holds)
