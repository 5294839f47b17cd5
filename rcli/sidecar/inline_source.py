"""Read `entries` and `directions` that the sidecar lists itself."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, owners
from rcli.sidecar.kinds import Key, Kind, List, Name, Number, Object, Schema, Whole
from rcli.sidecar.spec import ABSENT, Listed
from rcli.sidecar.tree import Node


class Position(Kind):
    """`at`, as a row and a column. Either may be ABSENT."""

    def read(self, node: Node, folder: str) -> tuple[int, int]:
        if not isinstance(node.value, list):
            return node.whole(), ABSENT
        at = [part.whole() for part in node.items()]
        if len(at) > 2:
            raise node.error("`at` is one number, or [i, j] for a matrix.")
        row = at[0] if at else ABSENT
        col = at[1] if len(at) == 2 else ABSENT
        return row, col

    def schema(self) -> Schema:
        return {"anyOf": [Whole().schema(), List(Whole()).schema() | {"maxItems": 2}]}


VARIABLE = Key("variable", Name(), "Left out for the constant term.")
AT = Key("at", Position(), "A member of a cone, a row of a factor, or [i, j] in a matrix.")
DELTA = Key("delta", Number(), "What is added to the number that stands in the file.", required=True)
CHANGE = Object([VARIABLE, AT, DELTA], missing="This change needs a `{name}`.")


class Entries(Kind):
    """A list of changes, each with an error of its own."""

    def read(self, node: Node, folder: str) -> Listed:
        return _listed(node.path, _elements(node), None)

    def schema(self) -> Schema:
        return List(CHANGE).schema()

    def fits(self, node: Node) -> bool:
        # A change that lacks its `-` is refused here, and not as a file with unknown options.
        return isinstance(node.value, list) or (isinstance(node.value, dict) and DELTA.name in node.value)


class Directions(Entries):
    """A list of lists. The changes of each inner list share one error."""

    def read(self, node: Node, folder: str) -> Listed:
        sizes = []
        changes = []
        for direction in _elements(node):
            if not isinstance(direction.value, list):
                raise direction.error("A direction is a list of changes that move together: write `- [{...}, {...}]`.")
            sizes.append(len(direction.value))
            changes += direction.items()
        return _listed(node.path, changes, owners(np.array(sizes)))

    def schema(self) -> Schema:
        return List(List(CHANGE)).schema()


def _elements(node: Node) -> list[Node]:
    if not isinstance(node.value, list):
        raise node.error(f"`{node.key}` takes a list. Start each element with `-`.")
    if not node.value:
        raise node.error(f"`{node.key}` is empty. List the changes, or remove the item.")
    return node.items()


def _listed(path: str, changes: list[Node], direction: Indices | None) -> Listed:
    """The changes as columns. The list may be long, so no mapping is built for each change."""
    variables = []
    rows = []
    cols = []
    deltas = []
    for change in changes:
        nodes = CHANGE.nodes(change)
        row, col = AT.kind.read(nodes["at"], "") if "at" in nodes else (ABSENT, ABSENT)
        rows.append(row)
        cols.append(col)
        variables.append(VARIABLE.kind.read(nodes["variable"], "").encode() if "variable" in nodes else b"")
        deltas.append(DELTA.kind.read(nodes["delta"], ""))
    return Listed(
        path,
        variable=np.array(variables, "S"),
        row=np.array(rows, int),
        col=np.array(cols, int),
        delta=np.array(deltas),
        direction=direction,
        lines=np.array([change.line or 0 for change in changes]),
    )
