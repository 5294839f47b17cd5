"""Warn of an item that has no effect, since later ones give each of its numbers another Δ."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Terms, mask, owners, runs
from formats.errors import located
from rcli.resolve.collect import Collector
from rcli.sidecar.spec import Item


def replaced_items(collector: Collector, items: list[Item]) -> Iterator[str]:
    if len(items) < 2:
        return
    parts = [Terms.join(collector.deltas_of.get(item) or [Terms.of()]) for item in items]
    terms = Terms.join(parts)
    order = collector.slots.sorting(terms)
    giver = owners(np.array([len(part) for part in parts]))[order]
    first, count = runs(terms.row[order], terms.col[order])
    last_giver = np.repeat(giver[first + count - 1], count)
    givers, first_place = np.unique(giver, return_index=True)
    for k in np.flatnonzero(mask(giver, len(items)) & ~mask(last_giver, len(items))).tolist():
        says_something = parts[k].value.any() or items[k].entries is not None  # A share of zero says nothing.
        if says_something and items[k].directions is None:  # Directions add up, and are never replaced.
            later = last_giver[first_place[givers.searchsorted(k)]]
            message = (
                f"The Δs of item {k + 1} have no effect: later items, such as item {later + 1}, replace them all. "
                "To keep both, narrow the later item, or put it first if it moves more numbers."
            )
            yield located(message, items[k].node.path, items[k].node.line)
