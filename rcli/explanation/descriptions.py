"""A few words by which users know an item of their sidecar."""

from __future__ import annotations

import os

from rcli.sidecar.spec import Item
from rcli.sidecar.tree import Node

_MOST_PATTERNS = 3


def describe(item: Item) -> str:
    places = [_patterns(item.constraints)] if item.constraints else []
    if item.objective:
        places.append("the objective")
    named = {f"{side} bounds of": nodes for side, nodes in item.bounds.items()}
    named |= {"parameters": item.parameters, "implemented": item.implemented, "on": item.variables or []}
    places += [f"{title} {_patterns(nodes)}" for title, nodes in named.items() if nodes]
    return ": ".join(filter(None, [", ".join(places), _data(item)]))


def _patterns(nodes: list[Node]) -> str:
    shown = ", ".join(node.text() for node in nodes[:_MOST_PATTERNS])
    return shown if len(nodes) <= _MOST_PATTERNS else f"{shown} and {len(nodes) - _MOST_PATTERNS} more"


def _data(item: Item) -> str:
    if item.exports is not None:
        return f"{item.exports_give} from {item.exports}"
    if table := item.history or item.covariance:
        return f"{'history' if item.history else 'covariance'} {os.path.basename(table.path)}"
    parts = []
    if item.relative is not None:
        parts.append(f"±{100 * item.relative:g} %")
    if item.absolute is not None:
        parts.append(f"±{item.absolute:g}")
    parts += [key for key in ("entries", "directions") if getattr(item, key) is not None]
    return ", ".join(parts) or "settings only"
