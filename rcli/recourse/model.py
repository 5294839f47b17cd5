"""An uncertain model whose adjustable variables are optimised again."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats
from rcli.model.moving import MovingProblem
from rcli.model.sets import named_norm
from rcli.model.sets.ball import Balls
from rcli.model.sets.base import Ball
from rcli.model.uncertain import UncertainModel
from rcli.recourse.extensive_form import ExtensiveForm, extensive_form
from rcli.recourse.scenarios import Aim, Scenarios, scenarios_of
from rcli.recourse.tree import InformationSets
from rcli.solvers.answer import Answer


@dataclass(frozen=True, eq=False)
class RecourseModel:
    model: UncertainModel
    moving: MovingProblem
    information_sets: InformationSets
    scenarios: Scenarios | None  # None if the errors lie in a set
    aim: Aim

    @classmethod
    def of(cls, model: UncertainModel) -> RecourseModel:
        return cls(model, MovingProblem.of(model), InformationSets.of(model), scenarios_of(model), Aim.of(model))

    @property
    def waits(self) -> Flags:
        return self.information_sets.group > 0

    @property
    def has_two_stages(self) -> bool:
        """Whether each variable sees no error or all of them."""
        return not len(self.information_sets.early_groups)

    @property
    def has_convex_recourse(self) -> bool:
        """Whether a plan that has a recourse at some errors has one at every mixture of them."""
        effects = self.moving.effects
        if effects is None or not self.has_two_stages:
            return False
        problem = self.moving.nominal
        waits = np.append(self.waits, False)
        in_rows = effects.numbers[effects.numbers.row >= 0]
        in_sets = [members.columns for members in problem.sos]
        discrete = [np.flatnonzero(problem.variables.integer | problem.variables.semi), *in_sets]
        return not waits[np.concatenate([in_rows.col, in_rows.partner, *discrete])].any()

    @property
    def balls(self) -> Balls:
        """The set of each target. Scenarios have one of radius zero."""
        stated = self.model.sets[0]
        ball = Ball(2, 0) if self.scenarios else named_norm(stated.norm).ball(stated.size)
        return Balls(*(np.full(len(self.model.targets), value, float) for value in ball))

    def extensive_form(self, scenarios: Scenarios) -> ExtensiveForm:
        return extensive_form(self.moving, self.information_sets, scenarios, self.aim)

    @cached_property
    def whole(self) -> ExtensiveForm:
        """The extensive form over all of its scenarios."""
        assert self.scenarios is not None
        return self.extensive_form(self.scenarios)


class Found(NamedTuple):
    """The result of one method."""

    answer: Answer  # Its x has the user's variables, with zeros for those that wait. Its bound is the best possible.
    method: str
    rounds: int = 0
    worst_cases: Scenarios | None = None  # over a set, the points of it that the method listed


class WorstCase(NamedTuple):
    """The errors of a set at which a plan has no recourse, or else costs most."""

    errors: Floats
    proven: bool  # False if a limit or a solver's failure ended the search
