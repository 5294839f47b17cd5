"""‖u‖₁ ≤ Ω"""

from rcli.model.sets.base import Ball, Norm, Size


class L1(Norm):
    def ball(self, size: Size) -> Ball:
        return Ball(1, size.omega)

    def budget_at_any_size(self, count: int) -> float:
        return 1


NORM = L1()
