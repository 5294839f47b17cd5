"""The protection of each target."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table
from rcli.methods import every_form
from rcli.sets.ball import Balls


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

    @property
    def balls(self) -> Balls:
        return Balls(self.order, self.radius, self.box)

    @property
    def bounded(self) -> Array:
        return self.distribution == "bounded"

    @property
    def method(self) -> Array:
        """The one asked for, unless the paper's form stands in."""
        stands_in = np.array([form.method == "paper" for form in every_form()])[self.form]
        return np.where(stands_in, "paper", self.asked_method)

    @property
    def joint_bound(self) -> float | None:
        return None if np.isnan(self.bound).any() else min(math.fsum(self.bound.tolist()), 1.0)
