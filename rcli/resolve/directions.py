"""Number and label the directions that sources list. A direction is one error, which may move many numbers."""

from __future__ import annotations

import os

import numpy as np
import scipy.sparse as sp

from formats.arrays import Indices, Terms, runs
from formats.names import compose
from rcli.model.errors import Changes, NamedErrors
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import Listed


class DirectionErrors:
    """Items that name the same source share its errors."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.parts = [Changes.none()]  # one for each call of `add`
        self._labels = [np.zeros(0, "S1")]
        self._count = 0  # of errors
        # For each source:
        self._numbering: dict[Listed, tuple[int, Indices]] = {}  # its first error, and its own numbers for them all
        self._served: dict[Listed, set[int]] = {}  # the selected constraints that have its directions already

    def claim(self, listed: Listed, chosen: Indices) -> Indices:
        """The chosen constraints that still lack this source's directions. From now on they count as having them.

        So an error moves a number once, however many items select its constraint.
        """
        served = self._served.setdefault(listed, set())
        lacking = chosen[np.array([each not in served for each in chosen.tolist()], bool)] if served else chosen
        served.update(lacking.tolist())
        return lacking

    def add(self, listed: Listed, terms: Terms, index: Indices) -> None:
        """`terms` are changes by slot and column, and `index` is where the source lists each."""
        assert listed.direction is not None
        if not terms.value.all():
            nonzero = terms.value != 0
            terms = terms[nonzero]
            index = index[nonzero]
        # An error's changes to one constraint must be adjacent.
        owner = self.slots.owner[terms.row]
        number = listed.direction[index]
        if not _is_sorted(owner, number):
            order = np.lexsort((number, owner))
            terms = terms[order]
            number = number[order]
        first_error, numbers = self._numbered(listed)
        first, count = runs(number)
        error = np.repeat(first_error + np.searchsorted(numbers, number[first]), count)
        self.parts.append(Changes(error, terms.row, terms.col, terms.value))

    def _numbered(self, listed: Listed) -> tuple[int, Indices]:
        """The source's entry in `_numbering`. A new source gets the next errors, and their labels."""
        assert listed.direction is not None
        if listed not in self._numbering:
            first, _ = runs(listed.direction)
            numbers = np.unique(listed.direction[first])
            self._numbering[listed] = self._count, numbers
            self._count += len(numbers)
            if listed.lines is None:
                source = f"{os.path.basename(listed.path)}{listed.group.rstrip('/')}"
            else:  # Several lists may stand in one sidecar.
                source = f"directions{len(self._numbering)}"
            self._labels.append(compose(f"{source}#".encode(), numbers))
        return self._numbering[listed]

    def named(self) -> NamedErrors:
        """All of them. For a direction ξ is z, and its value in the model is zero."""
        labels = np.concatenate(self._labels)
        identity = sp.eye_array(len(labels), format="csr")
        return NamedErrors(labels, values=np.zeros(len(labels)), places=Changes.join(self.parts), spread=identity)


def _is_sorted(major: Indices, minor: Indices) -> bool:
    step = np.diff(major)
    return not ((step < 0) | ((step == 0) & (np.diff(minor) < 0))).any()
