"""The protection of each target: its set at its final size, its form, and its bound."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Array, Flags, Floats, Indices, Table, maxima
from rcli.choices import BOUNDED, SCENARIOS
from rcli.counterpart.methods import every_form
from rcli.model.sets.ball import Balls

NO_FORM = -1  # A reduction protects the target exactly, by itself.


@dataclass(eq=False)
class Protection(Table):
    """One row for each target. NaN stands for a number that doesn't apply."""

    cone: Array  # this and the other `Array`s hold words
    alpha: Floats
    norm: Array
    omega: Floats
    gamma: Floats
    p: Floats
    order: Floats  # with `radius` and `box`, the set as a ball; scenarios have none, and so the radius 0
    radius: Floats
    box: Floats
    epsilon: Floats
    distribution: Array
    on_a_box: Flags  # for a cone: its set is a box, also after `limits`
    asked_method: Array
    form: Indices  # its place in `every_form()`, or NO_FORM
    bound: Floats
    bound_source: Array
    paper_bound: Floats
    shared_bound: Indices  # Targets with one number have one bound for all of them together; -1 for a bound of its own.

    @property
    def balls(self) -> Balls:
        return Balls(self.order, self.radius, self.box)

    @property
    def scenarios(self) -> Flags:
        return self.norm == SCENARIOS

    @property
    def protected(self) -> Flags:
        """All but the targets whose ball is a point. An equality is kept for all errors, whatever its set."""
        return (self.radius > 0) | (self.form == NO_FORM)

    @property
    def bounded(self) -> Flags:
        return np.isin(self.distribution, BOUNDED)

    @property
    def method(self) -> Array:
        """The one asked for, unless the paper's form or an exact one stands in."""
        of_form = np.array([*(form.method for form in every_form()), "exact"])[self.form]
        return np.where(np.isin(of_form, ("paper", "exact")), of_form, self.asked_method)

    @property
    def joint_bound(self) -> float | None:
        if np.isnan(self.bound).any():
            return None
        shares = self.shared_bound >= 0
        of_events = maxima(self.shared_bound[shares], self.bound[shares], self.shared_bound.max(initial=-1) + 1)
        return min(math.fsum([*self.bound[~shares].tolist(), *of_events.tolist()]), 1.0)

    def resized(self, factor: Floats) -> Protection:
        """Each set's radius times its factor. The bounds are then the caller's to replace."""
        by_gamma = ~np.isnan(self.gamma)
        omega = np.where(by_gamma, self.omega, self.omega * factor)
        return replace(self, omega=omega, gamma=self.gamma * factor, radius=self.radius * factor)
