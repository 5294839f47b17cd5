"""The uncertain constraints at one x: their members are values + Σ z_j·moves[j]."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats, Indices, mask, sums
from rcli.model.cut_sets.support import CutSet
from rcli.verification.regions import Region

_BLOCK_CELLS = 1 << 21  # the numbers that a block of samples or scenarios may hold: 16 MB


def rows_per_block(width: int) -> int:
    """How many samples or scenarios to handle at once, if each takes `width` numbers."""
    return max(_BLOCK_CELLS // max(width, 1), 1)


class Shape(NamedTuple):
    """Non-linear targets with one region."""

    region: Region
    targets: Indices
    members: Indices  # a row for each target

    def among(self, kept: Flags) -> Shape:
        """The same, with only the targets that `kept` marks."""
        own = kept[self.targets]
        return Shape(self.region, self.targets[own], self.members[own])


class Cut(NamedTuple):
    """The limits on the directions of one target."""

    target: int
    set: CutSet  # Targets with the same limits and errors share it.
    balance: float  # the λ of a quadratic


@dataclass(frozen=True, eq=False)
class Point:
    """Members are numbered target by target, and so are directions: the pairs of a target and an error in it."""

    moves: sp.csr_array  # a row for each direction, and a column for each member
    start: Indices  # each target's first member, and the number of members
    shapes: list[Shape]
    cuts: list[Cut]

    # For each direction:
    owner: Indices  # its target
    error: Indices  # its z
    unshared: Flags  # that z moves nothing but one member

    # For each target:
    linear: Flags
    lower: Floats  # with `upper`, the interval that a linear one must lie in
    upper: Floats
    off: Flags  # it counts as met, as when an indicator has switched it off
    scenario_count: Indices  # above 0 if its directions are scenarios, one of which is taken whole

    # For each member:
    values: Floats  # at zero error
    sizes: Floats  # of the numbers that make it up
    sigma: Floats | None = None  # under decision rules, its standard deviation by its own data alone
    factor: Floats | float = 1.0  # from the user's units to those of `values`

    def __len__(self) -> int:
        """The number of targets."""
        return len(self.linear)

    @property
    def scenarios(self) -> Flags:
        """Which targets' sets are scenarios."""
        return self.scenario_count > 0

    @property
    def limited(self) -> Flags:
        """Which targets' sets are cut by limits."""
        return mask(np.array([cut.target for cut in self.cuts], int), len(self))

    def margins(self, values: Floats) -> Floats:
        """How far inside each constraint these member values are; negative outside. The last axis is the members'."""
        first = values[..., self.start[:-1]]
        result = np.minimum(first - self.lower, self.upper - first)
        for region, targets, members in self.shapes:
            result[..., targets] = region.margin(values[..., members])
        result[..., self.off] = np.inf
        return result

    def broken(self, values: Floats) -> Flags:
        """Where `margins` is negative. That is quicker to tell than the margins themselves."""
        first = values[..., self.start[:-1]]
        result = (first < self.lower) | (first > self.upper)
        for region, targets, members in self.shapes:
            result[..., targets] = ~region.contains(values[..., members])
        return result & ~self.off

    def slope_norms(self, order: int) -> Floats:
        """For each linear target, the 1-norm or the 2-norm of how far its directions move its row."""
        slopes = self.moves.sum(axis=1)
        return sums(self.owner, np.abs(slopes) ** order, len(self)) ** (1 / order)

    def members_of(self, k: int) -> slice:
        return slice(self.start[k], self.start[k + 1])

    def directions_of(self, k: int) -> slice:
        return slice(*np.searchsorted(self.owner, [k, k + 1]))

    def region_of(self, k: int) -> Region | None:
        """None for a linear target."""
        return next((shape.region for shape in self.shapes if k in shape.targets), None)

    def moves_of(self, k: int) -> sp.csr_array:
        """A row for each direction of target k, with a column for each of its members."""
        directions = self.directions_of(k)
        indptr = self.moves.indptr[directions.start : directions.stop + 1]
        nonzeros = slice(indptr[0], indptr[-1])
        member = self.moves.indices[nonzeros] - self.start[k]
        shape = len(indptr) - 1, self.start[k + 1] - self.start[k]
        return sp.csr_array((self.moves.data[nonzeros], member, indptr - indptr[0]), shape=shape)

    def margins_of(self, k: int, shifts: Floats) -> Floats:
        """The margin of target k for each of these shifts of its members, even if it is `off`."""
        values = self.values[self.members_of(k)] + shifts
        region = self.region_of(k)
        if region:
            return region.margin(values)
        return np.minimum(values[..., 0] - self.lower[k], self.upper[k] - values[..., 0])
