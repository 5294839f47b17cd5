"""The protection of each target."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from formats.arrays import Array, Table, maxima
from rcli.choices import BOUNDED
from rcli.counterpart.methods import every_form
from rcli.model.sets.ball import Balls


@dataclass(eq=False)
class Protection(Table):
    """One row for each target. NaN stands for a number that doesn't apply."""

    cone: Array
    alpha: Array
    norm: Array
    omega: Array
    gamma: Array
    p: Array
    order: Array  # with `radius` and `box`, the set as a ball
    radius: Array
    box: Array
    epsilon: Array
    distribution: Array
    asked_method: Array
    form: Array  # the one that serves it, in `every_form()`
    bound: Array
    bound_source: Array
    paper_bound: Array
    event: Array  # Targets with the same number share one bound, for all of them together; -1 for a bound of its own.

    @property
    def balls(self) -> Balls:
        return Balls(self.order, self.radius, self.box)

    @property
    def bounded(self) -> Array:
        return np.isin(self.distribution, BOUNDED)

    @property
    def method(self) -> Array:
        """The one asked for, unless the paper's form or an exact one stands in."""
        own = np.array([form.method for form in every_form()])[self.form]
        return np.where(np.isin(own, ("paper", "exact")), own, self.asked_method)

    @property
    def joint_bound(self) -> float | None:
        if np.isnan(self.bound).any():
            return None
        shared = maxima(self.event[self.event >= 0], self.bound[self.event >= 0], self.event.max(initial=-1) + 1)
        return min(math.fsum([*self.bound[self.event < 0].tolist(), *shared.tolist()]), 1.0)

    def resized(self, factor: Array) -> Protection:
        """Each set's radius times its factor. The bounds are then the caller's to replace."""
        by_gamma = ~np.isnan(self.gamma)
        omega = np.where(by_gamma, self.omega, self.omega * factor)
        return replace(self, omega=omega, gamma=self.gamma * factor, radius=self.radius * factor)
