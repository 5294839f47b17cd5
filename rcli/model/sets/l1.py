"""‖u‖₁ ≤ Ω"""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class L1(UncertaintySet):
    def ball(self, parameters: Parameters) -> Ball:
        return Ball(1, parameters.omega)


SET = L1()
