"""‖u‖₂ ≤ Ω and ‖u‖∞ ≤ 1"""

from rcli.model.sets.base import Ball, Norm, Size


class BallBox(Norm):
    default_distribution = "bounded"

    def ball(self, size: Size) -> Ball:
        return Ball(2, size.omega, box=1)


NORM = BallBox()
