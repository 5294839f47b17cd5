"""When each error becomes known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import NO_STAGE, Item


class Stages(NamedTuple):
    by_slot: Indices  # The parameters' slots come last.
    by_column: Indices  # The constant's comes last.

    def of(self, slot: Indices, col: Indices) -> Indices:
        """The stage of the error in each of these numbers: its variable's if that has one, or else its slot's."""
        of_variable = self.by_column[col]
        return np.where(of_variable != NO_STAGE, of_variable, self.by_slot[slot])


def stages_in(item: Item, slots: Slots, selector: Selector, parameters: ParameterPlaces | None) -> Stages:
    """The stages that an item gives to its errors.

    A parameter's own `stage` overrides the item's, and that overrides the {stage} in the item's patterns.
    """
    by_slot = _by_constraint(item, selector)[slots.selected][slots.owner]
    by_column = np.append(selector.variables.stages(item.variables or []), NO_STAGE)
    if parameters:
        by_slot = np.append(by_slot, parameters.names.stages(item.parameters))
    if item.stage is not None:
        by_slot[:] = item.stage
        by_column[:] = NO_STAGE
    if parameters:
        stated = np.flatnonzero(parameters.given.stage != NO_STAGE)
        by_slot[slots.count + stated] = parameters.given.stage[stated]
    return Stages(by_slot, by_column)


def _by_constraint(item: Item, selector: Selector) -> Indices:
    """What {stage} stands for in the item's patterns, for each constraint and each bound."""
    stage = np.full(selector.objective + 1, NO_STAGE)
    stage[: len(selector.original.constraints)] = selector.constraints.stages(item.constraints)
    for side, nodes in item.bounds.items():
        if nodes:
            columns = selector.bounded(side, nodes)
            stage[selector.bound_row[side][columns]] = selector.variables.stages(nodes)[columns]
    return stage
