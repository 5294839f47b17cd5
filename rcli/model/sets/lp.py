"""‖u‖_p ≤ Ω"""

from rcli.model.sets.base import Ball, Norm, Size


class Lp(Norm):
    extra_keys = ("p",)

    def ball(self, size: Size) -> Ball:
        return Ball(size.p, size.omega)


NORM = Lp()
