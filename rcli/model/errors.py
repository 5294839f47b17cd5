"""The errors z as one vector, and the sparse map from it to the numbers of the user's model.

A number is addressed by its slot (see `slots`) and its column. A change is signed, and is added to the number as the
file writes it. Users name and observe ξ = L·z, in the data's own units; only a table puts a block in L.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Table, Terms, maxima, owners


@dataclass(eq=False)
class Changes(Table):
    """Each row says that a number moves by delta·z[error]."""

    error: Array
    slot: Array
    col: Array
    delta: Array

    @classmethod
    def none(cls) -> Changes:
        empty = np.zeros(0, int)
        return cls(empty, empty, empty, np.zeros(0))

    def through(self, spread: sp.csr_array) -> Changes:
        """The changes for each z, if these are the ones for each ξ = spread·z. They come sorted by error and slot."""
        if not len(self):
            return self
        width = int(self.col.max(initial=0)) + 2
        numbers, number = np.unique(self.slot * width + self.col + 1, return_inverse=True)
        by_error = sp.csr_array((self.delta, (self.error, number)), shape=(spread.shape[0], len(numbers)))
        moves = sp.csr_array(spread.T @ by_error)
        moves.sort_indices()
        slot, col = np.divmod(numbers, width)
        return Changes(owners(np.diff(moves.indptr)), slot[moves.indices], (col - 1)[moves.indices], moves.data)


@dataclass(frozen=True, eq=False)
class Record:
    """What a table says of some of the named errors: their covariance, or a row for each time they were seen."""

    path: str
    error: Array
    covariance: Array | None = None
    rounding: Array | float = 0.0
    rows: Array | None = None
    index: list[str] | None = None
    holds_values: Array = field(default_factory=lambda: np.zeros(0, bool))
    left_out: int = 0


@dataclass(frozen=True, eq=False)
class Named:
    """The ξ of the errors that aren't single: directions, parameters and the columns of tables."""

    labels: Array
    values: Array  # in the model
    places: Changes  # for a unit of each
    spread: sp.csr_array  # L; a record's block is an identity until it is fitted
    records: tuple[Record, ...] = ()


@dataclass(frozen=True, eq=False)
class Errors:
    """The map is held in two blocks, so that a million errors of one number each need no numbering and no labels."""

    single: Terms  # error i moves the number (slot, col) of term i, and no other
    linked: Changes  # the errors after those, counted from 0; an error's changes to one constraint are adjacent
    linked_labels: Array
    named: Named
    stage: Array = field(default_factory=lambda: np.zeros(0, int))  # of each ξ, if anything is adjustable

    def __len__(self) -> int:
        return len(self.single) + len(self.linked_labels)

    def changes(self) -> Changes:
        """The whole map."""
        single = self.single
        linked = self.linked
        own = Changes(np.arange(len(single)), single.row, single.col, single.value)
        return Changes.join([own, Changes(linked.error + len(single), linked.slot, linked.col, linked.delta)])

    def spread(self) -> sp.csr_array:
        """The whole of L."""
        count = len(self.single)
        named = self.named.spread
        indices = np.append(np.arange(count), count + named.indices)
        indptr = np.append(np.arange(count), count + named.indptr)
        shape = count + named.shape[0], count + named.shape[1]
        return sp.csr_array((np.append(self.single.value, named.data), indices, indptr), shape=shape)

    def units(self) -> Array:
        """A typical size of each ξ."""
        spread = self.named.spread
        largest = maxima(owners(np.diff(spread.indptr)), np.abs(spread.data), spread.shape[0])
        return np.append(self.single.value, np.where(largest > 0, largest, 1))

    def observed(self) -> Errors:
        """The same map, from ξ."""
        named = self.named
        if len(named.labels):
            named = replace(named, spread=sp.eye_array(len(named.labels), format="csr"))
        single = replace(self.single, value=np.ones(len(self.single)))
        return Errors(single, named.places, named.labels, named, self.stage)
