"""The sizes of the directions, in the one form that every set works on: s_j = weight·|atom|."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Floats, Indices, Table, Terms, maxima, owners, runs
from rcli.reductions.added_variables import usable_scale

ONE = 0  # the atom that is the constant 1


@dataclass(eq=False)
class Normalisation(Table):
    """What `Magnitudes.normalised` did: for each new owner, its old number, its count, and the factor taken out."""

    owner: Indices
    count: Indices
    scale: Floats

    def undone(self, rows: Terms, factor: Floats) -> Terms:
        """Carry rows, one for each new owner, back to the old numbers and units, times a factor for each old owner."""
        return rows.scaled((factor[self.owner] * self.scale)[rows.row]).moved(self.owner)


@dataclass(eq=False)
class Magnitudes(Table):
    """Sorted by owner, then by atom. Those of one owner make up one vector s."""

    owner: Indices
    atom: Indices  # in `Atoms`
    weight: Floats

    def sorted(self) -> Magnitudes:
        """The magnitudes in the order that the other methods need."""
        # Each pair (owner, atom) is packed into one integer, which sorts faster.
        key = self.owner * (int(self.atom.max(initial=0)) + 1) + self.atom
        return self if (key[1:] >= key[:-1]).all() else self[np.argsort(key, kind="stable")]

    def distinct_owners(self) -> Indices:
        first, _ = runs(self.owner)
        return self.owner[first]

    def scaled(self, factor: Floats | float) -> Magnitudes:
        return replace(self, weight=self.weight * factor)

    def collated(self, order: float) -> Magnitudes:
        """Merge the magnitudes of one owner and atom into one, whose weight is the norm of theirs (Appendix B)."""
        first, count = runs(self.owner, self.atom)
        if len(first) == len(self):
            return self
        largest = np.maximum.reduceat(self.weight, first)
        if np.isinf(order):
            return replace(self[first], weight=largest)
        # Dividing by the largest keeps the powers from overflowing.
        powers = np.add.reduceat((self.weight / np.repeat(largest, count)) ** order, first)
        return replace(self[first], weight=largest * powers ** (1 / order))

    def normalised(self) -> tuple[Magnitudes, Normalisation]:
        """Renumber the owners from 0, and scale the weights so that added variables are about the user's size."""
        first, count = runs(self.owner)
        local = owners(count)
        # A constant sets the scale only for an owner that has nothing else.
        largest = maxima(local, np.where(self.atom == ONE, 0, self.weight), len(first))
        scale = usable_scale(np.where(largest > 0, largest, maxima(local, self.weight, len(first))))
        normalised = Magnitudes(local, self.atom, self.weight / scale[local])
        return normalised, Normalisation(self.owner[first], count, scale)
