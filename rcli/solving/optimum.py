"""The ways to a counterpart's optimum. They differ only in speed."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.scaled import SCALED
from rcli.counterpart.robust import RobustCounterpart
from rcli.reductions.affine_rules import AffineRules
from rcli.solvers.engine import Answer, Engine
from rcli.solvers.merged_cones.solve import solve_merged
from rcli.solvers.nominal import first_try
from rcli.solving.cutting_planes.warm_start import WarmStart
from rcli.solving.decision_rules import solve_with_rules
from rcli.solving.solved import Solved


@dataclass(frozen=True, eq=False)
class Optimizer:
    """An engine, and what it keeps from one solve to the next."""

    engine: Engine
    warm_start: WarmStart = field(default_factory=WarmStart)

    def within(self, seconds: float) -> Optimizer:
        return replace(self, engine=self.engine.within(seconds))

    def solve_nominal(self, counterpart: RobustCounterpart) -> Answer:
        """The optimum of the user's own problem."""
        return self.warm_start.nominal(counterpart, self.engine) or self.engine.solve(counterpart.model.problem)

    def try_nominal(self, counterpart: RobustCounterpart) -> Answer:
        """Briefly, unless the robust solve will start from its basis."""
        return self.warm_start.nominal(counterpart, self.engine) or first_try(counterpart.model.problem, self.engine)

    def solve(self, counterpart: RobustCounterpart) -> Solved:
        if rules := counterpart.reduction(AffineRules):
            return solve_with_rules(counterpart, rules, self.engine)
        by_cuts = self.warm_start.solve(counterpart, self.engine)
        if by_cuts and by_cuts.status in ("optimal", "infeasible"):
            return Solved(counterpart, by_cuts)
        answer = self._solve_as_built(counterpart)
        if answer.x is not None:
            answer = replace(answer, x=counterpart.built.back(answer.x))
        if by_cuts and by_cuts.bound is not None:
            answer = replace(answer, bound=by_cuts.bound)
        return Solved(counterpart, answer)

    def _solve_as_built(self, counterpart: RobustCounterpart) -> Answer:
        if (counterpart.protection.form == every_form().index(SCALED)).any():
            with np.errstate(all="ignore"):
                merged = solve_merged(counterpart.problem, self.engine)
            if merged:
                return merged
        return self.engine.solve(counterpart.problem)
