"""The rounds of column-and-constraint generation.

The master problem has a copy of the recourse for each point listed so far, so its optimum is a lower bound on the cost.
A search then lists a point at which the master's plan fails or costs more, or else proves an upper bound.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from formats.feasibility import FEASIBILITY, NEAR_ZERO
from rcli.recourse.model import RecourseModel
from rcli.recourse.over_set.linear import Stopped, check_time
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.search import Search
from rcli.recourse.over_set.second_stage import SecondStages
from rcli.recourse.over_set.unbounded import of_rays, without_costs
from rcli.recourse.scenarios import Scenarios
from rcli.runtime.progress import announce
from rcli.solvers.engine import Answer, Engine

GAP = 1e-4
_WORTH_A_COPY = GAP / 10  # the share by which a point must raise the cost
_SAME_POINT = 1e-9
_DETOUR_SECONDS = 10.0  # for a proof that can't end the search
_DETOUR_SHARE = 0.4  # of the time left


class Generation:
    """Its values are costs to minimise. `needs_plan` says whether a safe plan is wanted before the bounds meet."""

    def __init__(self, recourse: RecourseModel, polytope: Polytope, engine: Engine) -> None:
        self._recourse = recourse
        self._polytope = polytope
        self._engine = engine
        self._stages = SecondStages(recourse, polytope)
        self._sense = recourse.moving.nominal.sense
        self._proofs_are_quick = True
        self.points: list[Floats] = []
        self.rounds = 0
        self.lower = -np.inf
        self.points_of_bound = 0  # how many the master had that gave `lower`
        self.upper = np.inf
        self.best = Answer("limit")  # with the plan that gave `upper`

    def run(self, needs_plan: Callable[[], bool] = bool) -> str:
        """Returns optimal, infeasible or unbounded, or raises `Stopped`."""
        if not self.points:
            self.points.append(self._polytope.extreme(np.zeros(len(self._polytope))))
        while not self._is_closed():
            self.rounds += 1
            hurried = needs_plan()
            answer = self._master()
            if answer.status == "unbounded":
                if status := self._bound_the_master():
                    return status
                continue
            if answer.status == "infeasible":
                self.points_of_bound = len(self.points)
                return answer.status
            self._take_bound(answer)
            if self._is_closed():
                break
            grew = self._examine(answer, hurried)
            if not grew and not self._is_closed():
                raise Stopped("inaccurate", "The bounds can't be brought closer within the solver's tolerances.")
            if self._recourse.moving.nominal.variables.integer.any():
                self._with_integers_fixed(answer, needs_plan)
        return "optimal"

    def scenarios(self, count: int | None = None) -> Scenarios:
        return Scenarios.equally_likely(np.array([self._polytope.spread @ u for u in self.points[:count]]))

    def _is_closed(self) -> bool:
        return self.upper < np.inf and self.upper - self.lower <= max(GAP * abs(self.upper), self.best.noise)

    def _master(self, integers_of: Floats | None = None) -> Answer:
        check_time(self._engine)
        self._announce("solving the master problem")
        form = self._recourse.extensive_form(self.scenarios())
        problem = form.problem
        if integers_of is not None:
            variables = problem.variables
            fixed = variables.integer
            decided = integers_of[~self._recourse.waits]
            values = np.pad(decided, (0, problem.n - len(decided))).round()
            lower = np.where(fixed, values, variables.lower)
            upper = np.where(fixed, values, variables.upper)
            variables = replace(variables, lower=lower, upper=upper, semi=variables.semi & ~fixed)
            if (problem.constraints.trigger < 0).all():
                variables = replace(variables, integer=np.zeros(problem.n, bool))
            problem = replace(problem, variables=variables)
        answer = self._engine.solve(problem)
        x = None if answer.x is None else form.first_stage(answer.x)
        return replace(answer, x=x, noise=self._noise(answer))

    def _noise(self, answer: Answer) -> float:
        """The master's own can be far off, since its few points needn't show how large the errors are."""
        units = self._stages.units
        costs = np.abs(self._recourse.moving.nominal.c * units.column)
        smallest = costs[costs > 0].min(initial=units.objective)
        return float(np.clip(answer.noise, FEASIBILITY * NEAR_ZERO * smallest, FEASIBILITY * units.objective))

    def _take_bound(self, answer: Answer) -> None:
        bound = {"optimal": answer.objective, "limit": answer.bound}.get(answer.status)
        if bound is not None and self._sense * bound >= self.lower:
            self.lower = self._sense * bound
            self.points_of_bound = len(self.points)
        if answer.status != "optimal":
            raise Stopped(answer.status, answer.message)

    def _with_integers_fixed(self, answer: Answer, needs_plan: Callable[[], bool]) -> None:
        """List the points that these integers need. That takes LPs, and spares most of the MILPs."""
        integers = answer.x
        while not self._is_closed():
            answer = self._master(integers)
            if answer.status != "optimal" or answer.objective is None:
                return
            cost = self._sense * answer.objective
            may_close = cost - self.lower <= GAP * abs(cost)
            if cost >= self.upper or not self._examine(answer, needs_plan(), may_close):
                return

    def _examine(self, answer: Answer, hurried: bool, may_close: bool = True) -> bool:
        """Search the set for this plan's worst point. Returns whether one was added."""
        assert answer.x is not None and answer.objective is not None
        self._announce("searching the set")
        cost = self._sense * answer.objective
        enough = cost + max(_WORTH_A_COPY * abs(cost), answer.noise)
        search = Search(self._stages.at(answer.x), self._polytope, self._engine)
        search.look(self.points)
        if search.worst.cost > enough and self._is_listed(search.worst.u):
            enough = search.worst.cost + _WORTH_A_COPY * abs(cost)  # The master's tolerances hid this much.
        seems_right = search.worst.cost <= enough
        has_plan = self.upper < np.inf
        may_end_empty = not has_plan and self._engine.seconds < np.inf  # The next master may take all the time.
        if seems_right and may_close:
            self._prove(answer, search, enough)
        elif seems_right and (hurried or may_end_empty):
            self._try_to_prove(answer, search, enough)
        elif hurried and not has_plan:
            self._try_to_prove(answer, search, np.inf)
        if search.worst.cost <= enough or self._is_listed(search.worst.u):
            return False
        self.points.append(search.worst.u)
        return True

    def _prove(self, answer: Answer, search: Search, enough: float) -> None:
        self._announce("proving the worst case")
        proven = search.prove(enough)
        if proven < self.upper:
            self.best = replace(answer, objective=self._sense * proven)
            self.upper = proven

    def _try_to_prove(self, answer: Answer, search: Search, enough: float) -> None:
        """Such a proof only gives a plan to fall back on, so it must not hold up the lower bound."""
        if not self._proofs_are_quick:
            return
        search.engine = self._engine.within(min(_DETOUR_SECONDS, _DETOUR_SHARE * self._engine.seconds))
        try:
            self._prove(answer, search, enough)
        except Stopped:
            self._proofs_are_quick = False

    def _is_listed(self, u: Floats) -> bool:
        return any(np.abs(u - point).max(initial=0) <= _SAME_POINT for point in self.points)

    def _bound_the_master(self) -> str | None:
        """List points that cut off the master's rays. If a ray survives the whole set, return the model's status."""
        count = len(self.points)
        units = self._stages.units
        if rays := of_rays(self._recourse, units):
            steepest = self._sharing_points(rays)
            if steepest.run() == "optimal" and steepest.upper < -FEASIBILITY * units.objective:
                status = self._sharing_points(without_costs(self._recourse)).run()
                self.points_of_bound = len(self.points)
                return "unbounded" if status == "optimal" else status
        else:
            for slope in np.vstack([np.eye(len(self._polytope)), -np.eye(len(self._polytope))]):
                if not self._is_listed(u := self._polytope.extreme(slope)):
                    self.points.append(u)
        if len(self.points) == count:
            message = "The model is unbounded over the worst cases found, but perhaps not over the whole set."
            raise Stopped("failed", f"{message} Give bounds to the variables that don't wait.")
        return None

    def _sharing_points(self, recourse: RecourseModel) -> Generation:
        other = Generation(recourse, self._polytope, self._engine)
        other.points = self.points
        return other

    def _announce(self, step: str) -> None:
        low, high = sorted([self._sense * self.lower, self._sense * self.upper])
        announce(f"Round {self.rounds}, the optimum is between {low:.6g} and {high:.6g}; {step}")
