"""What the tangents of every kind of cone provide."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from formats.arrays import Floats, Indices, Terms

OUTSIDE = 1e-8  # A point is cut off if it misses a cone by this share of its members.
LEAST_SIZE = 0.01  # is added to the members' size in that test, so that points near the apex aren't cut for ever
_TINY = 1e-300  # keeps a divisor above zero


class Family(ABC):
    """The cuts for all of a problem's cones of one kind."""

    @abstractmethod
    def initial(self) -> list[Terms]:
        """The cuts to start with."""

    @abstractmethod
    def from_dual(self, z: Floats) -> list[Terms]:
        """Cuts that together imply z·rows ≥ 0 for each cone where z isn't zero."""

    @abstractmethod
    def separate(self, values: Floats) -> list[Terms]:
        """Cuts that the values break."""

    def separate_integral(self, values: Floats) -> list[Terms]:
        """Cuts that the values break, at a point whose integers are whole."""
        return self.separate(values)


def dense_cuts(columns: Indices, weights: Floats) -> Terms:
    """Cut k has weights[k] on the values columns[k], scaled so that the largest is 1."""
    weights = np.broadcast_to(weights, columns.shape)
    largest = np.abs(weights).max(axis=1, keepdims=True, initial=_TINY)
    return Terms.of(np.arange(len(columns))[:, None], columns, weights / largest)


def nonnegative(rows: Indices) -> Terms:
    """A cut row ≥ 0 for each of these rows."""
    return Terms.of(np.arange(len(rows)), rows, 1)
