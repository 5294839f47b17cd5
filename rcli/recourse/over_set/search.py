"""Look for the point of the set that does one plan most harm: cheaply first, and then with a proof."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats
from formats.feasibility import FEASIBILITY, OPTIMALITY
from rcli.recourse.over_set.linear import Stopped, check_time
from rcli.recourse.over_set.polytope import Polytope
from rcli.recourse.over_set.proof import counterexample
from rcli.recourse.over_set.second_stage import SecondStage
from rcli.recourse.over_set.trials import Trial, Trials
from rcli.recourse.over_set.vertices import vertices
from rcli.solvers.engine import Engine

_RANDOM_STARTS = 16
_MOST_STEPS = 20  # of one climb


class Search:
    """`worst` is the worst point so far."""

    def __init__(self, stage: SecondStage, polytope: Polytope, engine: Engine) -> None:
        self._stage = stage
        self._polytope = polytope
        self.engine = engine
        self._trials = Trials(stage)
        self._seen: set[bytes] = set()
        self.worst = Trial(np.zeros(len(polytope)), -np.inf, -np.inf)

    def look(self, starts: list[Floats]) -> None:
        """Settle the rows that hold no recourse, and climb from these points and from some vertices."""
        polytope = self._polytope
        self._check_plan_rows()
        if self.worst.cost == np.inf:
            return
        up, down = self._stage.harmful_ways()
        rng = np.random.default_rng(len(starts))
        slopes = rng.uniform(-1.0 * down, 1.0 * up, (_RANDOM_STARTS, len(polytope)))
        for u in [*starts, *map(polytope.extreme, slopes)]:
            self._climb(u)

    def prove(self, enough: float = np.inf) -> float:
        """After `look`, a cost that the plan never exceeds. Infinite, once a point costs over `enough`."""
        if self.worst.cost == np.inf:
            return np.inf
        up, down = self._stage.harmful_ways()
        listed = vertices(self._polytope, up, down)
        if listed is None:
            return self._prove_by_milp(enough)
        for u in listed:
            check_time(self.engine)
            trial = self._trials.at(u)
            if trial.harm > self.worst.harm:
                self.worst = trial
                if trial.cost > enough or trial.cost == np.inf:
                    self._climb(u)
                    return np.inf
        return self.worst.cost

    def _prove_by_milp(self, enough: float) -> float:
        polytope = self._polytope
        if not polytope.is_cut:
            up, down = self._stage.harmful_ways()
            polytope = replace(polytope, rises=polytope.rises & up, falls=polytope.falls & down)
        margin = 0.0
        while self.worst.cost <= enough and self.worst.cost < np.inf:
            before = self.worst.cost
            u = counterexample(self._stage, polytope, before + margin, self.engine)
            if u is None:
                return before + margin
            self._climb(u)
            if self.worst.cost > before:
                continue
            if margin or not 0 < abs(before) < np.inf:
                raise Stopped("inaccurate", "The worst case can't be proven within the solver's tolerances.")
            margin = OPTIMALITY * abs(before)
        return np.inf

    def _climb(self, u: Floats) -> None:
        """Alternate between the recourse at u and the vertex that its duals make worst. The harm never falls."""
        for _ in range(_MOST_STEPS):
            key = (u + 0.0).tobytes()
            if key in self._seen:
                return
            self._seen.add(key)
            check_time(self.engine)
            trial = self._trials.at(u)
            self.worst = max(self.worst, trial, key=lambda each: each.harm)
            u = self._polytope.extreme(self._trials.slope(trial))

    def broken_plan_rows(self) -> list[tuple[int, Floats]]:
        """Each row without a recourse that some point breaks, with its worst point. Such a row is linear in u."""
        _, h, H = self._stage.plan_rows
        at_risk = np.flatnonzero(h - abs(H).sum(axis=1) < -FEASIBILITY).tolist()
        points = [self._polytope.extreme(-H[[k]].toarray()[0]) for k in at_risk]
        return [(k, u) for k, u in zip(at_risk, points, strict=True) if (h[k] + H[[k]] @ u)[0] < -FEASIBILITY]

    def _check_plan_rows(self) -> None:
        """One point may break many of them, which saves rounds."""
        _, h, H = self._stage.plan_rows
        broken = self.broken_plan_rows()
        if not broken:
            return
        together = self._polytope.extreme(-H[np.array([k for k, _ in broken])].sum(axis=0))
        for u in [together, *(u for _, u in broken)]:
            trial = Trial(u, np.inf, float(np.maximum(-h - H @ u, 0).sum()))
            self.worst = max(self.worst, trial, key=lambda each: each.harm)
