"""The errors z as one vector, and the sparse map from it to the numbers of the user's model.

A number is addressed by its slot (see `slots`) and its column. A change is signed, and is added to the number as the
file writes it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table, Terms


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


@dataclass(frozen=True, eq=False)
class Errors:
    """The map is held in two blocks, so that a million errors of one number each need no numbering and no labels."""

    single: Terms  # error i moves the number (slot, col) of term i, and no other
    linked: Changes  # the errors after those, counted from 0; an error's changes to one constraint are adjacent
    linked_labels: Array

    def __len__(self) -> int:
        return len(self.single) + len(self.linked_labels)

    def changes(self) -> Changes:
        """The whole map."""
        single, linked = self.single, self.linked
        own = Changes(np.arange(len(single)), single.row, single.col, single.value)
        return Changes.join([own, Changes(linked.error + len(single), linked.slot, linked.col, linked.delta)])
