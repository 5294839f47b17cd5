"""Second-order cones as P·Q ≥ ‖v‖², split into v_i² ≤ P·u_i and Σu_i ≤ Q, with a share u_i ≥ 0 for each member.

The tangent to a square at the slope t = v_i/P is u_i − 2t·v_i + t²·P ≥ 0. A few of these for each member do the work
of exponentially many for the whole cone. In a plain cone, P and Q are both the head. In a rotated one, P is twice one
head and Q is the other.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, maxima, owners, ranges, sums
from formats.cones import Kind
from formats.problem import Problem
from rcli.solvers.outer.tangents.family import OUTSIDE, Family, nonnegative

_SMALLEST_UNIT = 1e-6
_FEW_MEMBERS = 3  # A cone with no more members than this starts with tangents at these slopes.
_INITIAL_SLOPES = (-1, -0.5, 0.5, 1)


class Separation(NamedTuple):
    """Where a point stands to the cones."""

    norm: Floats  # ‖v‖, by cone
    outside: Flags  # by cone
    rate: Floats  # by member: t = rate·v_i is the slope of a tangent that cuts the point off
    t: Floats  # by member
    broken: Flags  # by member: whether the point breaks that tangent


class Squares(Family):
    """The variable for u_i counts in its cone's `unit`, and each cut is divided by that unit."""

    tolerance = OUTSIDE
    flat = 1e-4  # A tangent with less slope than this adds nothing to u ≥ 0. Its inverse is the steepest slope.

    def __init__(self, problem: Problem) -> None:
        table = problem.constraints
        m = len(problem.b)
        index = table.where(Kind.Q, Kind.QR)
        length = np.diff(problem.A.indptr)
        self.rotated = table.kind[index] == Kind.QR
        heads = np.where(self.rotated, 2, 1)
        first_head = problem.start[index]
        last_head = first_head + heads - 1
        swap = length[last_head] == 0  # A constant head serves best as P.

        # By cone. P is p_factor times the row p, and Q is the row q.
        self.p = np.where(swap, last_head, first_head)
        self.q = np.where(swap, first_head, last_head)
        self.p_factor = np.where(self.rotated, 2.0, 1.0)
        self.constant_p = self.rotated & (length[self.p] == 0)
        self.members = table.size[index] - heads

        # By member: its cone, and the places of v_i and u_i among the values.
        self.cone = owners(self.members)
        self.v = ranges(last_head + 1, self.members)
        self.u = m + np.arange(len(self.v))
        self.one = m + len(self.v)  # the place of the constant 1

        # Without a unit, a small Δ would leave a whole cone within the solver's tolerance.
        largest = np.maximum(maxima(owners(length), np.abs(problem.A.data), m), np.abs(problem.b))
        self.unit = np.clip(maxima(self.cone, largest[self.v], len(index)), _SMALLEST_UNIT, 1)

    def cone_sums(self, by_member: Floats | Flags) -> Floats:
        return sums(self.cone, by_member, len(self.p))

    def tangents(self, member: Indices, t: Floats) -> Terms:
        """u_i − 2t·v_i + t²·P ≥ 0 for these members and slopes, unless the slope is flat."""
        useful = np.abs(t) > self.flat
        member = member[useful]
        t = np.clip(t[useful], -1 / self.flat, 1 / self.flat)
        cone = self.cone[member]
        columns = np.column_stack([self.u[member], self.v[member], self.p[cone]])
        weights = np.column_stack([self.unit[cone], -2 * t, t * t * self.p_factor[cone]])
        scale = self.unit[cone] * np.maximum(abs(t), 1)
        return Terms.of(np.arange(len(t))[:, None], columns, weights / scale[:, None])

    def definitions(self) -> list[Terms]:
        """Σu_i ≤ Q and P ≥ 0, without which the tangents say nothing."""
        heads = Terms.of(np.arange(len(self.q)), self.q, 1 / self.unit)
        shares = Terms.of(self.cone, self.u, -1)
        return [Terms.join([heads, shares]), nonnegative(self.p[self.rotated])]

    def _initial_tangents(self, chosen: Flags) -> list[Terms]:
        member = np.flatnonzero((chosen & (self.members <= _FEW_MEMBERS))[self.cone])
        return [self.tangents(member, np.full(len(member), t)) for t in _INITIAL_SLOPES]

    def initial(self) -> list[Terms]:
        return self.definitions() + self._initial_tangents(np.ones(len(self.p), bool))

    def _dual_slopes(self, z: Floats) -> tuple[Flags, Floats]:
        """The cones where z has a tail, and for each member the slope at the point to which z is normal."""
        norm = np.sqrt(self.cone_sums(z[self.v] ** 2))
        divisor = np.where(self.rotated, np.maximum(2 * z[self.q], self.flat * norm), norm)
        return norm > 0, -z[self.v] / divisor[self.cone]

    def from_dual(self, z: Floats) -> list[Terms]:
        active, t = self._dual_slopes(z)
        member = np.flatnonzero(active[self.cone])
        return [self.tangents(member, t[member])]

    def _separation(self, values: Floats) -> Separation:
        v = values[self.v]
        P = np.maximum(self.p_factor * values[self.p], 0)
        Q = np.maximum(values[self.q], 0)
        norm = np.sqrt(self.cone_sums(v * v))
        outside = norm - np.sqrt(P * Q) > self.tolerance * (norm + self.unit)
        # Any rate from Q/‖v‖² to 1/P cuts the point off.
        rate = np.where(self.constant_p & (P > 0), 1 / P, (Q + norm) / (P + norm) / norm)[self.cone]
        t = v * rate
        unit = self.unit[self.cone]
        shortfall = 2 * t * v - t * t * P[self.cone] - unit * values[self.u]
        return Separation(norm, outside, rate, t, broken=shortfall > self.tolerance / 10 * unit)

    def separate(self, values: Floats) -> list[Terms]:
        point = self._separation(values)
        member = np.flatnonzero(point.outside[self.cone] & point.broken)
        return [self.tangents(member, point.t[member])]
