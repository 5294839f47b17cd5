"""Warn of a Δ that is written in per cent under a key that takes the model's own units."""

from __future__ import annotations

from collections.abc import Iterator

from formats.errors import and_more, located
from rcli.sidecar.spec import Sidecar
from rcli.sidecar.tree import Node

_IN_UNITS = ("absolute", "delta")


def percentages(sidecar: Sidecar) -> Iterator[str]:
    found = [node for item in sidecar.items for node in _in_per_cent(item.node)]
    if found:
        node = found[0]
        message = (
            f"`{node.key}: {node.value}`{and_more(len(found))} is a Δ of {node.number():g} in the model's own units, "
            f"NOT a share of the number. Use `relative` for a share, or write {node.number():g} if that is meant."
        )
        yield located(message, node.path, node.line)


def _in_per_cent(node: Node) -> Iterator[Node]:
    if isinstance(node.value, list):
        for element in node.value:
            yield from _in_per_cent(element)
    elif isinstance(node.value, dict):
        for key, child in node.value.items():
            if key in _IN_UNITS and isinstance(child.value, str) and child.value.endswith("%"):
                yield child
            elif key in ("entries", "directions"):
                yield from _in_per_cent(child)
