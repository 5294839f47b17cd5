"""The L-shaped method (Van Slyke and Wets) with a trust region, for the mean and CVaR of a linear recourse."""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Floats
from rcli.recourse.blocks import Blocks
from rcli.recourse.bracket import Bracket, Stuck, is_worth_decomposing
from rcli.recourse.l_shaped_master import Master
from rcli.recourse.model import Found, RecourseModel
from rcli.recourse.scenarios import WORST_CASE
from rcli.recourse.subsets import solve_over, subsample
from rcli.recourse.two_stage_lp import TwoStageLP, is_two_stage_lp
from rcli.solvers.engine import Engine

_SUBSAMPLE = 40  # scenarios, whose optimum is the first plan
_COPIES_A_ROUND = 3
_MOST_ROUNDS = 400
# The trust region's radius, as a share of each variable's size. A plan that runs further away suggests a ray.
_FIRST_RADIUS = 0.1
_LARGEST_RADIUS = 1e6
_GROWTH = 3
_SHRINKAGE = 2
# The shares of the master's promised gain above which the region grows, and below which it shrinks.
_GOOD_STEP = 0.5
_BAD_STEP = -1.0
_ROUNDS_A_BOUND = 5  # A solve outside the region spoils the master's basis.


def l_shaped(recourse: RecourseModel, engine: Engine) -> Found | None:
    if recourse.aim == WORST_CASE or not is_worth_decomposing(recourse, engine) or not is_two_stage_lp(recourse):
        return None
    assert recourse.scenarios is not None
    # The rounds grow with the first stage, so a wide one pays only over still more scenarios.
    if not 0 < np.count_nonzero(~recourse.waits) <= len(recourse.scenarios):
        return None
    bracket = Bracket(recourse, engine, "L-shaped")
    return bracket.closed_by(lambda: _Search(recourse, engine, bracket).run())


class _Search:
    """Its plans and costs are in natural units, and the bracket's in the user's."""

    def __init__(self, recourse: RecourseModel, engine: Engine, bracket: Bracket) -> None:
        assert recourse.scenarios is not None
        self._bracket = bracket
        self._aim = recourse.aim
        self._weights = recourse.scenarios.weights
        self._lp = TwoStageLP(recourse)
        self._blocks = Blocks(self._lp, engine)
        self._master = Master(self._lp, self._weights, self._aim, engine)
        plan, _ = solve_over(recourse, subsample(self._lp.count, _SUBSAMPLE), engine)
        self._start = self._lp.first_stage(plan)

    def run(self) -> None:
        """The relaxation comes first, since its cuts are cheap and hold for whole numbers too."""
        self._solve_relaxation()
        tried = set()
        while self._lp.integer.any() and not self._bracket.is_closed:
            x = self._raise_bound(integral=True)
            if self._bracket.is_closed:
                return
            if x is None or x.tobytes() in tried:  # as when a big M lets a plan pass that fails once it is rounded
                raise Stuck
            tried.add(x.tobytes())
            self._try(x)

    def _solve_relaxation(self) -> None:
        centre = np.clip(self._start, self._lp.x_lower, self._lp.x_upper)
        cost = self._try(centre)
        if not np.allclose(centre, self._start):  # Another scenario's bound moved it, perhaps out of its rows.
            cost = math.inf
        radius = _FIRST_RADIUS
        while radius <= _LARGEST_RADIUS:
            box = radius * (np.abs(centre) + 1)
            x, promised, is_confined = self._master.solve(integral=False, centre=centre, radius=box)
            if not is_confined:
                self._note_bound(promised)
            elif self._bracket.rounds % _ROUNDS_A_BOUND == 1:
                self._raise_bound(integral=False)
            if self._is_near_bound(cost):
                return
            if x is None or (math.isfinite(cost) and cost - promised <= self._tolerance(cost) / 2):
                radius *= _GROWTH  # There is nothing to gain this near.
                continue
            found = self._try(x)
            if math.isfinite(cost) and math.isfinite(found):
                achieved = (cost - found) / (cost - promised)
                if achieved >= _GOOD_STEP and is_confined:
                    radius *= _GROWTH
                elif achieved < _BAD_STEP:
                    radius /= _SHRINKAGE
            if found < cost:
                centre = x
                cost = found
        raise Stuck

    def _tolerance(self, cost: float) -> float:
        unit = self._lp.cost_unit
        return self._bracket.tolerance(cost * unit) / unit

    def _is_near_bound(self, cost: float) -> bool:
        """By half of the gap, which leaves room for rounding when the plan is valued in the user's units."""
        return math.isfinite(cost) and cost - self._bracket.lower / self._lp.cost_unit <= self._tolerance(cost) / 2

    def _raise_bound(self, integral: bool) -> Floats | None:
        """Solve the master with no trust region. Returns its plan."""
        x, bound, _ = self._master.solve(integral)
        self._note_bound(bound)
        return x

    def _note_bound(self, bound: float) -> None:
        self._bracket.lower = max(self._bracket.lower, bound * self._lp.cost_unit)

    def _try(self, x: Floats) -> float:
        """One round: the master learns from this plan. Returns its cost, infinite if a scenario has no recourse."""
        bracket = self._bracket
        if bracket.rounds >= _MOST_ROUNDS:
            raise Stuck
        bracket.next_round()
        responses = self._blocks.respond(x)
        if not responses.is_met:
            shortfall = responses.shortfall * ~self._master.copied
            worst = np.argsort(-shortfall)[:_COPIES_A_ROUND]
            if shortfall[worst[0]] <= 0:
                raise Stuck
            self._master.add_copies(worst[shortfall[worst] > 0])
            return math.inf
        cost = self._aim.value(responses.costs, self._weights)
        is_integral = (x == x.round())[self._lp.integer].all()
        if is_integral and cost * self._lp.cost_unit < bracket.upper and (checked := self._lp.checked(x, responses.y)):
            costs, points = checked
            bracket.offer(self._aim.value(costs, self._weights), points)
        self._master.add_cuts(x, responses)
        return cost
