"""When each error becomes known."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices
from rcli.resolve.select import located_in
from rcli.resolve.selection import Selections
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import NO_STAGE, Item


class Stages:
    """The stages that an item gives to its errors. Only those asked for are worked out, as items may be many.

    A parameter's own `stage` overrides the item's, and that overrides the {stage} in the item's patterns.
    """

    def __init__(self, item: Item, slots: Slots, selections: Selections) -> None:
        self.item = item
        self.slots = slots
        self.selector = selections.selector
        self.timeline = selections.timeline
        self.parameters = selections.parameters

    def of(self, slot: Indices, col: Indices) -> Indices:
        """The stage of the error in each of these numbers: its variable's if that has one, or else its slot's."""
        return self.by_column_first(col, self.of_slots(slot))

    def by_column_first(self, col: Indices, otherwise: Indices) -> Indices:
        if self.item.stage is not None or not self.item.variables:
            return otherwise
        of_variable = self.timeline.bound_at(self.selector.variables, self.item.variables, col)
        return np.where(of_variable != NO_STAGE, of_variable, otherwise)

    def of_slots(self, slot: Indices) -> Indices:
        """The parameters' slots come after the others."""
        slots = self.slots
        stage = np.full(len(slot), self.timeline.stated(self.item.stage))
        is_parameter = slot >= slots.count
        if self.item.stage is None:
            stage[~is_parameter] = self._of_constraints(slots.selected[slots.owner[slot[~is_parameter]]])
        if is_parameter.any():
            stage[is_parameter] = self._of_parameters(slot[is_parameter] - slots.count)
        return stage

    def _of_parameters(self, own: Indices) -> Indices:
        parameters = self.parameters
        assert parameters is not None
        if self.item.stage is None:
            stage = self.timeline.bound_at(parameters.names, self.item.parameters, own)
        else:
            stage = np.full(len(own), self.timeline.stated(self.item.stage))
        for k, stated in enumerate(parameters.given.stage[own]):
            if stated:
                stage[k] = self.timeline.stated(stated)
        return stage

    def _of_constraints(self, constraints: Indices) -> Indices:
        """What {stage} stands for in the item's patterns, for these constraints and bounds."""
        selector = self.selector
        stage = self.timeline.bound_at(selector.constraints, self.item.constraints, constraints)
        for side, nodes in self.item.bounds.items():
            if nodes:
                columns = np.sort(selector.bounded(side, nodes))  # Their rows are in the same order.
                at = located_in(selector.bound_row[side][columns], constraints)
                stage[at >= 0] = self.timeline.bound_at(selector.variables, nodes, columns[at[at >= 0]])
        return stage
