"""The mixtures of a history's rows: u ≥ 0 and Σu = 1. Its ball is the smallest one around that."""

from rcli.model.sets.base import Ball, Parameters, UncertaintySet


class Scenarios(UncertaintySet):
    default_distribution = "empirical"

    def ball(self, parameters: Parameters) -> Ball:
        return Ball(1, 1.0)


SET = Scenarios()
