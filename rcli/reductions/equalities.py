"""An uncertain equality holds on a ball if it holds at zero error and each of its directions is zero.

    g(x) + Σ z_j·R_j(x) = 0 for all z     becomes     g(x) = 0,  and R_j(x) = 0 for each j

Where limits pin the errors to E·z = 0, less is needed: R_j(x) + (E'μ)_j = 0, with free multipliers μ.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Indices, Terms, maxima, owners, power_of_two, runs
from formats.builder import Builder
from formats.cones import Kind
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel, Directions


class Equalities(Reduction):
    name = "equalities by direction"

    def accepts(self) -> bool:
        return bool(self.protects_exactly().any())

    def protects_exactly(self) -> Flags:
        return self.model.equality & (self.model.scenario_count == 0)

    def apply(self, conic: ConicModel) -> ConicModel:
        chosen = self.protects_exactly()[conic.source] & conic.needs_margin
        builder = Builder(conic.problem)
        moves, z = conic.moves_of(chosen)
        offsets, their_z = self._multiplier_terms(builder, conic, moves, z)
        terms = Terms.join([moves, offsets])
        directions, _ = Directions.of(conic.target_of_row[terms.row], np.append(z, their_z), terms)

        first, length = runs(directions.direction)
        served = conic.problem.constraints[conic.problem.row_owner[directions.row[first]]]
        rows = served.derived(Kind.EQ, trigger=served.trigger, trigger_value=served.trigger_value)
        builder.add(rows, Terms(owners(length), directions.col, directions.value))
        return conic.extended_to(builder.build()).settled(chosen)

    def _multiplier_terms(self, builder: Builder, conic: ConicModel, moves: Terms, z: Indices) -> tuple[Terms, Indices]:
        """The terms of E'μ in each equality's row, and the z of each."""
        if self.model.limits is None:
            return Terms.of(), z[:0]
        pinning = self.model.limits.through(self.model.errors.spread()).pinning()
        row_count = len(conic.problem.b)
        row, limit = pinning.reach(moves.row, z, row_count).pairs(np.arange(row_count))
        multiplier = builder.add_variables(len(row))
        unit = power_of_two(maxima(moves.row, np.abs(moves.value), row_count))
        E = pinning.matrix[limit].tocoo()
        return Terms(row[E.row], multiplier[E.row], E.data * unit[row[E.row]]), E.col
