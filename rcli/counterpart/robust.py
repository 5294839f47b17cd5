"""The robust counterpart of an uncertain model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from formats.arrays import Floats
from formats.problem import Problem
from rcli.counterpart.build import Built, build
from rcli.counterpart.centers import with_centers
from rcli.counterpart.methods.traits import Traits
from rcli.counterpart.protection import Protection
from rcli.counterpart.sizing import protect
from rcli.model.uncertain import UncertainModel
from rcli.reductions.base import Reduction
from rcli.reductions.chain import AFTER_SIZING, BEFORE_SIZING, Reduced, accepted, reduce
from rcli.reductions.conic import ConicModel
from rcli.reductions.start import conic_model_of
from rcli.resolve.resolve import Resolved
from rcli.resolve.stages.doubts import noted_in_refusals

R = TypeVar("R", bound=Reduction)


def counterpart_of(resolved: Resolved) -> RobustCounterpart:
    model = resolved.model
    with noted_in_refusals(resolved.stage_doubts):
        reduced = reduce(conic_model_of(model), accepted(BEFORE_SIZING, model))
    reduced = replace(reduced, conic=with_centers(reduced.conic, model, resolved.options))
    return with_sized_sets(resolved, reduced)


def with_sized_sets(resolved: Resolved, reduced: Reduced) -> RobustCounterpart:
    """`reduced` may come from a model that differs only in the sizes of its sets."""
    model = resolved.model
    after_sizing = tuple(accepted(AFTER_SIZING, model))
    exact = np.zeros(len(model.targets), bool)
    for reduction in (*(step.reduction for step in reduced.steps), *after_sizing):
        exact |= reduction.protects_exactly()
    protection, traits = protect(model, reduced.conic, resolved.options, exact)
    for step in reduced.steps:
        step.reduction.check_sizes(protection.balls)
    return RobustCounterpart(resolved, reduced, after_sizing, protection, traits)


@dataclass(frozen=True, eq=False)
class RobustCounterpart:
    """It never changes. Its `problem` is built when first asked for, since some ways to the optimum don't need it.

    Four problems are alive here, each derived from the one before:

        model.problem      the user's own
        model.row_form     with the uncertain bounds and objective as rows
        conic.problem      with quadratics as cones, and the slopes of rules as variables
        problem            with the margins: the counterpart itself
    """

    resolved: Resolved
    reduced: Reduced
    after_sizing: tuple[Reduction, ...]
    protection: Protection
    traits: Traits

    @property
    def model(self) -> UncertainModel:
        return self.resolved.model

    @property
    def conic(self) -> ConicModel:
        return self.reduced.conic

    @property
    def reductions(self) -> list[Reduction]:
        """All that run, in order."""
        return [*(step.reduction for step in self.reduced.steps), *self.after_sizing]

    def reduction(self, kind: type[R]) -> R | None:
        return next((each for each in self.reductions if isinstance(each, kind)), None)

    @cached_property
    def built(self) -> Built:
        return build(self.conic, self.after_sizing, self.protection, self.protection.protected)

    @property
    def problem(self) -> Problem:
        return self.built.problem

    def resized(self, factor: Floats) -> RobustCounterpart:
        """Another, with each set's radius times its factor."""
        return replace(self, protection=self.protection.resized(factor))

    def sized_anew(self, conic: ConicModel) -> RobustCounterpart:
        """Another, for the same model with other centers or scaled directions. Its sets are sized afresh."""
        return with_sized_sets(self.resolved, replace(self.reduced, conic=conic))
