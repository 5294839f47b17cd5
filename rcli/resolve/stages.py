"""When each error becomes known."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from formats.arrays import Array
from rcli.resolve.parameters import ParameterPlaces
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import NO_STAGE, Item


def stages_in(
    item: Item, slots: Slots, selector: Selector, parameters: ParameterPlaces | None
) -> Callable[[Array, Array], Array]:
    """The stages that an item gives to the errors in numbers, by slot and column. Parameters' slots come last.

    One that is said outright comes first, then a variable's, then a constraint's.
    """
    by_constraint = np.full(selector.objective + 1, NO_STAGE)
    by_constraint[: len(selector.original.constraints)] = selector.constraints.stages(item.constraints)
    for side, nodes in item.bounds.items():
        if nodes:
            columns = selector.bounded(side, nodes)
            by_constraint[selector.bound_row[side][columns]] = selector.variables.stages(nodes)[columns]
    by_slot = by_constraint[slots.selected][slots.owner]
    by_column = np.append(selector.variables.stages(item.variables or []), NO_STAGE)
    if parameters:
        by_slot = np.append(by_slot, parameters.names.stages(item.parameters))
    if item.stage is not None:
        by_slot[:] = item.stage
        by_column[:] = NO_STAGE
    if parameters:
        own = parameters.given.stage
        by_slot[len(slots.owner) :][own != NO_STAGE] = own[own != NO_STAGE]
    return lambda slot, col: np.where(by_column[col] != NO_STAGE, by_column[col], by_slot[slot])
