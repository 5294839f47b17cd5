"""Robust LPs by cutting planes: solve the nominal LP, and add the worst case of each row that breaks.

The cuts' multipliers mix their points into one for each row. That gives an LP of the nominal shape which every safe x
satisfies, and the usual check of optimality or infeasibility is made on it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, positions, sums
from formats.builder import Builder
from formats.problem import Problem
from rcli.rewrites.conic import ConicModel
from rcli.sets.ball import Balls
from rcli.solvers import check, proofs
from rcli.solvers.answer import Answer
from rcli.solvers.highs import dual_ray
from rcli.solvers.judge import shares
from rcli.solvers.units import sharing_units
from rcli.tuning.margin_lp import MarginLP

_ROUNDS = 80
_WHOLE_CUTS = 3  # An end that breaks more often than this is split.
_OF_SIZE, _OF_MARGIN, _ROUNDING = 1e-7, 1e-4, 1e-10  # what a row may lack


class RowCuts:
    """It keeps its basis and its cuts from one size of the sets to the next. What fails the check is `failed`."""

    def __init__(self, model: ConicModel, deadline: float) -> None:
        self.lp = MarginLP(model)
        self.nominal = self._verdict(self.lp.run(deadline))
        if self.nominal.status == "failed" and self.lp.highs.getModelStatus().name == "kOptimal":
            self.lp.tighten()
            self.nominal = self._verdict(self.lp.run(deadline))

    def solve(self, balls: Balls, deadline: float) -> Answer:
        """When the time runs out, its `bound` is the last relaxation's optimum."""
        lp = self.lp
        if self.nominal.status != "optimal" or not len(balls):
            return replace(self.nominal)
        balls = balls[lp.target]
        lp.resize(balls)
        word, bound = lp.run(deadline), None
        breaks, failures, idle_rounds = np.zeros(len(balls), int), 0, 0
        for number in range(_ROUNDS):
            if word == "kOptimal":
                x, values = lp.point()
                slope, margin = lp.moves @ np.append(x, 1), lp.margins(values)
                u = balls.extreme(slope, lp.end)
                needed = sums(lp.end, slope * u, len(balls))
                lack, cost = self._lack(x, margin, needed), lp.problem.objective_value(x)
                bound = cost + lp.problem.sense * float(margin[lp.is_cost].sum())
                if lack.max() > 1:
                    # Where the last cuts moved nothing, only the solver's tolerance lets a row break.
                    idle_rounds = idle_rounds + 1 if number and not lp.highs.getInfo().simplex_iteration_count else 0
                    if idle_rounds > 2:
                        break
                    if idle_rounds:
                        lp.tighten()
                    broken = (lack > 0.1) & (needed > margin)
                    breaks += broken
                    self._cut(broken, breaks > _WHOLE_CUTS, u, slope, needed, values)
                    word = lp.run(deadline)
                    continue
            answer = self._verdict(word)
            if answer.status == "optimal":
                return replace(answer, objective=cost + lp.problem.sense * float(needed[lp.is_cost].sum()))
            failures += 1
            if answer.status != "failed" or failures > 1:
                return replace(answer, bound=bound)
            lp.tighten()
            lp.highs.setBasis(lp.highs.getBasis())  # factors it afresh
            word = lp.run(deadline)
        return Answer("failed", bound=bound)

    def _cut(self, broken: Array, hard: Array, u: Array, slope: Array, needed: Array, values: Array) -> None:
        lp = self.lp
        lp.split(np.flatnonzero(broken & hard & (lp.level < 0)), needed)
        lp.cut(np.flatnonzero(broken & (lp.level < 0)), u, needed)
        lp.cut_parts(np.flatnonzero(broken & (lp.level >= 0)), u, slope, needed, values)

    def _lack(self, x: Array, margin: Array, needed: Array) -> Array:
        """What each end lacks of the margin that it needs, in multiples of what is allowed."""
        lp, problem = self.lp, self.lp.problem
        slack = -lp.outward * np.append(problem.row_values(x), 0)[lp.row]
        cost = check.allowed_error(problem, x) / check.OPTIMALITY if lp.is_cost.any() else 0
        size = np.append(check.row_scales(problem, x), cost)[lp.row]
        allowed = np.minimum(_OF_SIZE * size, _OF_MARGIN * needed + _ROUNDING * size)
        lack = needed - np.where(lp.is_cost, margin, slack)
        return np.where(needed > _ROUNDING * size, lack / np.maximum(allowed, 1e-300), 0)

    def _at_mixed_points(self, duals: Array, with_cost: bool) -> tuple[Problem, Array]:
        """The minimised LP with each end's data at its mixed point, and the multipliers of its rows."""
        lp, problem = self.lp, self.lp.minimised
        z, moves = duals[: len(problem.b)] / lp.units.row * lp.units.objective, lp.mixed_moves(duals, with_cost)
        if not len(moves):
            return problem, z
        builder = Builder(problem)
        builder.amend(moves.scaled(lp.outward[moves.row])[~lp.is_cost[moves.row]].moved(lp.row))
        builder.add_costs(moves[lp.is_cost[moves.row]])
        return sharing_units(builder.build(), problem), z

    def _verdict(self, word: str) -> Answer:
        lp = self.lp
        if word == "kTimeLimit":
            return Answer("limit", "highs", message="The time ran out.")
        if word == "kInfeasible":
            if (ray := dual_ray(lp.highs)) is None:
                return Answer("failed")
            problem, z = self._at_mixed_points(ray, with_cost=False)
            if not proofs.proves_infeasible(problem, z):
                return Answer("failed")
            end = positions(lp.row, len(problem.b) + 1)[:-1]
            origin = np.where(end >= 0, np.append(lp.row[lp.target], 0)[end], np.arange(len(end)))
            tracked = replace(problem, constraints=replace(problem.constraints, origin=origin))
            return Answer("infeasible", "highs", conflict=shares(tracked, z))
        if word != "kOptimal":
            return Answer("failed")
        x = lp.point()[0]
        problem, z = self._at_mixed_points(np.array(lp.highs.getSolution().row_dual), with_cost=True)
        if check.worst_violation(lp.problem, x).amount > check.FEASIBILITY or proofs.optimality_fault(problem, x, z):
            return Answer("failed")
        return Answer("optimal", "highs", x, lp.problem.objective_value(x), noise=check.objective_noise(problem, x))
