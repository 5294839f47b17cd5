"""The ways to carry out a plan as the errors become known."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from formats.arrays import Flags, Floats
from rcli.model.moving import MovingProblem
from rcli.model.plan import Plan
from rcli.recourse.reoptimize import Outcomes, Reoptimizer, Status
from rcli.recourse.shortfalls import bounds_at
from rcli.recourse.tree import InformationSets
from rcli.solvers.engine import Engine


class Player(Protocol):
    @property
    def is_quick(self) -> bool:
        """Whether a sample costs no more than a few warm LPs."""

    def play(self, errors: Floats) -> Outcomes:
        """For one batch of samples."""


class _Stage(NamedTuple):
    known: Flags  # the errors
    solver: Reoptimizer  # for all the variables that aren't decided before it


class Replanning:
    """At each stage the model is solved again: with past decisions fixed, past errors known, and later ones at zero."""

    def __init__(self, moving: MovingProblem, x: Floats, engine: Engine) -> None:
        self._x = x
        sets = InformationSets.of(moving.model)
        known = np.zeros(moving.model.errors.observable, bool)
        self._stages = []
        for group, seen in enumerate(sets.seen[1:], start=1):
            known = known.copy()
            known[seen] = True
            self._stages.append(_Stage(known, Reoptimizer(moving, sets.group >= group, engine)))
        if not (self._stages and known.all()):  # The errors that nobody sees still count in the end.
            self._stages.append(_Stage(np.ones_like(known), Reoptimizer(moving, np.zeros(len(x), bool), engine)))

    @property
    def is_quick(self) -> bool:
        return all(stage.solver.is_quick for stage in self._stages)

    def play(self, errors: Floats) -> Outcomes:
        points = self._x
        is_lost = np.zeros(len(errors), bool)
        for stage in self._stages[:-1]:
            planned = stage.solver.solve(points, errors * stage.known)
            is_lost |= (planned.status == Status.UNSOLVED) | (planned.status == Status.UNBOUNDED)
            points = planned.points
        return self._stages[-1].solver.solve(points, errors).unsolved_at(is_lost)


class FollowingRules:
    """A variable that sees every error is optimised again. The others follow their rules, within their bounds."""

    def __init__(self, moving: MovingProblem, plan: Plan, engine: Engine) -> None:
        self._moving = moving
        self._plan = plan
        sets = InformationSets.of(moving.model)
        self._has_rule = np.isin(sets.group, sets.early_groups)
        self._last_stage = Reoptimizer(moving, sets.in_last_stage, engine)

    @property
    def is_quick(self) -> bool:
        return self._last_stage.is_quick

    def play(self, errors: Floats) -> Outcomes:
        if not self._has_rule.any():
            return self._last_stage.solve(self._plan.x, errors)
        points = self._plan.at_each(errors)
        moves = self._moving.moves(errors)
        lower, upper = (bounds_at(self._moving.nominal, moves, side) for side in ("lower", "upper"))
        return self._last_stage.solve(np.where(self._has_rule, np.clip(points, lower, upper), points), errors)


class Foresight:
    """Every variable is optimised with all errors known."""

    def __init__(self, moving: MovingProblem, engine: Engine) -> None:
        self._start = np.zeros(moving.nominal.n)
        self._solver = Reoptimizer(moving, np.ones(moving.nominal.n, bool), engine)

    @property
    def is_quick(self) -> bool:
        return self._solver.is_quick

    def play(self, errors: Floats) -> Outcomes:
        return self._solver.solve(self._start, errors)
