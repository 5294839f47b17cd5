"""The plans that `simulate` plays: how each is found, and who carries it out."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from formats.errors import InputError
from rcli.counterpart.report import warnings_of
from rcli.counterpart.robust import counterpart_of
from rcli.model.moving import MovingProblem
from rcli.recourse import report
from rcli.recourse.plan_files import broken_choice, read_first_stage
from rcli.recourse.policy import Policy
from rcli.recourse.tree import InformationSets
from rcli.resolve.resolve import Resolved
from rcli.runtime.progress import announce
from rcli.simulation.players import FollowingRules, Foresight, Player, Replanning
from rcli.solvers.engine import Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust


class FoundPlan(NamedTuple):
    status: str
    new_player: Callable[[], Player] | None  # None if there is no such plan
    warnings: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Planner:
    resolved: Resolved
    moving: MovingProblem
    engine: Engine  # Its time limit is for finding the plans.
    refine: int
    calibrate: bool

    @property
    def _for_samples(self) -> Engine:
        return Engine(self.engine.solver)

    def find(self, name: str, solution: Any, missing_zero: bool) -> FoundPlan:
        if solution is not None:
            return self._given(name, solution, missing_zero)
        if name == "foresight":
            return FoundPlan("optimal", partial(Foresight, self.moving, self._for_samples))
        if name == "nominal":
            return self._nominal()
        return self._with_free_recourse() if self.resolved.model.has_free_recourse else self._robust()

    def _given(self, name: str, solution: Any, missing_zero: bool) -> FoundPlan:
        model = self.resolved.model
        waits = InformationSets.of(model).group > 0
        x, warnings = read_first_stage(solution, model, waits, missing_zero)
        if broken := broken_choice(model.problem, waits, x):
            raise InputError(f"The plan '{name}' breaks {broken.what}, so it can't be carried out.")
        return FoundPlan("given", partial(Replanning, self.moving, x, self._for_samples), warnings)

    def _nominal(self) -> FoundPlan:
        announce("Solving the nominal problem")
        answer = self.engine.within(self.engine.seconds / 2).solve(self.resolved.model.problem)
        if answer.x is None:
            return FoundPlan(answer.status, None)
        return FoundPlan(answer.status, partial(Replanning, self.moving, answer.x, self._for_samples))

    def _robust(self) -> FoundPlan:
        counterpart = counterpart_of(self.resolved)
        solved = solve_robust(counterpart, Optimizer(self.engine), self.refine, self.calibrate).trusted()
        warnings = warnings_of(solved.counterpart, solved.findings)
        if solved.plan is None:
            return FoundPlan(solved.answer.status, None, warnings)
        return FoundPlan(
            solved.answer.status, partial(FollowingRules, self.moving, solved.plan, self._for_samples), warnings
        )

    def _with_free_recourse(self) -> FoundPlan:
        from rcli.api.free_recourse.inputs import as_recourse
        from rcli.api.free_recourse.optimum import optimum

        recourse = as_recourse(self.resolved, self.refine, self.calibrate)
        answer = optimum(self.resolved, recourse, self.engine).answer
        warnings = report.warnings_of(self.resolved, recourse)
        if answer.x is None:
            return FoundPlan(answer.status, None, warnings)
        return FoundPlan(answer.status, partial(Policy, recourse, answer.x, self._for_samples), warnings)
