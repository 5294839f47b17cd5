"""What every uncertainty set can do.

The counterpart asks a constraint to keep a margin of Ω‖s‖* = max {s·u : u in the set}, where s_j ≥ 0 is the size of
direction j at x (Theorem 1). Methods on arrays serve many constraints at once; `owner` says whose each s_j is.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from formats.arrays import Array, Table, Terms

if TYPE_CHECKING:
    from rcli.counterpart.magnitudes import Magnitudes, Workshop


class Size(NamedTuple):
    omega: float
    gamma: float = math.nan
    p: float = math.nan


@dataclass(eq=False)
class Sizes(Table):
    """A `Size` for each constraint."""

    omega: Array
    gamma: Array
    p: Array


Counts = tuple[Array | int, Array | int, Array | int]  # variables, linear constraints, second-order cones


class Norm(ABC):
    sized_by: ClassVar[str] = "omega"  # the key that `epsilon` stands in for
    parameters: ClassVar[tuple[str, ...]] = ()
    default_omega: ClassVar[float | None] = None
    default_distribution: ClassVar[str] = "normal"

    @abstractmethod
    def radius(self, size: Size, count: int, bounded: bool) -> float:
        """ρ, the radius of the largest ball in the set. If `bounded`, only its part in the unit box has to fit."""

    @abstractmethod
    def smallest(self, rho: float, size: Size, count: int, bounded: bool) -> Size | None:
        """`size`, with the least `sized_by` that gives the radius ρ or more; None if none does."""

    @abstractmethod
    def extreme(self, s: Array, owner: Array, sizes: Sizes) -> Array:
        """The u ≥ 0 in each set that maximises s·u. The owners are sorted."""

    @abstractmethod
    def margin(self, shop: Workshop, s: Magnitudes, sizes: Sizes) -> Terms:
        """Add what it takes for the returned affine row of each owner to be at least Ω‖s‖*, and able to equal it."""

    @abstractmethod
    def table4(self, n: int, count: Array) -> Counts:
        """What Appendix B adds for `count` per-entry directions in a problem of n variables."""

    @abstractmethod
    def table2(self, count: Array) -> Counts:
        """What ‖t‖* ≤ y adds to equation (14), beyond t and y."""
