"""‖u‖_p ≤ Ω"""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class Lp(UncertaintySet):
    parameters = ("p",)

    def ball(self, parameters: Parameters) -> Ball:
        return Ball(parameters.p, parameters.omega)


SET = Lp()
