"""Warn when `relative` or `absolute` moves the head of an epigraph."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import CONSTANT, Terms
from formats.errors import and_more, located
from rcli.model.labels import positions_of
from rcli.model.uncertain import UncertainModel
from rcli.resolve.collect import Collector
from rcli.resolve.epigraphs import heads


def head_warnings(model: UncertainModel, collector: Collector) -> Iterator[str]:
    """A warning for each item whose `relative` or `absolute` moves a head that it doesn't name."""
    if not collector.sized_items:
        return
    single = model.errors.single
    moved = single[heads(model)]
    # A cone without any data has a warning of its own.
    moved = moved[~collector.slots.bare()[collector.slots.owner[moved.row]]]
    names = model.problem.variables.names
    for item, own in collector.sized_by(moved):
        listed = [node.text().encode() for node in item.variables or []]
        own = own[(own.col == CONSTANT) | ~np.isin(names[own.col], listed)]
        if len(own):
            own = own[np.argsort(own.col == CONSTANT, kind="stable")]
            yield located(_message(model, own), item.node.path, item.node.line)


def _message(model: UncertainModel, moved: Terms) -> str:
    constraint = model.targets.names[model.target_of_slot[moved.row[0]]].decode()
    at = [int(each[0]) for each in positions_of(model, moved.row[:1]) if each[0] >= 0]
    place = f"at: {at if len(at) > 1 else at[0]}, " if at else ""
    if moved.col[0] == CONSTANT:
        what = "the constant"
        cure = "add"
    else:
        variable = model.problem.variables.names[moved.col[0]].decode()
        what = f"the 1 on '{variable}'"
        place = f"variable: '{variable}', {place}"
        cure = "list the other variables under `variables`, or add"
    return (
        f"This item moves {what} in '{constraint}'{and_more(len(moved))}, which is the head of an epigraph and not "
        f"data. To keep it certain, {cure} the item `{{constraints: '{constraint}', entries: [{{{place}delta: 0}}]}}`."
    )
