"""When each error becomes known."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from rcli.resolve.selection import Selections
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import NO_STAGE, Item


class Stages(NamedTuple):
    by_slot: Indices  # The parameters' slots come last.
    by_column: Indices  # The constant's comes last.

    def of(self, slot: Indices, col: Indices) -> Indices:
        """The stage of the error in each of these numbers: its variable's if that has one, or else its slot's."""
        of_variable = self.by_column[col]
        return np.where(of_variable != NO_STAGE, of_variable, self.by_slot[slot])


def stages_in(item: Item, slots: Slots, selections: Selections) -> Stages:
    """The stages that an item gives to its errors.

    A parameter's own `stage` overrides the item's, and that overrides the {stage} in the item's patterns.
    """
    timeline = selections.timeline
    parameters = selections.parameters
    by_slot = _by_constraint(item, selections)[slots.selected][slots.owner]
    by_column = np.append(timeline.bound(selections.selector.variables, item.variables or []), NO_STAGE)
    if parameters:
        by_slot = np.append(by_slot, timeline.bound(parameters.names, item.parameters))
    if item.stage is not None:
        by_slot[:] = timeline.stated(item.stage)
        by_column[:] = NO_STAGE
    if parameters:
        for own in parameters.of_item[item]:
            if parameters.given.stage[own]:
                by_slot[slots.count + own] = timeline.stated(parameters.given.stage[own])
    return Stages(by_slot, by_column)


def _by_constraint(item: Item, selections: Selections) -> Indices:
    """What {stage} stands for in the item's patterns, for each constraint and each bound."""
    selector = selections.selector
    timeline = selections.timeline
    stage = np.full(selector.objective + 1, NO_STAGE)
    stage[: len(selector.original.constraints)] = timeline.bound(selector.constraints, item.constraints)
    for side, nodes in item.bounds.items():
        if nodes:
            columns = selector.bounded(side, nodes)
            stage[selector.bound_row[side][columns]] = timeline.bound(selector.variables, nodes)[columns]
    return stage
