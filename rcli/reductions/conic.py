"""The paper's model: A(x, D⁰) + Σ z_j·A(x, ΔD^j) ∈ K for each target."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formats.arrays import Array, Table, Terms, owners, positions, runs
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten
from rcli.model.uncertain import Uncertainty


@dataclass(eq=False)
class Directions(Table):
    """The terms of A(x, ΔD^j), sorted by direction. A direction is what one error does to one constraint."""

    direction: Array
    row: Array
    col: Array
    value: Array

    @classmethod
    def of(cls, target: Array, error: Array, terms: Terms) -> tuple[Directions, Array]:
        """From distinct terms in any order. Also gives the z of each direction."""
        key = target * (int(error.max(initial=0)) + 1) + error
        order = np.argsort(key, kind="stable")
        first, length = runs(key[order])
        return cls(owners(length), terms.row[order], terms.col[order], terms.value[order]), error[order[first]]

    def all_equal(self, values: Array) -> Array:
        """For each term, whether all the terms of its direction agree in `values`."""
        first, count = runs(self.direction)
        return np.repeat(np.minimum.reduceat(values, first) == np.maximum.reduceat(values, first), count)


@dataclass(frozen=True, eq=False)
class ConicModel:
    uncertainty: Uncertainty
    rewritten: Rewritten
    constraint: Array  # for each target
    # A linear objective is this constraint, which the counterpart turns back. A variable bounds a quadratic one.
    objective_row: int | None
    entries: Terms  # each term is a direction of its own
    general: Directions
    remaining_error: Array | None  # `entry_error`, once that is no longer 0, 1, 2, ...
    general_error: Array  # the z of each general direction
    twin: Array  # for each target, an earlier one whose directions are the same but for their sign; or else itself
    centers: Array  # V, by row
    custom_center: Array  # for each target, whether its V isn't the default

    @property
    def problem(self) -> Problem:
        return self.rewritten.problem

    @property
    def entry_error(self) -> Array:
        """The z of each entry."""
        return np.arange(len(self.entries)) if self.remaining_error is None else self.remaining_error

    @cached_property
    def target_of_row(self) -> Array:
        return positions(self.constraint, len(self.problem.constraints))[self.problem.row_owner]

    @cached_property
    def direction_count(self) -> Array:
        """N, for each target."""
        rows = (self.entries.row, self.general.row[runs(self.general.direction)[0]])
        first, second = (np.bincount(self.target_of_row[part], minlength=len(self.constraint)) for part in rows)
        return first + second

    def directions_of(self, chosen: Array) -> tuple[Terms, Directions]:
        """The entries and the general directions of the targets that `chosen` marks."""
        if chosen.all():
            return self.entries, self.general
        by_row = chosen[self.target_of_row]
        return self.entries[by_row[self.entries.row]], self.general[by_row[self.general.row]]

    def on(self, problem: Problem) -> ConicModel:
        """The same targets in a problem that has more variables and rows at its end."""
        centers = np.pad(self.centers, (0, len(problem.b) - len(self.centers)), constant_values=1)
        return replace(self, rewritten=replace(self.rewritten, problem=problem), centers=centers)

    def shrunk(self, fraction: float) -> ConicModel:
        """Every Δ scaled by a positive fraction."""
        return self.scaled(np.full(len(self.constraint), fraction))

    def scaled(self, factor: Array) -> ConicModel:
        """Each target's Δ scaled by its own positive factor."""
        by_row = factor[self.target_of_row]
        general = replace(self.general, value=self.general.value * by_row[self.general.row])
        twin = np.where(factor == factor[self.twin], self.twin, np.arange(len(factor)))
        return replace(self, entries=self.entries.scaled(by_row[self.entries.row]), general=general, twin=twin)
