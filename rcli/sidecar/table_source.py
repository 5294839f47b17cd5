"""How a sidecar names a history or a covariance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from rcli.sidecar.kinds import Choice, Either, Key, Kind, List, Name, Object, Schema, Text, existing_path
from rcli.sidecar.tree import Node


@dataclass(frozen=True, eq=False)
class TableSource:
    """A history or a covariance: a CSV file, an HDF5 dataset, or an array or frame in memory."""

    path: str  # for `data`, what messages call it
    dataset: str | None = None
    data: Any = None
    labels: tuple[str, ...] | None = None  # for columns that have no headings
    names: str = "{}"  # turns a heading into a label
    holds: str = "values"


class TableFile(Kind):
    """A path, or `{file: path}` with options. In Python, an array or a frame may stand for the path or as `data`."""

    def __init__(self, history: bool = False) -> None:
        keys = [
            Key("file", Text(), "CSV or HDF5, relative to the sidecar.", required=True),
            Key("dataset", Text(), "The HDF5 dataset."),
            Key("labels", List(Name()), "For columns that have no headings."),
            Key("names", Text(), "Turns a heading into a label; {} stands for the heading."),
        ]
        if history:
            keys.append(Key("holds", Choice(("values", "errors")), "The numbers themselves, or their errors."))
        self.long_form = Object(keys)

    def read(self, node: Node, folder: str) -> TableSource:
        if isinstance(node.value, list):
            raise node.error(f"`{node.key}` takes one table. Give each file an item of its own.")
        nodes = dict(node.value) if isinstance(node.value, dict) else {"file": node}
        if "data" in nodes and nodes["data"].data is not None and "file" not in nodes:
            nodes["file"] = nodes.pop("data")
        options = self.long_form.read(Node(nodes, node.path, node.line, node.key), folder)
        if "{}" not in options.get("names", "{}"):
            raise nodes["names"].error('`names` needs {} where the heading goes, as in "w[{}]".')
        file = nodes["file"]
        return TableSource(
            path=existing_path(file, folder) if file.data is None else f"<{node.key}>",
            dataset=options.get("dataset"),
            data=file.data,
            labels=tuple(options["labels"]) if "labels" in options else None,
            names=options.get("names", "{}"),
            holds=options.get("holds", "values"),
        )

    def schema(self) -> Schema:
        return Either(Text(), self.long_form).schema()
