"""The worst case over many scenarios, from the extensive form of the few that bind."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats
from rcli.recourse.blocks import Blocks
from rcli.recourse.bracket import Bracket, Stuck, check_time, is_worth_decomposing
from rcli.recourse.linear_recourse import is_linear
from rcli.recourse.model import Found, RecourseModel
from rcli.recourse.reoptimize import Reoptimizer, Status, batches
from rcli.recourse.scenarios import WORST_CASE
from rcli.recourse.subsets import solve_over, subsample
from rcli.recourse.two_stage_lp import TwoStageLP, is_two_stage_lp
from rcli.solvers.engine import Engine

_FEW = 5  # scenarios to start with, and the least that a round may add
_LARGEST_SHARE = 0.5  # If more of the scenarios bind, the whole form is no slower.


class Trial(NamedTuple):
    """A plan in all scenarios."""

    is_met: bool
    severity: Floats  # each one's cost if all are met, and otherwise its shortfall
    points: Floats  # of some of them, if all are met


def add_binding_scenarios(recourse: RecourseModel, engine: Engine) -> Found | None:
    if recourse.aim != WORST_CASE or not is_worth_decomposing(recourse, engine):
        return None
    problem = recourse.moving.nominal
    effects = recourse.moving.effects
    # Any other recourse is solved afresh for each scenario, which only beats branching over all of them at once.
    stays_loaded = effects is not None and is_linear(problem, effects.numbers, recourse.waits)
    if not stays_loaded and not problem.variables.integer[recourse.waits].any():
        return None
    bracket = Bracket(recourse, engine, "binding scenarios")
    return bracket.closed_by(partial(_search, recourse, engine, bracket))


def _search(recourse: RecourseModel, engine: Engine, bracket: Bracket) -> None:
    assert recourse.scenarios is not None
    count = len(recourse.scenarios)
    try_plan = _in_blocks(recourse, engine) if is_two_stage_lp(recourse) else _one_by_one(recourse, engine)
    listed = subsample(count, _FEW)
    while True:
        bracket.next_round()
        plan, level = solve_over(recourse, listed, engine)
        bracket.lower = max(bracket.lower, level)
        trial = try_plan(plan)
        if trial.is_met:
            bracket.offer(float(trial.severity.max()), trial.points)
        if bracket.is_closed:
            return
        allowed = level if trial.is_met else 0  # of cost, or of shortfall
        binding = np.setdiff1d(np.flatnonzero(trial.severity > allowed), listed)
        if not len(binding) or len(listed) > _LARGEST_SHARE * count:
            raise Stuck
        worst_first = binding[np.argsort(-trial.severity[binding], kind="stable")]
        listed = np.union1d(listed, worst_first[: max(_FEW, len(listed) // 2)])


def _in_blocks(recourse: RecourseModel, engine: Engine) -> Callable[[Floats], Trial]:
    lp = TwoStageLP(recourse)
    blocks = Blocks(lp, engine)
    one_by_one = _one_by_one(recourse, engine)

    def try_plan(plan: Floats) -> Trial:
        x = lp.first_stage(plan)
        responses = blocks.respond(x)
        if not responses.is_met:
            return Trial(False, responses.shortfall, np.zeros(0))
        checked = lp.checked(x, responses.y)
        return Trial(True, *checked) if checked else one_by_one(plan)

    return try_plan


def _one_by_one(recourse: RecourseModel, engine: Engine) -> Callable[[Floats], Trial]:
    assert recourse.scenarios is not None
    errors = recourse.scenarios.errors
    moving = recourse.moving

    def try_plan(plan: Floats) -> Trial:
        reoptimizer = Reoptimizer(moving, recourse.waits, engine)
        costs = np.zeros(len(errors))
        shortfall = np.zeros(len(errors))
        for batch in batches(moving, len(errors)):
            outcomes = reoptimizer.solve(plan, errors[batch])
            check_time(engine)
            if not np.isin(outcomes.status, (Status.MET, Status.SHORT)).all():
                raise Stuck
            costs[batch] = moving.nominal.sense * outcomes.objective
            shortfall[batch] = np.bincount(outcomes.shortfalls.row, outcomes.shortfalls.value, len(outcomes))
        is_met = not np.isnan(costs).any()
        return Trial(is_met, costs if is_met else shortfall, outcomes.points)

    return try_plan
