"""What the dual form of one shape of set provides. The margin μ is max {s·u : u in the set} (Theorem 1)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from formats.arrays import Array, Terms
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.model.sets.ball import Balls


class Counts(NamedTuple):
    variables: Array | int = 0
    linear: Array | int = 0
    soc: Array | int = 0
    other: Array | int = 0


class DualForm(ABC):
    @abstractmethod
    def takes(self, balls: Balls) -> Array: ...

    @abstractmethod
    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        """Add what it takes for the returned affine row of each owner to be at least μ, and able to equal it."""

    @abstractmethod
    def multiple(self, s: Magnitudes, balls: Balls) -> Array:
        """μ/|atom| for each owner, in order, where all the magnitudes of an owner have one atom."""

    @abstractmethod
    def table4(self, n: int, count: Array) -> Counts:
        """What Appendix B adds for `count` per-entry directions in a problem of n variables."""

    @abstractmethod
    def table2(self, count: Array) -> Counts:
        """What ‖t‖* ≤ y adds to equation (14), beyond t and y."""
