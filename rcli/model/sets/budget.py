"""‖u‖₁ ≤ ΓΩ and ‖u‖∞ ≤ Ω"""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class Budget(UncertaintySet):
    sized_by = "gamma"
    parameters = ("gamma",)
    default_omega = 1.0
    default_distribution = "bounded"

    def ball(self, parameters: Parameters) -> Ball:
        return Ball(1, parameters.gamma * parameters.omega, box=parameters.omega)


SET = Budget()
