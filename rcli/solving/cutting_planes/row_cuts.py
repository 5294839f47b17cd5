"""Robust LPs by cutting planes: solve the nominal LP, and add the worst case of each row that breaks.

The cuts' multipliers mix their points into one for each row. That gives an LP of the nominal shape which every safe x
satisfies, and the usual check of optimality or infeasibility is made on it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.arrays import Array, positions, sums
from formats.builder import Builder
from formats.natural_units import sharing_units
from formats.problem import Problem
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.solvers.answer import Answer
from rcli.solvers.backends.highs import dual_ray
from rcli.solvers.checks import certificates
from rcli.solvers.checks.judge import shares
from rcli.solving.cutting_planes.margin_lp import MarginLP

_STAGES = 8
_ROUNDS = 8
_MANY = 100  # ends that still break after a stage
_OF_THE_GAP = 0.5  # the share of the allowed gap that wider sets may cost
_WHOLE_CUTS = 3  # An end that breaks more often than this is split.
_SHARE_OF_WORST = 0.03  # A row that lacks less than this waits, as the point has yet to move far.
_GROWTH = 2  # Ends are split only once all that break have no more parts than this for each row of the problem.
_OF_SIZE = 1e-7
_OF_MARGIN = 1e-4
_ROUNDING = 1e-10  # what a row may lack


class RowCuts:
    """It keeps its basis and its cuts from one size of the sets to the next. What fails the check is `failed`."""

    def __init__(self, model: ConicModel, deadline: float) -> None:
        self.lp = MarginLP(model)
        self.breaks = np.zeros(len(self.lp.row), int)
        self.bound: float | None = None
        self.nominal = self._verdict(self.lp.run(deadline))
        if self.nominal.status == "failed" and self.lp.highs.getModelStatus().name == "kOptimal":
            self.lp.tighten()
            self.nominal = self._verdict(self.lp.run(deadline))

    def solve(self, balls: Balls, deadline: float) -> Answer:
        """When it fails or the time runs out, its `bound` is the last relaxation's optimum."""
        lp = self.lp
        if self.nominal.status != "optimal" or not len(balls):
            return replace(self.nominal)
        balls = balls[lp.target]
        self.bound = None
        failures = 0
        for _ in range(_STAGES):
            word, unsettled = self._settle(balls, 1.0, deadline)
            if not unsettled:
                answer = self._verdict(word, balls)
                failures += 1
                if answer.status != "failed" or failures > 1:
                    return replace(answer, bound=self.bound)
                lp.tighten()
                lp.highs.setBasis(lp.highs.getBasis())  # factors it afresh
            elif unsettled > _MANY and (answer := self._with_wider_sets(balls, deadline)).status == "optimal":
                return answer
        return Answer("failed", bound=self.bound)

    def _with_wider_sets(self, balls: Balls, deadline: float) -> Answer:
        """Many rows that each lack a trifle never settle. Cuts on slightly wider sets give a safe point, and the
        multipliers from before show whether it is near enough to the optimum."""
        assert self.bound is not None and self.nominal.objective is not None
        self.lp.tighten()
        if self.lp.run(deadline) != "kOptimal":
            return Answer("failed")
        proof = self._at_mixed_points(np.array(self.lp.highs.getSolution().row_dual), with_cost=True)
        price = abs(self.bound - self.nominal.objective)
        widening = min(_OF_THE_GAP * feasibility.OPTIMALITY * abs(self.bound) / max(price, 1e-300), 0.1)
        for _ in range(_STAGES if widening > 10 * _OF_MARGIN else 0):
            word, unsettled = self._settle(balls, 1 + widening, deadline)
            if not unsettled:
                return self._verdict(word, balls, proof) if word == "kOptimal" else Answer("failed")
        return Answer("failed")

    def _settle(self, balls: Balls, widening: float, deadline: float) -> tuple[str, int]:
        """Some rounds of cuts. Returns HiGHS's last status, and how many ends still break."""
        lp = self.lp
        lp.resize(replace(balls, radius=widening * balls.radius, box=widening * balls.box))
        for number in range(_ROUNDS + 1):
            if (word := lp.run(deadline)) != "kOptimal":
                return word, 0
            x, values = lp.point()
            slope = lp.moves @ np.append(x, 1)
            margin = lp.margins(values)
            u = balls.extreme(slope, lp.end)
            needed = sums(lp.end, slope * u, len(balls))
            lack = self._lack(x, margin, needed)
            if widening == 1:
                self.bound = lp.problem.objective_value(x) + lp.problem.sense * float(margin[lp.is_cost].sum())
            if lack.max() <= 1 or number == _ROUNDS:
                break
            if number and not lp.highs.getInfo().simplex_iteration_count:  # Only its tolerance lets a row break.
                lp.tighten()
            if number % 2 and widening == 1:
                lp.drop_slack_cuts()
            broken = (lack > max(0.3, _SHARE_OF_WORST * lack.max())) & (needed > margin)
            self.breaks += broken
            few = widening == 1 and np.diff(lp.first)[(lack > 1) & (lp.level < 0)].sum() <= _GROWTH * len(lp.problem.b)
            lp.split(np.flatnonzero(broken & few & (self.breaks > _WHOLE_CUTS) & (lp.level < 0)), needed)
            lp.cut(np.flatnonzero(broken & (lp.level < 0)), widening * u, needed)
            lp.cut_parts(np.flatnonzero(broken & (lp.level >= 0)), widening * u, slope, needed, values)
        return word, int((lack > 1).sum())

    def _lack(self, x: Array, margin: Array, needed: Array) -> Array:
        """What each end lacks of the margin that it needs, in multiples of what is allowed."""
        lp, problem = self.lp, self.lp.problem
        slack = -lp.outward * np.append(problem.row_values(x), 0)[lp.row]
        cost = feasibility.allowed_error(problem, x) / feasibility.OPTIMALITY if lp.is_cost.any() else 0
        size = np.append(feasibility.row_scales(problem, x), cost)[lp.row]
        allowed = np.minimum(_OF_SIZE * size, _OF_MARGIN * needed + _ROUNDING * size)
        lack = needed - np.where(lp.is_cost, margin, slack)
        return np.where(needed > _ROUNDING * size, lack / np.maximum(allowed, 1e-300), 0)

    def _at_mixed_points(self, duals: Array, with_cost: bool) -> tuple[Problem, Array]:
        """The minimised LP with each end's data at its mixed point, and the multipliers of its rows."""
        lp, problem = self.lp, self.lp.minimised
        z = duals[: len(problem.b)] / lp.units.row * lp.units.objective
        moves = lp.mixed_moves(duals, with_cost)
        if not len(moves):
            return problem, z
        builder = Builder(problem)
        builder.amend(moves.scaled(lp.outward[moves.row])[~lp.is_cost[moves.row]].moved(lp.row))
        builder.add_costs(moves[lp.is_cost[moves.row]])
        return sharing_units(builder.build(), problem), z

    def _verdict(self, word: str, balls: Balls | None = None, proof: tuple[Problem, Array] | None = None) -> Answer:
        lp = self.lp
        if word == "kTimeLimit":
            return Answer("limit", "highs", message="The time ran out.")
        if word == "kInfeasible":
            if (ray := dual_ray(lp.highs)) is None:
                return Answer("failed")
            problem, z = self._at_mixed_points(ray, with_cost=False)
            if not certificates.proves_infeasible(problem, z):
                return Answer("failed")
            end = positions(lp.row, len(problem.b) + 1)[:-1]
            origin = np.where(end >= 0, np.append(lp.row[lp.target], 0)[end], np.arange(len(end)))
            tracked = replace(problem, constraints=replace(problem.constraints, origin=origin))
            return Answer("infeasible", "highs", conflict=shares(tracked, z))
        if word != "kOptimal":
            return Answer("failed")
        x = lp.point()[0]
        problem, z = proof or self._at_mixed_points(np.array(lp.highs.getSolution().row_dual), with_cost=True)
        if feasibility.worst_violation(lp.problem, x).amount > feasibility.FEASIBILITY or certificates.optimality_fault(
            problem, x, z
        ):
            return Answer("failed")
        objective = lp.problem.objective_value(x)
        if balls is not None and lp.is_cost.any():
            objective += lp.problem.sense * float(balls.support(lp.moves @ np.append(x, 1), lp.end)[lp.is_cost][0])
        return Answer("optimal", "highs", x, objective, noise=feasibility.objective_noise(problem, x))
