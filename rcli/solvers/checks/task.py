"""A problem in one choice of units and in standard form, with the way back to the problem as it was given."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from formats import feasibility
from formats.arrays import Floats
from formats.natural_units import Units, in_units
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from rcli.solvers import prepare
from rcli.solvers.answer import Answer
from rcli.solvers.backends.base import INTEGERS, LOGIC, features

_MARGIN = 1e-2  # The share of a protected row's margin that a point may use up.


@dataclass(frozen=True)
class Task:
    standard: Rewritten  # of `original` in `units`
    original: Problem  # what a solution must be feasible for
    units: Units
    solver: str = "auto"
    bounded: bool = False  # whether the objective is known to be bounded

    @classmethod
    def of(cls, problem: Problem, units: Units, solver: str) -> Task:
        origin = np.arange(len(problem.constraints), dtype=np.int32)
        tracked = replace(problem, constraints=replace(problem.constraints, origin=origin))
        return cls(prepare.standard_form(in_units(tracked, units)), problem, units, solver)

    @property
    def problem(self) -> Problem:
        """The standard form. The points that the methods below take are in its variables."""
        return self.standard.problem

    @property
    def discrete(self) -> bool:
        return bool(features(self.problem) & {INTEGERS, LOGIC})

    def without_objective(self) -> Task:
        """The task of finding any feasible point."""
        standard = replace(self.standard, problem=prepare.without_objective(self.problem))
        return replace(self, standard=standard, bounded=True)

    def back(self, x: Floats) -> Floats:
        """The point in the variables and units of `original`."""
        return self.standard.back(x) * self.units.column + 0.0  # -0.0 becomes 0.0

    def answer_for_original(self, answer: Answer) -> Answer:
        """The answer with its point and its conflict in the terms of `original`."""
        if answer.x is not None:
            answer = replace(answer, x=self.back(answer.x))
        if answer.conflict is not None:
            count = len(self.original.constraints)
            answer = replace(answer, conflict=np.pad(answer.conflict, (0, count))[:count])
        return answer

    def value(self, x: Floats | None) -> float:
        """The objective of the standard form; infinite without a point."""
        return math.inf if x is None else self.problem.objective_value(x)

    def fault(self, x: Floats, tolerance: float = feasibility.FEASIBILITY) -> str | None:
        """Why the point isn't feasible for `original`, or None."""
        x = self.back(x)
        worst = feasibility.worst_violation(self.original, x)
        if worst.amount <= tolerance:
            worst = feasibility.swallowed_margin(self.original, x)
            if worst.amount <= _MARGIN:
                return None
        return f"its point misses {worst.what} by {worst.amount:.1e}"
