"""The uncertain constraints at one x: their members are values + Σ z_j·moves[j], in the user's units."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, groups, maxima, offsets, owners, positions, runs, sums
from formats.cones import Kind
from rcli.solvers.check import FEASIBILITY, row_scales, switched_off
from rcli.uncertainty.model import Uncertainty
from rcli.verification.numbers import multipliers
from rcli.verification.regions import ConeRegion, Paraboloid, Region


class Point:
    """Members are numbered target by target, and so are directions: the pairs of a target and an error in it.

    An uncertain objective counts as the constraint that it be no worse than `level`.
    """

    def __init__(self, uncertainty: Uncertainty, x: Array, level: float | None, tolerance: float = FEASIBILITY) -> None:
        self.uncertainty, self.x = uncertainty, x
        problem, targets = uncertainty.problem, uncertainty.targets
        self.start, self.member_owner = offsets(targets.size), owners(targets.size)
        self.member_of_slot = positions(uncertainty.slots, len(uncertainty.target_of_slot))
        self.linear = uncertainty.linear
        self.lower, self.upper = (side[targets.constraint] for side in problem.row_limits())
        self.off = switched_off(problem, x)[targets.constraint]
        # Solvers meet constraints to a tolerance, so only a shortfall beyond this is a violation.
        size = maxima(problem.row_owner, row_scales(problem, x), len(problem.constraints))
        self.allowance = tolerance * size[targets.constraint]
        # A quadratic row is read as g ≥ ‖a‖², so the linear part of a `≤` row changes sign.
        self._sign = np.ones(len(self.member_owner))
        turned = targets.quadratic & (problem.constraints.kind[targets.constraint] == Kind.LE)
        self._sign[self.start[:-1][turned]] = -1
        self.values = self._values(level or 0.0)
        self._put_in_errors()

    def _values(self, level: float) -> Array:
        uncertainty = self.uncertainty
        problem, targets, factors = uncertainty.problem, uncertainty.targets, uncertainty.factors
        first_member, member = self.start[:-1], np.arange(len(self.member_owner))
        in_factor = targets.quadratic[self.member_owner] & (member != first_member[self.member_owner])
        values = np.zeros(len(member))
        values[~in_factor] = problem.row_values(self.x)[problem.rows(targets.constraint)]
        values[first_member[targets.objective]] = uncertainty.nominal.objective_value(self.x) - level
        a = sums(self.member_of_slot[factors.row], factors.value * self.x[factors.col], len(member))
        values = self._sign * values + a
        values[first_member] += sums(self.member_owner, a * a, len(targets))  # The row's value held −‖a‖².
        return values

    def _put_in_errors(self) -> None:
        uncertainty = self.uncertainty
        self.changes = changes = uncertainty.errors.changes()
        target, member = uncertainty.target_of_slot[changes.slot], self.member_of_slot[changes.slot]
        order = np.lexsort((changes.error, target))
        first, length = runs(target[order], changes.error[order])
        self.owner, self.error = target[order[first]], changes.error[order[first]]
        self.first_direction = np.searchsorted(self.owner, np.arange(len(self) + 1))
        self.direction_of_change = owners(length)[positions(order, len(order))]

        in_cone = ~uncertainty.problem.constraints.linear[uncertainty.targets.constraint][target]
        move = self._sign[member] * changes.delta * multipliers(uncertainty.nominal, self.x, changes.col, in_cone)
        self.moves = sp.csr_array((move, (self.direction_of_change, member)), shape=(len(first), len(self.values)))
        self.moves.eliminate_zeros()

    def __len__(self) -> int:
        return len(self.linear)

    @cached_property
    def regions(self) -> list[tuple[Region, Array, Array]]:
        """The non-linear targets by shape: the region, the targets, and their members."""
        problem, targets = self.uncertainty.problem, self.uncertainty.targets
        target_of = positions(targets.constraint, len(problem.constraints))
        shapes: list[tuple[Region, Array]] = []
        for cone, index, _ in problem.cone_groups(targets.constraint):
            shapes.append((ConeRegion(cone), target_of[index]))
        quadratic = np.flatnonzero(targets.quadratic)
        for alike in groups(targets.size[quadratic]):
            shapes.append((Paraboloid(int(targets.size[quadratic[alike[0]]])), quadratic[alike]))
        return [(region, index, self.start[index, None] + np.arange(region.size)) for region, index in shapes]

    def margins(self, values: Array) -> Array:
        """How far inside each constraint these member values are; negative outside. The last axis is the members'."""
        first = values[..., self.start[:-1]]
        result = np.minimum(first - self.lower, self.upper - first)
        for region, index, members in self.regions:
            result[..., index] = region.margin(values[..., members])
        result[..., self.off] = np.inf
        return result

    def moves_of(self, k: int) -> sp.csr_array:
        """A row for each direction of one target, with a column for each of its members."""
        part = self.moves[self.first_direction[k] : self.first_direction[k + 1]]
        shape = part.shape[0], self.start[k + 1] - self.start[k]
        return sp.csr_array((part.data, part.indices - self.start[k], part.indptr), shape=shape)

    def linear_spread(self, order: int) -> Array:
        """For linear targets, the 1-norm or 2-norm of the directions' moves."""
        return sums(self.owner, np.abs(self.moves.sum(axis=1)) ** order, len(self)) ** (1 / order)
