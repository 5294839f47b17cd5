"""Limits P·z ≤ q, by duality.

With multipliers λ ≥ 0, a constraint holds on the cut set if this holds on the whole one:

    A(x) − q'λ·V + Σ z_j·(R_j(x) + (P'λ)_j·V) ∈ K

For a linear row that is exact. Each end of a ranged row needs multipliers of its own, and so becomes a target.
A row whose margin is a number gets that number instead.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Terms, maxima, owners, power_of_two, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.rewrites.linear import add_far_ends, without_widths
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel, Directions
from rcli.reductions.constant_margins import with_constant_margins


class DualizedLimits(Reduction):
    name = "limits by duality"

    def accepts(self) -> bool:
        return bool(self.model.limited.any())

    def apply(self, conic: ConicModel) -> ConicModel:
        def cut(conic: ConicModel) -> Flags:
            return self.model.limited[conic.source] & conic.needs_margin & conic.takes_limits

        conic = with_far_ends_as_targets(conic, cut(conic))
        assert self.model.target_limits is not None
        conic = with_constant_margins(conic, cut(conic), self.model.target_limits)
        return replace(self._with_multipliers(conic, cut(conic)), limits=self.model.target_limits)

    def _with_multipliers(self, conic: ConicModel, chosen: Flags) -> ConicModel:
        assert self.model.target_limits is not None
        limits = self.model.target_limits.limits
        problem = conic.problem
        moves, error = conic.moves_of(chosen)
        # One multiplier for each pair of a target (the row) and a limit that reaches it (the column).
        targets = np.flatnonzero(chosen)
        pairs = Terms.of(*self.model.target_limits.pairs(conic.source[targets]), 0).moved(targets)
        builder = Builder(problem)
        multiplier = builder.add_variables(len(pairs), lower=0)

        # λ·V, as a term for each pair and each member where V isn't zero.
        size = problem.constraints.size[conic.constraint[pairs.row]]
        pair = owners(size)
        row = ranges(problem.start[conic.constraint[pairs.row]], size)
        pair = pair[conic.centers[row] != 0]
        row = row[conic.centers[row] != 0]
        # A multiplier is in units of the moves that it offsets.
        unit = power_of_two(maxima(conic.target_of_row[moves.row], np.abs(moves.value), len(chosen)))
        inward = np.where(problem.constraints.kind[conic.constraint] == Kind.LE, -1, 1)
        lambda_v = Terms(row, multiplier[pair], conic.centers[row] * (unit * inward)[pairs.row[pair]])

        builder.amend(lambda_v.scaled(-limits.bound[pairs.col[pair]]))
        P = limits.matrix[pairs.col[pair]].tocoo()
        terms = Terms.join([moves, lambda_v[P.row].scaled(P.data)])
        directions = Directions.of(conic.target_of_row[terms.row], np.append(error, P.col), terms)
        twin = np.where(chosen | chosen[conic.twin], np.arange(len(chosen)), conic.twin)
        conic = conic.without_directions(chosen).with_directions(*directions)
        return replace(conic.extended_to(builder.build()), twin=twin)


def with_far_ends_as_targets(conic: ConicModel, chosen: Flags) -> ConicModel:
    """The far end of each chosen ranged row becomes a row and a target of its own, with the same directions."""
    old = conic.problem
    ranged = chosen & np.isfinite(old.constraints.width[conic.constraint])
    near = np.flatnonzero(ranged)
    if not len(near):
        return conic
    builder = Builder(old)
    add_far_ends(builder, conic.constraint[near])
    problem = without_widths(builder.build(), conic.constraint[near])

    moves, error = conic.moves_of(ranged)
    end = np.searchsorted(near, conic.target_of_row[moves.row])
    conic = conic.extended_to(problem).with_directions(*Directions.of(end, error, replace(moves, row=len(old.b) + end)))
    added = np.arange(len(near))
    return replace(
        conic,
        constraint=np.append(conic.constraint, len(old.constraints) + added),
        source=np.append(conic.source, conic.source[near]),
        twin=np.append(conic.twin, len(chosen) + added),
        custom_center=np.append(conic.custom_center, conic.custom_center[near]),
        needs_margin=np.append(conic.needs_margin, conic.needs_margin[near]),
        takes_limits=np.append(conic.takes_limits, conic.takes_limits[near]),
    )
