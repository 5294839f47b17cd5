"""‖u‖₂ ≤ Ω"""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class L2(UncertaintySet):
    def ball(self, parameters: Parameters) -> Ball:
        return Ball(2, parameters.omega)


SET = L2()
