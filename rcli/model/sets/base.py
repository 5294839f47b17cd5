"""What a norm must say of itself, and the inner radius ρ that follows from that."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple


class Size(NamedTuple):
    """The sidecar's numbers that fix a set. One that doesn't apply, or is still to be found, is NaN."""

    omega: float = math.nan
    gamma: float = math.nan
    p: float = math.nan


class Ball(NamedTuple):
    """{u : ‖u‖_order ≤ radius and ‖u‖∞ ≤ box}"""

    order: float
    radius: float
    box: float = math.inf

    def corner(self, count: int) -> float:
        """The norm of a corner of the unit box in `count` dimensions."""
        return float(count ** (1 / self.order))

    def roundness(self, count: int) -> float:
        """The radius of the largest Euclidean ball inside the unit ball of this norm."""
        return float(count ** min(0.5 - 1 / self.order, 0))


class Norm(ABC):
    """A family of sets, with one member for each size."""

    sized_by: ClassVar[str] = "omega"  # the key that `epsilon` stands in for; the radius is proportional to it
    extra_keys: ClassVar[tuple[str, ...]] = ()  # the fields of `Size` that it needs beside omega
    default_omega: ClassVar[float | None] = None
    default_distribution: ClassVar[str] = "normal"
    budget_grows: ClassVar[bool] = False  # with the size, so that each size has vertices of its own

    @abstractmethod
    def ball(self, size: Size) -> Ball: ...

    def unit_size(self, size: Size) -> Size:
        return size._replace(**{self.sized_by: 1.0})

    def budget_at_any_size(self, count: int) -> float:
        """How many of `count` errors can be at their ends at once, whatever the size; NaN if the set may be round."""
        return math.nan

    def inner_radius(self, size: Size, count: int, bounded: bool) -> float:
        """ρ, the radius of the largest round ball in the set. If `bounded`, only its part in the unit box counts."""
        ball = self.ball(size)
        inner = ball.radius * ball.roundness(count)
        if not bounded or ball.box < 1:
            return min(inner, ball.box)
        holds_unit_box = math.nextafter(ball.radius, math.inf) >= ball.corner(count)  # Γ·Ω may round down
        return math.inf if holds_unit_box else inner

    def smallest(self, rho: float, size: Size, count: int, bounded: bool) -> Size | None:
        """`size`, with the least `sized_by` that gives the inner radius ρ; None if the box is too small."""
        unit = self.ball(self.unit_size(size))
        radius = rho / unit.roundness(count)
        if bounded and unit.box >= 1:
            radius = min(radius, unit.corner(count))
        elif unit.box < rho or not unit.box:
            return None
        return size._replace(**{self.sized_by: radius / unit.radius})
