"""The uncertain constraints at one x: their members are values + Σ z_j·moves[j]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, mask, sums
from rcli.verification.regions import Region


class Shape(NamedTuple):
    """Non-linear targets with one region."""

    region: Region
    targets: Array
    members: Array  # a row for each target

    def among(self, kept: Array) -> Shape:
        return Shape(self.region, self.targets[kept[self.targets]], self.members[kept[self.targets]])


class Cut(NamedTuple):
    """The limits matrix·u ≤ bound on the directions of one target."""

    target: int
    matrix: sp.csr_array
    bound: Array
    balance: float  # the λ of a quadratic


@dataclass(frozen=True, eq=False)
class Point:
    """Members are numbered target by target, and so are directions: the pairs of a target and an error in it."""

    values: Array
    moves: sp.csr_array
    sizes: Array  # of the numbers that make up each member
    start: Array  # each target's first member, and the number of members
    owner: Array  # each direction's target
    error: Array  # and its error
    unshared: Array  # and whether that error moves nothing but one member
    linear: Array
    lower: Array  # the interval of each linear target
    upper: Array
    off: Array  # targets that an indicator has switched off
    shapes: list[Shape]
    scenario_count: Array  # above 0 for a target whose directions are scenarios, one of which is taken whole
    cuts: list[Cut]
    sigma: Array | None = None  # under rules, each member's standard deviation by its own data alone
    factor: Array | float = 1.0  # from the user's units to those of the members

    @property
    def scenarios(self) -> Array:
        return self.scenario_count > 0

    @property
    def limited(self) -> Array:
        return mask(np.array([cut.target for cut in self.cuts], int), len(self))

    def __len__(self) -> int:
        return len(self.linear)

    def margins(self, values: Array) -> Array:
        """How far inside each constraint these member values are; negative outside. The last axis is the members'."""
        first = values[..., self.start[:-1]]
        result = np.minimum(first - self.lower, self.upper - first)
        for region, index, members in self.shapes:
            result[..., index] = region.margin(values[..., members])
        result[..., self.off] = np.inf
        return result

    def broken(self, values: Array) -> Array:
        """Where `margins` is negative, which is quicker to tell."""
        first = values[..., self.start[:-1]]
        result = (first < self.lower) | (first > self.upper)
        for region, index, members in self.shapes:
            result[..., index] = ~region.contains(values[..., members])
        return result & ~self.off

    def directions_of(self, k: int) -> slice:
        return slice(*np.searchsorted(self.owner, [k, k + 1]))

    def moves_of(self, k: int) -> sp.csr_array:
        """A row for each direction of one target, with a column for each of its members."""
        directions = self.directions_of(k)
        moves = self.moves
        edges = moves.indptr[directions.start : directions.stop + 1]
        part = slice(edges[0], edges[-1])
        shape = (len(edges) - 1, self.start[k + 1] - self.start[k])
        return sp.csr_array((moves.data[part], moves.indices[part] - self.start[k], edges - edges[0]), shape=shape)

    def slopes(self) -> Array:
        """For the directions of linear targets, how far each moves its row."""
        return self.moves.sum(axis=1)

    def linear_spread(self, order: int) -> Array:
        """For linear targets, the 1-norm or 2-norm of the slopes."""
        return sums(self.owner, np.abs(self.slopes()) ** order, len(self)) ** (1 / order)
