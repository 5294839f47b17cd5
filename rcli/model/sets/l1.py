"""‖u‖₁ ≤ Ω"""

from rcli.model.sets.base import Ball, Norm, Size


class L1(Norm):
    def ball(self, size: Size) -> Ball:
        return Ball(1, size.omega)


NORM = L1()
