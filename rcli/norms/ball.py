"""What the balls ‖u‖_p ≤ Ω have in common."""

from __future__ import annotations

import math
from abc import abstractmethod

from rcli.norms.base import Norm, Size


class Ball(Norm):
    @abstractmethod
    def order(self, size: Size) -> float: ...

    def _corner(self, size: Size, count: int) -> float:
        """The norm of a corner of the unit box."""
        return float(count ** (1 / self.order(size)))

    def _shrink(self, size: Size, count: int) -> float:
        return float(count ** min(0.5 - 1 / self.order(size), 0))

    def radius(self, size: Size, count: int, bounded: bool) -> float:
        if bounded and size.omega >= self._corner(size, count):
            return math.inf
        return size.omega * self._shrink(size, count)

    def smallest(self, rho: float, size: Size, count: int, bounded: bool) -> Size | None:
        return size._replace(
            omega=min(rho / self._shrink(size, count), self._corner(size, count) if bounded else math.inf)
        )
