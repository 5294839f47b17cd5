"""‖u‖₁ ≤ ΓΩ and ‖u‖∞ ≤ Ω"""

from rcli.model.sets.base import Ball, Norm, Size


class Budget(Norm):
    sized_by = "gamma"
    extra_keys = ("gamma",)
    default_omega = 1.0
    default_distribution = "bounded"
    budget_grows = True

    def ball(self, size: Size) -> Ball:
        return Ball(1, size.gamma * size.omega, box=size.omega)

    def budget_at_any_size(self, count: int) -> float:
        return 1


NORM = Budget()
