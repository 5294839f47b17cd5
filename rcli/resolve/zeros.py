"""Constants that are zero in the file: `include_zeros` moves them, and a warning tells of those that stay."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from formats.arrays import CONSTANT, Flags, Indices, Terms, Texts, mask, ranges
from formats.errors import and_more, located
from rcli.model.errors import Errors
from rcli.resolve.selection import Selections
from rcli.resolve.slots import Slots
from rcli.resolve.zero_cures import cure_for_bounds, cure_for_constants
from rcli.sidecar.spec import Item

_IF_EXACT = "If zero is exact, add `include_zeros: false`."


def zero_constants(slots: Slots, chosen: Indices) -> Indices:
    """The slots of these constraints whose constant is zero. A cone on plain variables has no constants."""
    on_variables = slots.table.implicit[chosen] & (slots.substituted[chosen] == 0)
    chosen = chosen[~on_variables & ~slots.is_bound[chosen]]
    slot = ranges(slots.start[chosen], slots.size[chosen])
    return slot[~slots.has_constant[slot] & ~slots.lacks_constant[slot]]


class ZeroWarnings:
    """What the items with `relative` and `absolute` pass over, once all items have had their say."""

    def __init__(self, slots: Slots, selections: Selections, errors: Errors, deltas: list[Terms]) -> None:
        """`deltas` is all that the items gave. A Δ of zero in `entries` settles a constant too."""
        self.slots = slots
        self.selections = selections
        self.errors = errors
        self.deltas = deltas

    def of(self, item: Item, chosen: Indices) -> Iterator[str]:
        if item.include_zeros is not None:
            return
        messages: list[str] = []
        if item.absolute:
            messages += self._under_absolute(item, chosen)
        elif item.relative:
            messages += self._under_relative(item, chosen)
            messages += self._of_bounds(item, chosen[self.slots.is_bound[chosen]])
        for message in messages:
            yield located(message, item.node.path, item.node.line)

    def _under_absolute(self, item: Item, chosen: Indices) -> Iterator[str]:
        slots = self.slots
        if not _may_mean_zeros(item):
            return
        slot = zero_constants(slots, chosen)
        if item.parts != {"constant"}:
            # Most objectives and most members of cones have no constant, and nobody misses it.
            slot = slot[~(slots.in_objective[slot] | slots.in_cone[slot] | slots.in_factor[slot])]
        names = slots.names[self._unsettled(slot)]
        if len(names):
            yield (
                f"The constant of {_first(names)} is zero, so `absolute` passes it over and it is NOT protected. "
                f"Add `include_zeros: true` to move it. {_IF_EXACT}"
            )

    def _under_relative(self, item: Item, chosen: Indices) -> Iterator[str]:
        if not (item.parts_given and _may_mean_zeros(item)):
            return
        certain = chosen[self._certain[chosen]]
        zeros = self._unsettled(zero_constants(self.slots, certain)) if len(certain) else certain
        if len(zeros):
            names = self.slots.names[zeros]
            yield (
                f"The constant of {_first(names)} is zero, which `relative` can't move, so it is NOT protected. "
                f"{cure_for_constants(item, chosen, zeros, self.slots, self.selections)} {_IF_EXACT}"
            )

    def _of_bounds(self, item: Item, bounds: Indices) -> Iterator[str]:
        if not len(bounds):
            return
        slots = self.slots
        is_zero = slots.file_values(slots.start[bounds], np.full(len(bounds), CONSTANT)) == 0
        is_lower = np.strings.startswith(slots.names[bounds], b"lower:")
        if not is_zero[is_lower].all():  # Beside real minimums, a lower bound of zero is only the default.
            is_zero &= ~is_lower
        zeros = bounds[is_zero & self._certain[bounds]]
        if len(zeros):
            names = slots.names[zeros]
            yield (
                f"The bound {_first(names)} is zero, which `relative` can't move, so it is NOT protected. "
                f"{cure_for_bounds(item, bounds, zeros, slots, self.selections)} {_IF_EXACT}"
            )

    @cached_property
    def _certain(self) -> Flags:
        """Which of the selected constraints hold no error."""
        slots = self.slots
        moving = mask(self.errors.single.row, slots.count) | mask(self.errors.linked.slot, slots.count)
        return ~mask(slots.owner[moving], len(slots.selected))

    @cached_property
    def _settled(self) -> Flags:
        """The slots of whose constant some item speaks."""
        linked = self.errors.linked
        spoken = [terms.row[terms.col == CONSTANT] for terms in self.deltas]
        rows = np.concatenate([linked.slot[linked.col == CONSTANT], *spoken])
        return mask(rows[rows < self.slots.count], self.slots.count)  # The others are quantities.

    def _unsettled(self, slot: Indices) -> Indices:
        """The constraints that own these slots, where no other item speaks of the constant."""
        return np.unique(self.slots.owner[slot[~self._settled[slot]]]) if len(slot) else slot


def _may_mean_zeros(item: Item) -> bool:
    """Zero is a round number, and `variables` aims at coefficients unless `parts` says more."""
    return "constant" in item.parts and not item.skip_round and (item.variables is None or item.parts_given)


def _first(names: Texts) -> str:
    return f"'{names[0].decode()}'{and_more(len(names))}"
