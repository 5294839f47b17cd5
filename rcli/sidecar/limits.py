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
        if ("each" in given) == ("sum" in given) or not given.keys() & {"at_least", "at_most"}:
            raise node.error("A limit has `each` or `sum`, and `at_least`, `at_most` or both.")
        nodes = self.nodes(node)
        if "at_least" in given:
            _check_end(nodes["at_least"], allows_zero=given["at_least"] <= 0)
        if "at_most" in given:
            _check_end(nodes["at_most"], allows_zero=given["at_most"] >= 0)
        if "sum" in given:
            labels, weights = given["sum"]
        else:
            labels = given["each"]
            weights = [1.0] * len(labels)
        if not labels:
            raise node.error("This limit names no error.")
        low = given.get("at_least", -math.inf)
        high = given.get("at_most", math.inf)
        return Limit(node, "each" in given, labels, weights, low, high)


def _check_end(node: Node, allows_zero: bool) -> None:
    """Refuse an `at_least` or `at_most` that can't be meant as a limit on a change."""
    if "%" in node.text():
        raise node.error(f"`{node.key}` is in the data's own units, so it can't be a percentage.")
    if not allows_zero:
        raise node.error(
            f"`{node.key}: {node.value}` rules out errors of zero. Limits apply to the changes from the "
            "model's numbers, not to the numbers themselves."
        )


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
