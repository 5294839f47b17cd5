"""The resolved uncertainty: D = D⁰ + Σ ΔD^j·z_j for each constraint, as arrays."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formats.arrays import Array, Table, Terms, positions, runs
from formats.problem import Problem
from rcli.sidecar.spec import Settings, Sidecar


@dataclass(eq=False)
class Directions(Table):
    """Terms that move together, sorted by direction. A direction lies within one constraint."""

    direction: Array
    row: Array
    col: Array
    value: Array

    @classmethod
    def none(cls) -> Directions:
        return cls(np.zeros(0, int), **vars(Terms.of()))

    def all_equal(self, values: Array) -> Array:
        """For each term, whether all the terms of its direction agree in `values`."""
        first, count = runs(self.direction)
        return np.repeat(np.minimum.reduceat(values, first) == np.maximum.reduceat(values, first), count)


@dataclass(eq=False)
class Targets(Table):
    """The constraints that have uncertain data, in the file's order, with the objective last."""

    constraint: Array  # in Uncertainty.problem
    names: Array
    objective: Array
    quadratic: Array  # a quadratic row whose factor is uncertain, which became a cone
    profile: Array  # its settings, in Uncertainty.profiles
    count: Array  # N, the number of directions
    general: Array  # some direction moves more than one entry
    custom_center: Array
    substituted: Array  # how many defined variables `expand` replaced
    bare: Array  # a cone over bare variables, whose only data are ones
    slope: Array  # what a quadratic row's linear part is multiplied by in its cone


@dataclass(frozen=True, eq=False)
class Selection:
    """What became of the selection, beyond the targets."""

    certain: Array  # names of constraints without uncertain data
    equalities: Array  # names of equalities that patterns passed over
    substitutions: tuple[Array, Array, Array]  # names of each cone, defined variable and equality that `expand` used


@dataclass(frozen=True, eq=False)
class Uncertainty:
    nominal: Problem
    sidecar: Sidecar
    # The nominal problem with every target as a linear row or a cone. A quadratic objective with an uncertain factor
    # is bounded by an extra last variable; any other uncertain objective is the constraint `objective_row`.
    problem: Problem
    objective_row: int | None
    targets: Targets
    profiles: list[Settings]  # as items give them, before the top level and overrides apply
    entries: Terms  # each term is a direction of its own
    general: Directions
    draw: Array  # for each general direction, the z that it follows; a shared source repeats them
    centers: Array  # V, by row
    selection: Selection
    warnings: tuple[str, ...]

    @cached_property
    def target_of_row(self) -> Array:
        return positions(self.targets.constraint, len(self.problem.constraints))[self.problem.row_owner]

    @cached_property
    def default_centers(self) -> Array:
        return default_centers(self.problem, self.targets.constraint)

    def shrunk(self, fraction: float) -> Uncertainty:
        """Every Δ scaled by a positive fraction."""
        general = replace(self.general, value=self.general.value * fraction)
        return replace(self, entries=self.entries.scaled(fraction), general=general)


def default_centers(problem: Problem, index: Array) -> Array:
    centers = np.ones(len(problem.b))
    for cone, _, rows in problem.cone_groups(index):
        centers[rows] = cone.center
    return centers
