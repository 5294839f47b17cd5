"""A sidecar's items in plain words."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence

from rcli.page.figures import amount, listed, share
from rcli.sidecar.spec import Adjustable, Item
from rcli.sidecar.tree import Node

_PARTS = {"coefficients": "coefficients", "constant": "right-hand side", "factor": "quadratic terms"}


def subject(item: Item) -> str:
    """What is uncertain."""
    places = []
    if item.constraints:
        places.append(f"the constraints {_names(item.constraints)}")
    if item.objective:
        places.append("the objective")
    places += [f"the {side} bounds of {_names(names)}" for side, names in item.bounds.items() if names]
    if item.parameters:
        places.append(f"the inputs {_names(item.parameters)}")
    if item.implemented:
        places.append(f"the values really set for {_names(item.implemented)}")
    text = " and ".join(places) or "the numbers that the data name"
    if item.parts_given:
        text += f" ({' and '.join(word for part, word in _PARTS.items() if part in item.parts)} only)"
    if item.variables:
        text += f", at {_names(item.variables)}"
    if item.skip_round:
        text += ", but not round numbers"
    return text[0].upper() + text[1:]


def extent(item: Item) -> str:
    """By how much."""
    return "; ".join(_extents(item)) or "as the sidecar lists"


def _extents(item: Item) -> Iterator[str]:
    if item.relative is not None:
        yield f"±{share(item.relative)} of each number"
    if item.absolute is not None:
        yield f"±{amount(item.absolute)} on each number"
    if item.exports:
        yield f"as in other versions of the model: {listed(list(map(os.path.basename, item.exports.paths)))}"
        return
    if item.history:
        yield f"as in the history “{os.path.basename(item.history.path)}”"
    if item.covariance:
        yield f"by the covariance “{os.path.basename(item.covariance.path)}”"
    if item.entries:
        yield f"each number by its own amount, from “{os.path.basename(item.entries.path)}”"
    if item.directions:
        yield f"several numbers together, as in “{os.path.basename(item.directions.path)}”"


def reaction(item: Adjustable, free: bool) -> str:
    how = "are optimised again" if free else "follow a linear rule"
    text = f"{_names(item.variables)} {how} as the errors become known"
    if item.observes is not None:
        text += f", seeing only {_names(item.observes) or 'nothing'}"
    if item.lag:
        text += f", {_stages(item.lag)} late"
    if item.memory is not None:
        text += f", with a memory of {_stages(item.memory)}"
    return text + "."


def _stages(count: int) -> str:
    return "1 stage" if count == 1 else f"{count} stages"


def _names(nodes: Sequence[Node]) -> str:
    return listed([_spelled(node) for node in nodes])


def _spelled(node: Node) -> str:
    if isinstance(node.value, dict):
        return ", ".join(f"{key}: {_spelled(each)}" for key, each in node.value.items())
    return node.value if isinstance(node.value, str) else ", ".join(map(_spelled, node.value))
