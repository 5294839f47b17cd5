"""‖u‖∞ ≤ Ω"""

import math

from rcli.model.sets.base import Ball, Norm, Size


class Linf(Norm):
    default_omega = 1.0
    default_distribution = "bounded"

    def ball(self, size: Size) -> Ball:
        return Ball(math.inf, size.omega)

    def budget_at_any_size(self, count: int) -> float:
        return count


NORM = Linf()
