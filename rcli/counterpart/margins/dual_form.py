"""What the dual form of one shape of set provides. The margin μ is max {s·u : u in the set} (Theorem 1)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

from formats.arrays import Array, Floats, Indices, Terms
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.model.sets.ball import Balls


class Counts(NamedTuple):
    """Added variables, and added constraints by class: for each target, or one number for all."""

    variables: Indices | int = 0
    linear: Indices | int = 0
    soc: Indices | int = 0
    other: Indices | int = 0


class DualForm(ABC):
    @abstractmethod
    def takes(self, balls: Balls) -> Array:
        """Which of the sets have this form's shape."""

    @abstractmethod
    def margin(self, atoms: Atoms, s: Magnitudes, balls: Balls) -> Terms:
        """An affine row for each owner. The variables and constraints that this adds keep it at μ or above."""

    @abstractmethod
    def multiple(self, s: Magnitudes, balls: Balls) -> Floats:
        """μ/|atom| for each owner, in order, where all the magnitudes of an owner have one atom."""

    @abstractmethod
    def table4(self, n: int, count: Indices) -> Counts:
        """The paper's Table 4: what Appendix B adds for `count` per-entry directions and n variables."""

    @abstractmethod
    def table2(self, count: Indices) -> Counts:
        """The paper's Table 2: what ‖t‖* ≤ y adds to equation (14), beyond t and y."""
