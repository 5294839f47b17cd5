"""The uncertain constraints at one x: the value of each member, and how each direction moves it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, maxima, offsets, owners, positions, runs, sums
from formats.cones import Cone
from rcli.solvers.check import FEASIBILITY, row_scales, switched_off
from rcli.uncertainty.model import Uncertainty


class Point:
    """Members are numbered target by target, and so are directions.

    An uncertain objective counts as the constraint that it be no worse than `level`.
    """

    def __init__(self, uncertainty: Uncertainty, x: Array, level: float | None, tolerance: float = FEASIBILITY) -> None:
        self.uncertainty = uncertainty
        problem, targets, entries, general = (
            uncertainty.problem,
            uncertainty.targets,
            uncertainty.entries,
            uncertainty.general,
        )
        self.x = x = np.append(x[: uncertainty.nominal.n], [level or 0.0] * (problem.n - uncertainty.nominal.n))
        self.rows = problem.rows(targets.constraint)
        size = problem.constraints.size[targets.constraint]
        self.start, self.member_owner = offsets(size), owners(size)
        self.linear = problem.constraints.linear[targets.constraint]
        self.lower, self.upper = (side[targets.constraint] for side in problem.row_limits())
        self.off = switched_off(problem, x)[targets.constraint]
        values = problem.row_values(x)
        if uncertainty.objective_row is not None:
            values[problem.start[uncertainty.objective_row]] -= level or 0.0
        self.values = values[self.rows]
        # Solvers meet constraints to a tolerance, so only a shortfall beyond this is a violation.
        self.allowance = tolerance * maxima(self.member_owner, row_scales(problem, x)[self.rows], len(targets))

        member, extended = positions(self.rows, len(problem.b)), np.append(x, 1)
        first, count = runs(general.direction)
        owner = uncertainty.target_of_row[np.append(entries.row, general.row[first])]
        order = np.argsort(owner, kind="stable")
        self.owner = owner[order]
        self.draw = np.append(np.full(len(entries), -1), uncertainty.draw)[order]  # the z it shares; -1 for its own
        self.term_direction = positions(order, len(order))[
            np.append(np.arange(len(entries)), len(entries) + owners(count))
        ]
        self.term_member, self.term_col = (
            member[np.append(entries.row, general.row)],
            np.append(entries.col, general.col),
        )
        self.term_value = np.append(entries.value, general.value)
        moves = (self.term_value * extended[self.term_col], (self.term_direction, self.term_member))
        self.moves = sp.csr_array(moves, shape=(len(order), len(self.rows)))
        self.moves.eliminate_zeros()
        self.first_direction = np.searchsorted(self.owner, np.arange(len(targets) + 1))

    def __len__(self) -> int:
        return len(self.linear)

    def cones(self) -> Iterator[tuple[Cone, Array, Array]]:
        """The non-linear targets by shape: the cone, the targets, and their members."""
        uncertainty = self.uncertainty
        for cone, _, rows in uncertainty.problem.cone_groups(uncertainty.targets.constraint):
            index = uncertainty.target_of_row[rows[:, 0]]
            yield cone, index, self.start[index, None] + np.arange(cone.size)

    def margins(self, values: Array) -> Array:
        """How far inside each constraint these member values are; negative outside. The last axis is the members'."""
        first = values[..., self.start[:-1]]
        result = np.minimum(first - self.lower, self.upper - first)
        for cone, index, members in self.cones():
            result[..., index] = cone.depth(values[..., members], cone.center)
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


def direction_norms(cone: Cone, moves: sp.csr_array, center: Array) -> Array:
    """s_j: the norm of each row, seen from `center`."""
    count = np.diff(moves.indptr)
    norms = abs(moves) @ cone.unit_norms(center)
    spread = np.flatnonzero(count > 1)
    step = max((1 << 20) // cone.size, 1)
    for at in range(0, len(spread), step):
        norms[spread[at : at + step]] = cone.norm(moves[spread[at : at + step]].toarray(), center)
    return norms
