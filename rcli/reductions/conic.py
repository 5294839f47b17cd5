"""The paper's model: A(x, D⁰) + Σ z_j·A(x, ΔD^j) ∈ K for each target."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from formats.arrays import Array, Flags, Floats, Indices, Table, Terms, owners, positions, run_starts, runs
from formats.problem import Problem
from rcli.model.limits import TargetLimits
from rcli.model.sets.ball import Balls


@dataclass(eq=False)
class Directions(Table):
    """The terms of A(x, ΔD^j), sorted by direction. A direction is what one error does to one constraint."""

    direction: Indices
    row: Indices
    col: Indices
    value: Floats

    @classmethod
    def of(cls, target: Indices, error: Indices, terms: Terms) -> tuple[Directions, Indices]:
        """From distinct terms in any order, each with its target and its z. Also gives the z of each direction."""
        key = target * (int(error.max(initial=0)) + 1) + error  # The pair is packed into one key.
        order = np.argsort(key, kind="stable")
        first, length = runs(key[order])
        return cls(owners(length), terms.row[order], terms.col[order], terms.value[order]), error[order[first]]

    @property
    def terms(self) -> Terms:
        return Terms(self.row, self.col, self.value)

    @property
    def leading(self) -> Flags:
        """Which terms are the first of their directions."""
        return run_starts(self.direction)

    def all_equal(self, values: Array) -> Flags:
        """For each term, whether all the terms of its direction agree in `values`."""
        if self.leading.all():
            return np.ones(len(self), bool)
        first, count = runs(self.direction)
        return np.repeat(np.minimum.reduceat(values, first) == np.maximum.reduceat(values, first), count)


@dataclass(frozen=True, eq=False)
class ConicModel:
    """Rows and cones with directions. Its first targets are the user's, in their order."""

    problem: Problem
    objective_row: int | None  # the constraint that stands for the objective, until the counterpart is built
    entries: Terms  # by row; each term is a direction of its own
    general: Directions
    entry_numbers: Indices | None  # `entry_error`, unless that is 0, 1, 2, ...
    general_error: Indices  # the z of each general direction
    centers: Floats  # V, by row

    # For each target:
    constraint: Indices
    source: Indices  # the user's target that it serves, whose set and form it has
    twin: Indices  # an earlier one whose directions are the same but for their sign; or else itself
    custom_center: Flags  # its V isn't the default
    needs_margin: Flags  # it is still to be protected
    takes_limits: Flags  # its form can use a set that limits cut

    balls: Balls | None = None  # the set of each `source`, once it has its size
    limits: TargetLimits | None = None  # by `source`, for the forms that cut their sets themselves

    @property
    def entry_error(self) -> Indices:
        """The z of each entry."""
        return np.arange(len(self.entries)) if self.entry_numbers is None else self.entry_numbers

    @cached_property
    def target_of_row(self) -> Indices:
        return positions(self.constraint, len(self.problem.constraints))[self.problem.row_owner]

    @cached_property
    def direction_count(self) -> Indices:
        """N, for each target."""
        count = len(self.constraint)
        leading = self.general.leading
        general_rows = self.general.row if leading.all() else self.general.row[leading]
        of_entries = np.bincount(self.target_of_row[self.entries.row], minlength=count)
        return of_entries + np.bincount(self.target_of_row[general_rows], minlength=count)

    def directions_of(self, chosen: Flags) -> tuple[Terms, Directions]:
        """The entries and the general directions of the chosen targets."""
        if chosen.all():
            return self.entries, self.general
        by_row = chosen[self.target_of_row]
        return self.entries[by_row[self.entries.row]], self.general[by_row[self.general.row]]

    def moves_of(self, chosen: Flags) -> tuple[Terms, Indices]:
        """All the terms of the chosen targets' directions, and the z of each."""
        entries, general = self.directions_of(chosen)
        of_entries = self.entry_error[chosen[self.target_of_row[self.entries.row]]]
        return Terms.join([entries, general.terms]), np.append(of_entries, self.general_error[general.direction])

    def with_directions(self, general: Directions, error: Indices) -> ConicModel:
        """With these general directions too. `error` is the z of each."""
        numbered = replace(general, direction=general.direction + len(self.general_error))
        return replace(
            self, general=Directions.join([self.general, numbered]), general_error=np.append(self.general_error, error)
        )

    def without_directions(self, chosen: Flags) -> ConicModel:
        entries, general = self.directions_of(~chosen)
        numbers = self.entry_error[~chosen[self.target_of_row[self.entries.row]]]
        return replace(self, entries=entries, entry_numbers=numbers, general=general)

    def extended_to(self, problem: Problem) -> ConicModel:
        """The same targets in a problem that has more variables and rows at its end."""
        centers = np.pad(self.centers, (0, len(problem.b) - len(self.centers)), constant_values=1)
        return replace(self, problem=problem, centers=centers)

    def settled(self, chosen: Flags) -> ConicModel:
        """The same, where these targets need no margin any more."""
        return replace(self, needs_margin=self.needs_margin & ~chosen)

    def shrunk(self, fraction: float) -> ConicModel:
        """Every Δ scaled by a positive fraction."""
        return self.scaled(np.full(len(self.constraint), fraction))

    def scaled(self, factor: Floats) -> ConicModel:
        """Each target's Δ scaled by its own positive factor."""
        by_row = factor[self.target_of_row]
        general = replace(self.general, value=self.general.value * by_row[self.general.row])
        twin = np.where(factor == factor[self.twin], self.twin, np.arange(len(factor)))
        return replace(self, entries=self.entries.scaled(by_row[self.entries.row]), general=general, twin=twin)
