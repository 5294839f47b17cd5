"""The sizes of the directions, in the one form that every set works on: s_j = weight·|atom|."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Array, Table, Terms, maxima, owners, power_of_two, runs

# Solvers drop coefficients below 1e-9, so added variables are scaled to keep theirs above this.
SMALLEST_SCALE = 2.0**-20
ONE = 0  # the atom that is the constant 1


def usable_scale(largest: Array) -> Array:
    """The unit for an added variable that stands for terms with coefficients up to `largest`."""
    return np.maximum(power_of_two(largest), SMALLEST_SCALE)


@dataclass(eq=False)
class Normalisation(Table):
    """What `Magnitudes.normalised` did: for each new owner, its old number, its count, and the factor taken out."""

    owner: Array
    count: Array
    scale: Array

    def undone(self, rows: Terms, factor: Array) -> Terms:
        """These rows, one for each new owner, times a factor for each old one, in the old numbers and units."""
        return rows.scaled((factor[self.owner] * self.scale)[rows.row]).moved(self.owner)


@dataclass(eq=False)
class Magnitudes(Table):
    """Sorted by owner, then by atom. Those of one owner make up one vector s."""

    owner: Array
    atom: Array  # in `Atoms`
    weight: Array

    def sorted(self) -> Magnitudes:
        key = self.owner * (int(self.atom.max(initial=0)) + 1) + self.atom
        return self if (key[1:] >= key[:-1]).all() else self[np.argsort(key, kind="stable")]

    def scaled(self, factor: Array | float) -> Magnitudes:
        return replace(self, weight=self.weight * factor)

    def collated(self, order: float) -> Magnitudes:
        """Appendix B: those of one owner and atom become one, whose weight is the norm of theirs."""
        first, count = runs(self.owner, self.atom)
        if len(first) == len(self):
            return self
        weight = np.maximum.reduceat(self.weight, first)
        if np.isfinite(order):
            weight = weight * np.add.reduceat((self.weight / np.repeat(weight, count)) ** order, first) ** (1 / order)
        return replace(self[first], weight=weight)

    def normalised(self) -> tuple[Magnitudes, Normalisation]:
        """Owners renumbered from 0, and weights scaled so that added variables are about as large as the user's."""
        first, count = runs(self.owner)
        local = owners(count)
        largest = maxima(local, np.where(self.atom == ONE, 0, self.weight), len(first))
        scale = usable_scale(np.where(largest > 0, largest, maxima(local, self.weight, len(first))))
        return Magnitudes(local, self.atom, self.weight / scale[local]), Normalisation(self.owner[first], count, scale)
