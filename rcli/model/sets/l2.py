"""‖u‖₂ ≤ Ω"""

from rcli.model.sets.base import Ball, Norm, Size


class L2(Norm):
    def ball(self, size: Size) -> Ball:
        return Ball(2, size.omega)


NORM = L2()
