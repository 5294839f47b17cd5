"""`aim: expected`: the objective is its value at zero error, so it gets no margin."""

from __future__ import annotations

from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel


class ExpectedObjective(Reduction):
    name = "expected objective"

    def accepts(self) -> bool:
        return not self.model.guarantees_objective and bool(self.model.targets.objective.any())

    def apply(self, conic: ConicModel) -> ConicModel:
        return conic.settled(self.model.targets.objective[conic.source])
