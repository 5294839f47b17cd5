"""Ready items that move the zeros which `relative` passes over.

Such an item must give its errors their stages, and must leave the other numbers their Δ. Constraints go by their
positions among the selected ones: `chosen` are all of the item's, and `zeros` those that stay certain.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import CONSTANT, Indices
from formats.names import decoded
from rcli.resolve.item_text import yaml_item, yaml_list, yaml_name, yaml_pattern
from rcli.resolve.selection import Selections
from rcli.resolve.slots import Slots
from rcli.resolve.stages.of_errors import Stages
from rcli.sidecar.spec import NO_STAGE, Item

_MOST_NAMED = 5


def cure_for_constants(item: Item, chosen: Indices, zeros: Indices, slots: Slots, selections: Selections) -> str:
    moves = {"absolute": _example_delta(item, chosen, slots), "parts": "[constant]", "include_zeros": "true"}
    stage = _stages(item, zeros, slots, selections)
    if len(zeros) <= _MOST_NAMED and (stage == stage[0]).all():
        rows = zeros[~slots.objective[zeros]]
        selectors = _selectors(list(map(yaml_name, decoded(slots.names[rows]))), slots.objective[zeros].any())
        keys = selectors | moves | _stage_key(stage[0], selections)
        return f"To move it, add the item `{yaml_item(keys)}`, with a size of your own."
    # The same patterns give the same stages. `relative` comes later, and so keeps the constants that aren't zero.
    keys = _selectors(list(map(yaml_pattern, item.constraints)), item.objective) | moves
    if item.stage:
        keys["stage"] = yaml_name(item.stage.text())
    return f"To move them, put the item `{yaml_item(keys)}` BEFORE this one, with a size of your own."


def cure_for_bounds(item: Item, chosen: Indices, zeros: Indices, slots: Slots, selections: Selections) -> str:
    """`relative` gives a bound of zero the Δ zero, so only a later item can move it."""
    stage = _stages(item, zeros, slots, selections)
    side, _, variable = np.strings.partition(slots.names[zeros], b":")
    named = variable[(stage == stage[0]) & (side == side[0])][:_MOST_NAMED]
    keys = {
        f"{side[0].decode()}_bounds": yaml_list(list(map(yaml_name, decoded(named)))),
        "absolute": _example_delta(item, chosen, slots),
        **_stage_key(stage[0], selections),
    }
    others = ", and likewise for the others" if len(named) < len(zeros) else ""
    return f"To move it, add the item `{yaml_item(keys)}` after this one, with a size of your own{others}."


def _selectors(constraints: list[str], objective: bool | np.bool_) -> dict[str, str]:
    keys = {"constraints": yaml_list(constraints)} if constraints else {}
    return keys | {"objective": "true"} if objective else keys


def _stages(item: Item, zeros: Indices, slots: Slots, selections: Selections) -> Indices:
    if selections.adjustable is None:
        return np.full(len(zeros), NO_STAGE)
    return Stages(item, slots, selections).of_slots(slots.start[zeros])


def _stage_key(stage: int, selections: Selections) -> dict[str, str]:
    return {} if stage == NO_STAGE else {"stage": yaml_name(selections.timeline.label(stage))}


def _example_delta(item: Item, chosen: Indices, slots: Slots) -> str:
    """The median Δ of the item's other constants, to two digits; 1 if it has none."""
    assert item.relative is not None
    sizes = np.abs(slots.file_values(slots.start[chosen], np.full(len(chosen), CONSTANT)))
    delta = item.relative * np.median(sizes[sizes > 0]) if sizes.any() else 1
    return np.format_float_positional(delta, precision=2, fractional=False, trim="-")
