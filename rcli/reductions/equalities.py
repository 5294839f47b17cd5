"""An uncertain equality holds for all errors if it holds at zero error and each of its directions is zero.

g(x) + Σ z_j·R_j(x) = 0 for all z     becomes     g(x) = 0,  and R_j(x) = 0 for each j
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Indices, Terms, owners, runs
from formats.builder import Builder
from formats.cones import Kind
from rcli.reductions.base import Reduction
from rcli.reductions.conic import ConicModel


class Equalities(Reduction):
    name = "equalities by direction"

    def accepts(self) -> bool:
        return bool(self.model.equality.any())

    def protects_exactly(self) -> Flags:
        return self.model.equality

    def apply(self, conic: ConicModel) -> ConicModel:
        chosen = self.model.equality[conic.source] & conic.needs_margin
        entries, general = conic.directions_of(chosen)
        first, length = runs(general.direction)
        builder = Builder(conic.problem)
        _set_to_zero(builder, entries.row, Terms(np.arange(len(entries)), entries.col, entries.value))
        _set_to_zero(builder, general.row[first], Terms(owners(length), general.col, general.value))
        return conic.extended_to(builder.build()).settled(chosen)


def _set_to_zero(builder: Builder, rows: Indices, directions: Terms) -> None:
    """Row k of `directions` moves rows[k], whose indicator it shares."""
    served = builder.base.constraints[builder.base.row_owner[rows]]
    builder.add(served.derived(Kind.EQ, trigger=served.trigger, trigger_value=served.trigger_value), directions)
