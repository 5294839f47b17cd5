"""The errors as one vector, and the sparse map from it to the numbers of the user's model.

There are two views of the same errors:

    z          independent and of size 1; sets and laws are stated for z
    ξ = L·z    in the data's own units; users label and observe ξ

L is diagonal, except for a block for each history or covariance. A number is addressed by its slot (see `Targets`) and
its column. A change is signed, and is added to the number as the user writes it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Table, Terms, Texts, maxima, owners


@dataclass(eq=False)
class Changes(Table):
    """Each row says that the number (slot, col) moves by delta·z[error]."""

    error: Indices
    slot: Indices
    col: Indices
    delta: Floats

    @classmethod
    def none(cls) -> Changes:
        empty = np.zeros(0, int)
        return cls(empty, empty, empty, np.zeros(0))

    def through(self, spread: sp.csr_array) -> Changes:
        """The changes for each z, if these are the ones for each ξ = spread·z. They come sorted by error and slot."""
        if not len(self):
            return self
        # A number's slot and column are packed into one key, so that it can be a column of a matrix.
        width = int(self.col.max(initial=0)) + 2
        keys, number = np.unique(self.slot * width + self.col + 1, return_inverse=True)
        by_error = sp.csr_array((self.delta, (self.error, number)), shape=(spread.shape[0], len(keys)))
        moves = sp.csr_array(spread.T @ by_error)
        moves.sort_indices()
        slot, col = np.divmod(keys, width)
        # Where only constants move, all the changes have one column, which then takes no memory.
        columns = (col - 1)[moves.indices] if col.any() else np.broadcast_to(CONSTANT, moves.nnz)
        return Changes(owners(np.diff(moves.indptr)), slot[moves.indices], columns, moves.data)


@dataclass(frozen=True, eq=False)
class ErrorTable:
    """What a table says of some named errors: their covariance, or a history with a row for each observation."""

    path: str
    error: Indices  # for each column, its place among the named errors
    covariance: Floats | None = None
    rounding: Floats | float = 0.0  # how far each cell of the covariance may be off, given its printed digits
    rows: Floats | None = None
    weights: Floats | None = None  # of the rows, with the sum 1; None if they are equally likely
    index: list[str] | None = None  # the rows' dates or names
    holds_values: Flags = field(default_factory=lambda: np.zeros(0, bool))  # by column: the source gave no errors
    scale: Floats = field(default_factory=lambda: np.zeros(0))  # by column: what its source was multiplied by
    # By column. The columns that one item uses have one number, and are judged together for a wrong `scale`.
    scale_group: Indices = field(default_factory=lambda: np.zeros(0, int))
    from_exports: bool = False  # Then its numbers are in the model's own units, for certain.
    seed: int | None = None  # if the rows are draws
    left_out: int = 0  # rows with gaps
    summaries: tuple[str, ...] = ()  # the keys of the rows that were left out as totals and the like


@dataclass(frozen=True, eq=False)
class NamedErrors:
    """The ξ that have a label of their own: directions, parameters and the columns of tables."""

    labels: Texts
    values: Floats  # in the model
    places: Changes  # for a unit of each ξ
    spread: sp.csr_array  # their part of L; a table's block is an identity until it is fitted
    tables: tuple[ErrorTable, ...] = ()


@dataclass(frozen=True, eq=False)
class Errors:
    """The single errors come first, then the named ones.

    The map is held in two blocks, so that a million errors of one number each need no numbering and no labels.
    """

    single: Terms  # z[i] moves the number (slot, col) of term i by its Δ, and no other number
    linked: Changes  # for the z after those, counted from 0; an error's changes to one constraint are adjacent
    linked_labels: Texts
    named: NamedErrors
    stage: Indices = field(default_factory=lambda: np.zeros(0, int))  # of each ξ, if anything is adjustable

    def __len__(self) -> int:
        """The length of z."""
        return len(self.single) + len(self.linked_labels)

    @property
    def observable(self) -> int:
        """The length of ξ."""
        return len(self.single) + len(self.named.labels)

    def columns_of(self, table: ErrorTable) -> Indices:
        """The ξ of each of the table's columns."""
        return len(self.single) + table.error

    def changes(self) -> Changes:
        """The whole map."""
        count = len(self.single)
        single = Changes(np.arange(count), self.single.row, self.single.col, self.single.value)
        return Changes.join([single, replace(self.linked, error=self.linked.error + count)])

    def spread(self) -> sp.csr_array:
        """The whole of L."""
        count = len(self.single)
        named = self.named.spread
        indices = np.append(np.arange(count), count + named.indices)
        indptr = np.append(np.arange(count), count + named.indptr)
        shape = count + named.shape[0], count + named.shape[1]
        return sp.csr_array((np.append(self.single.value, named.data), indices, indptr), shape=shape)

    def units(self) -> Floats:
        """A typical size of each ξ."""
        spread = self.named.spread
        largest = maxima(owners(np.diff(spread.indptr)), np.abs(spread.data), spread.shape[0])
        return np.append(self.single.value, np.where(largest > 0, largest, 1))

    def observed(self) -> Errors:
        """The same map from ξ, so with the identity for L."""
        named = self.named
        if len(named.labels):
            named = replace(named, spread=sp.eye_array(len(named.labels), format="csr"))
        single = replace(self.single, value=np.ones(len(self.single)))
        return Errors(single, named.places, named.labels, named, self.stage)
