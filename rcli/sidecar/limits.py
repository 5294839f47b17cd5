"""Read `limits`."""

from __future__ import annotations

import math

from rcli.sidecar.kinds import Either, Key, Kind, List, Number, Object, Schema
from rcli.sidecar.names import Names
from rcli.sidecar.spec import Limit
from rcli.sidecar.tree import Node, named_values


class _Weighted(Kind):
    """Labels, each with the weight 1; or `label: weight` pairs."""

    def read(self, node: Node, folder: str) -> tuple[list[Node], list[float]]:
        if not isinstance(node.value, dict) or "regex" in node.value:
            labels = Names().read(node, folder)
            return labels, [1.0] * len(labels)
        pairs = named_values(node)
        labels = [Node(label, value.path, value.line, "sum") for label, value in pairs.items()]
        return labels, [value.number() for value in pairs.values()]

    def schema(self) -> Schema:
        return {"anyOf": [Names().schema(), {"type": "object", "additionalProperties": Number().schema()}]}


class _Limit(Object):
    def read(self, node: Node, folder: str) -> Limit:  # type: ignore[override]
        given = super().read(node, folder)
        nodes = self.nodes(node)
        if ("each" in given) == ("sum" in given) or not given.keys() & {"at_least", "at_most"}:
            raise node.error("A limit has `each` or `sum`, and `at_least`, `at_most` or both.")
        for key, sign in (("at_least", -1), ("at_most", 1)):
            if key in given and "%" in nodes[key].text():
                raise nodes[key].error(f"`{key}` is in the data's own units, so it can't be a percentage.")
            if sign * given.get(key, 0) < 0:
                raise nodes[key].error(
                    f"`{key}: {nodes[key].value}` rules out errors of zero. Limits apply to the changes from the "
                    "model's numbers, not to the numbers themselves."
                )
        labels, weights = given["sum"] if "sum" in given else (given["each"], [1.0] * len(given["each"]))
        if not labels:
            raise node.error("This limit names no error.")
        low = given.get("at_least", -math.inf)
        high = given.get("at_most", math.inf)
        return Limit(node, "each" in given, labels, weights, low, high)


LIMITS = List(
    _Limit(
        [
            Key("each", Either(Names()), "Labels or patterns: the limit holds for each of these errors."),
            Key("sum", _Weighted(), "Labels or patterns, perhaps with weights: the limit holds for the sum."),
            Key("at_least", Number(), "Zero or less."),
            Key("at_most", Number(), "Zero or more."),
        ]
    )
)
