"""A counterpart with its solution."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property

from rcli.counterpart.report import Findings
from rcli.counterpart.robust import RobustCounterpart
from rcli.model.plan import Plan
from rcli.solvers.answer import Answer
from rcli.verification.evaluate import evaluate
from rcli.verification.objective import guaranteed_objective
from rcli.verification.point import Point


@dataclass(frozen=True, eq=False)
class Solved:
    counterpart: RobustCounterpart
    answer: Answer  # Its point is in the variables of `counterpart.conic`.
    findings: Findings = field(default_factory=Findings)
    fault: str | None = None  # why the point lacks the guarantee

    @cached_property
    def plan(self) -> Plan | None:
        return None if self.answer.x is None else self.counterpart.reduced.invert(self.answer.x)

    @cached_property
    def guaranteed(self) -> float | None:
        """The objective's value that the plan is reported to be sure of. It is the optimum if that was the aim."""
        model = self.counterpart.model
        if self.plan is None or model.guarantees_objective:
            return self.answer.objective
        return guaranteed_objective(model, self.counterpart.protection.balls, self.plan)

    @cached_property
    def point(self) -> Point:
        """The targets at the plan, with the objective held to its guaranteed value."""
        assert self.plan is not None
        return evaluate(self.counterpart.model, self.plan, self.guaranteed)

    @property
    def optimum(self) -> float | None:
        return self.answer.objective if self.answer.status == "optimal" else None

    def beats(self, other: Solved) -> bool:
        """Whether it has an optimum, and the other has a worse one or none."""
        if self.optimum is None or other.optimum is None:
            return self.optimum is not None
        return self.counterpart.model.problem.sense * (self.optimum - other.optimum) < 0

    def noting(self, *notes: str) -> Solved:
        return replace(self, findings=self.findings.noting(*notes))

    def trusted(self) -> Solved:
        """A point is reported only with its guarantee."""
        if self.fault is None:
            return self
        return replace(
            self, answer=replace(self.answer, status="inaccurate", x=None, objective=None, message=self.fault)
        )
