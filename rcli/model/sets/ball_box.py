"""‖u‖₂ ≤ Ω and ‖u‖∞ ≤ 1"""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class BallBox(UncertaintySet):
    default_distribution = "bounded"

    def ball(self, parameters: Parameters) -> Ball:
        return Ball(2, parameters.omega, box=1)


SET = BallBox()
