"""Robust LPs by cutting planes: solve the nominal LP, and add the worst case of each row that breaks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats import feasibility
from formats.arrays import Flags, Floats, sums
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.solvers.answer import Answer
from rcli.solving.cutting_planes.check import checked_answer, optimality_proof
from rcli.solving.cutting_planes.margin_lp import MarginLP

_STAGES = 8
_ROUNDS = 8  # of cuts in each stage

# An end may lack this share of its row's size, and this share of its margin plus the rounding of that size.
_OF_SIZE = 1e-7
_OF_MARGIN = 1e-4
_ROUNDING = 1e-10

_WORTH_A_CUT = 0.3  # the share of what it may lack, from which an end is cut
_SHARE_OF_WORST = 0.03  # An end that lacks less than this share of the worst waits, as the point has yet to move far.
_WHOLE_CUTS = 3  # An end that breaks more often than this is split.
_GROWTH = 2  # Ends are split only once all that break have no more parts than this for each row of the problem.

_MANY = 50  # Wider sets are tried if more ends than this still break after a stage.
_OF_THE_GAP = 0.5  # the share of the allowed gap that wider sets may cost
_MOST_WIDENING = 0.1
_LEAST_WIDENING = 10 * _OF_MARGIN  # Less would be lost in what an end may lack anyway.
_TINY = 1e-300  # keeps a divisor above zero


class RowCuts:
    """It keeps its basis and its cuts from one size of the sets to the next. What fails the check is `failed`."""

    def __init__(self, model: ConicModel, deadline: float) -> None:
        self.lp = MarginLP(model)
        self.breaks = np.zeros(len(self.lp.row), int)  # how often each end has been cut
        self.bound: float | None = None
        status = self.lp.run(deadline)
        self.nominal = checked_answer(self.lp, status)
        if self.nominal.status == "failed" and status == "kOptimal":
            self.lp.tighten()
            self.nominal = checked_answer(self.lp, self.lp.run(deadline))

    def solve(self, balls: Balls, deadline: float) -> Answer:
        """The robust optimum on these sets, one for each target.

        When it fails or the time runs out, the answer's `bound` is the last relaxation's optimum.
        """
        lp = self.lp
        if self.nominal.status != "optimal" or not len(balls):
            return replace(self.nominal)
        balls = balls[lp.target]
        self.bound = None
        failed_before = False
        for _ in range(_STAGES):
            status, still_broken = self._stage(balls, 1.0, deadline)
            if not still_broken:
                answer = checked_answer(lp, status, balls)
                if answer.status != "failed" or failed_before:
                    return replace(answer, bound=self.bound)
                failed_before = True
                lp.tighten()
                lp.highs.setBasis(lp.highs.getBasis())  # factors it afresh
            elif still_broken > _MANY:
                answer = self._with_wider_sets(balls, deadline)
                if answer.status == "optimal":
                    return answer
        return Answer("failed", bound=self.bound)

    def _with_wider_sets(self, balls: Balls, deadline: float) -> Answer:
        """Cut on slightly wider sets, since many rows that each lack a trifle never settle.

        That gives a safe point, and the multipliers from before show whether it is near enough to the optimum.
        """
        assert self.bound is not None and self.nominal.objective is not None
        lp = self.lp
        lp.tighten()
        if lp.run(deadline) != "kOptimal":
            return Answer("failed")
        proof = optimality_proof(lp)
        # The price of robustness grows about in proportion to the sets.
        price = abs(self.bound - self.nominal.objective)
        affordable = _OF_THE_GAP * feasibility.OPTIMALITY * abs(self.bound)
        widening = min(affordable / max(price, _TINY), _MOST_WIDENING)
        if widening <= _LEAST_WIDENING:
            return Answer("failed")
        for _ in range(_STAGES):
            status, still_broken = self._stage(balls, 1 + widening, deadline)
            if status != "kOptimal":
                break
            if not still_broken:
                return checked_answer(lp, status, balls, proof)
        return Answer("failed")

    def _stage(self, balls: Balls, factor: float, deadline: float) -> tuple[str, int]:
        """Some rounds of cuts on `factor` times the sets.

        Returns HiGHS's last status, and how many ends still break on the sets themselves.
        """
        lp = self.lp
        true_size = factor == 1
        lp.resize(replace(balls, radius=factor * balls.radius, box=factor * balls.box))
        for number in range(_ROUNDS + 1):
            status = lp.run(deadline)
            if status != "kOptimal":
                return status, 0
            x, columns = lp.point()
            s = lp.slopes(x)
            u = balls.extreme(s, lp.end)
            needed = sums(lp.end, s * u, len(balls))
            margin = lp.margins(columns)
            shortfall = self._shortfall(x, margin, needed)
            if true_size:
                self.bound = lp.problem.objective_value(x) + lp.problem.sense * float(margin[lp.is_cost].sum())
            if shortfall.max() <= 1 or number == _ROUNDS:
                break

            pivots = lp.highs.getInfo().simplex_iteration_count
            if number > 0 and not pivots:  # Only its tolerance lets a row break.
                lp.tighten()
            if number % 2 == 1 and true_size:
                lp.drop_slack_cuts()
            broken = (shortfall > max(_WORTH_A_CUT, _SHARE_OF_WORST * shortfall.max())) & (needed > margin)
            self.breaks += broken
            if true_size:
                self._split_stubborn_ends(broken, shortfall, needed)
            is_split = lp.tau >= 0
            lp.cut(np.flatnonzero(broken & ~is_split), factor * u, needed)
            lp.cut_parts(np.flatnonzero(broken & is_split), factor * u, s, needed, columns)
        return status, int((shortfall > 1).sum())

    def _split_stubborn_ends(self, broken: Flags, shortfall: Floats, needed: Floats) -> None:
        lp = self.lp
        whole = lp.tau < 0
        parts = lp.direction_count[(shortfall > 1) & whole].sum()
        if parts <= _GROWTH * len(lp.problem.b):
            lp.split(np.flatnonzero(broken & whole & (self.breaks > _WHOLE_CUTS)), needed)

    def _shortfall(self, x: Floats, margin: Floats, needed: Floats) -> Floats:
        """What each end lacks of the margin that it needs, in multiples of what it may lack."""
        lp = self.lp
        problem = lp.problem
        slack = -lp.outward * np.append(problem.row_values(x), 0)[lp.row]
        objective_size = feasibility.allowed_error(problem, x) / feasibility.OPTIMALITY if lp.is_cost.any() else 0
        size = np.append(feasibility.row_scales(problem, x), objective_size)[lp.row]
        allowed = np.minimum(_OF_SIZE * size, _OF_MARGIN * needed + _ROUNDING * size)
        lacking = needed - np.where(lp.is_cost, margin, slack)
        return np.where(needed > _ROUNDING * size, lacking / np.maximum(allowed, _TINY), 0)
