"""‖u‖∞ ≤ Ω"""

import math

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class Linf(UncertaintySet):
    default_omega = 1.0
    default_distribution = "bounded"

    def ball(self, parameters: Parameters) -> Ball:
        return Ball(math.inf, parameters.omega)


SET = Linf()
