"""Carry out a plan under free recourse: decide the variables that wait, as their errors become known."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from formats.arrays import Flags, Floats, Indices, mask
from rcli.model.moving import MovingProblem
from rcli.recourse.elastic import solve_the_rest
from rcli.recourse.extensive_form import ExtensiveForm
from rcli.recourse.model import RecourseModel
from rcli.recourse.reoptimize import Outcomes, Reoptimizer, Status, batches, uncertain_constraints
from rcli.runtime.progress import counted
from rcli.solvers.engine import Engine

_SAME_ERROR = 1e-9  # of an error's size; an observation this near to a scenario is that scenario
_TIE = 1e-9  # the share of the aim that a better mean may give up
_MOST_FUTURES = 100  # the most scenarios that a decision looks ahead to, when many samples are played
_SAMPLE_NONZEROS = 20_000_000  # by default, in all the samples together
_QUICK_SAMPLES = (100, 10_000)
_SLOW_SAMPLES = 200


def usual_samples(moving: MovingProblem, is_quick: bool) -> int:
    """As many as take a few seconds."""
    if not is_quick:
        return _SLOW_SAMPLES
    return int(np.clip(_SAMPLE_NONZEROS // (moving.nominal.A.nnz + 1), *_QUICK_SAMPLES))


class Policy:
    """`x` holds the variables that don't wait.

    A variable that sees every error is optimised for those errors. An earlier one has the value of its node in the
    tree of scenarios. Off the tree, it is optimised over the scenarios' futures, with the past as it was observed.
    """

    def __init__(self, recourse: RecourseModel, x: Floats, engine: Engine) -> None:
        self._recourse = recourse
        self._x = x
        self._engine = engine
        self._early_groups = recourse.information_sets.early_groups
        self._is_last = recourse.information_sets.in_last_stage
        self._last_stage = Reoptimizer(recourse.moving, self._is_last, engine)

    @property
    def is_quick(self) -> bool:
        return self._last_stage.is_quick and not len(self._early_groups)

    @property
    def usual_samples(self) -> int:
        return usual_samples(self._recourse.moving, self.is_quick)

    def play(self, errors: Floats) -> Outcomes:
        """For one batch of samples."""
        if not len(self._early_groups):
            return self._last_stage.solve(self._x, errors)
        everything = np.ones(errors.shape[1], bool)
        points = np.array([self._early_decisions(each, everything, _MOST_FUTURES)[0] for each in errors])
        return self._finished(points, errors)

    def play_all(self, errors: Floats, work: str) -> Outcomes:
        """For any number of samples, without their points. `work` is what the progress calls it."""
        parts = list(batches(self._recourse.moving, len(errors)))
        return Outcomes.join([self.play(errors[part]).without_points() for part in counted(work, parts)])

    def in_scenarios(self) -> Outcomes:
        """Scenarios outside the tail don't steer their own recourse in the optimum, so each is solved again."""
        assert self._recourse.scenarios is not None
        errors = self._recourse.scenarios.errors
        if not len(self._early_groups):
            return self.play_all(errors, "Solving each scenario")
        parts = batches(self._recourse.moving, len(errors))
        return Outcomes.join([self._finished(self._tree[part], errors[part]).without_points() for part in parts])

    def decide(self, errors: Floats, known: Flags) -> tuple[Floats, Flags, Outcomes | None]:
        """A point, which variables are decided, and the outcome if all are. NaN stands for a solver's failure."""
        point, decided = self._early_decisions(errors, known, None)
        if not known.all():
            return point, decided, None
        outcome = self._finished(point[None], errors[None])
        is_solved = outcome.status[0] in (Status.MET, Status.SHORT)
        return np.where(self._is_last & ~is_solved, np.nan, outcome.points[0]), decided | self._is_last, outcome

    def _finished(self, points: Floats, errors: Floats) -> Outcomes:
        """With the last stage solved. A point that holds NaN is one for which a solver failed."""
        failed = np.isnan(points.sum(axis=1))
        outcomes = self._last_stage.solve(np.nan_to_num(points), errors)
        return outcomes.unsolved_at(failed)

    def _early_decisions(self, errors: Floats, known: Flags, most_futures: int | None) -> tuple[Floats, Flags]:
        recourse = self._recourse
        point = self._x.copy()
        decided = ~recourse.waits
        past = np.zeros(len(errors), bool)
        is_on_tree = True
        for group in self._early_groups:
            seen = recourse.information_sets.seen[group]
            if not known[seen].all() or np.isnan(point).any():
                continue
            members = recourse.information_sets.group == group
            alike = self._scenarios_with(errors, mask(seen, len(errors)))
            is_on_tree = is_on_tree and len(alike) > 0
            futures = self._scenarios_with(errors, past)
            past[seen] = True
            if is_on_tree:
                point[members] = self._tree[alike[0], members]
            else:
                form = self._looking_ahead(errors, past, futures, most_futures)
                point[members] = self._best_points(form, decided, point)[0, members]
            decided = decided | members
        return point, decided

    def _scenarios_with(self, errors: Floats, chosen: Flags) -> Indices:
        """Those that agree with the chosen errors."""
        assert self._recourse.scenarios is not None
        rows = self._recourse.scenarios.errors[:, chosen]
        return np.flatnonzero((np.abs(rows - errors[chosen]) <= _SAME_ERROR * np.abs(rows).max(axis=0)).all(axis=1))

    def _looking_ahead(self, errors: Floats, past: Flags, futures: Indices, most: int | None) -> ExtensiveForm:
        """Over these scenarios, or over all if there is none, with the past errors as they were observed."""
        scenarios = self._recourse.scenarios
        assert scenarios is not None
        futures = futures if len(futures) else np.arange(len(scenarios))
        if most is not None and len(futures) > most:
            futures = futures[np.linspace(0, len(futures) - 1, most).astype(int)]
        chosen = scenarios[futures].reweighted()
        chosen.errors[:, past] = errors[past]
        return self._recourse.extensive_form(chosen)

    @cached_property
    def _tree(self) -> Floats:
        """By scenario, the user's variables."""
        return self._best_points(self._recourse.whole, ~self._recourse.waits, self._x)

    def _best_points(self, form: ExtensiveForm, decided: Flags, point: Floats) -> Floats:
        """By scenario. The decided variables keep their values, and ties are broken by the mean."""
        columns = form.columns()
        problem = form.problem
        free = ~mask(columns[:, decided], problem.n)
        x = np.zeros(problem.n)
        x[columns[:, decided]] = point[decided]
        uncertain = form.marking(uncertain_constraints(self._recourse.moving))
        answer, widened = solve_the_rest(problem, free, x, uncertain, self._engine)
        has_ties = self._recourse.aim.risk_weight or not form.scenarios.weights.all()
        if has_ties and answer.objective is not None and not widened:
            level = answer.objective + problem.sense * (_TIE * abs(answer.objective) + answer.noise)
            better = solve_the_rest(form.among_optima(level), free, x, np.append(uncertain, False), self._engine)
            answer = better.answer if better.answer.status == "optimal" and not better.widened else answer
        if answer.x is None or not (widened or answer.status == "optimal"):
            return np.full(columns.shape, np.nan)
        return answer.x[columns]
