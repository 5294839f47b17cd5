"""An equality holds for all errors if it holds at zero and each direction is zero."""

from __future__ import annotations

import math

import numpy as np

from formats.arrays import Array, Terms, owners, runs
from formats.cones import Kind
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel


class Balance(Form):
    method = "exact"
    bounds = ()

    def takes(self, traits: Traits) -> Array:
        return traits.kind == Kind.EQ

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        entries, general = model.directions_of(chosen)
        first, length = runs(general.direction)
        each_entry = Terms(np.arange(len(entries)), entries.col, entries.value)
        for rows, terms in (
            (entries.row, each_entry),
            (general.row[first], Terms(owners(length), general.col, general.value)),
        ):
            table = model.problem.constraints[model.problem.row_owner[rows]]
            atoms.builder.add(table.derived(Kind.EQ, trigger=table.trigger, trigger_value=table.trigger_value), terms)

    def share(self, at: ConeAtPoint) -> float:
        return math.inf


BALANCE = Balance()
