"""How a sidecar names other exports of the model."""

from __future__ import annotations

import glob
import os
import re
from dataclasses import dataclass, field

from formats.files import COMPRESSORS
from rcli.choices import MATCHES
from rcli.sidecar.kinds import Choice, Key, Kind, List, Number, Object, Schema, Text, existing_path
from rcli.sidecar.tree import Node

MATCH = Key("match", Choice(MATCHES), "Pair rows and variables by their names, or in file order.")
_WEIGHTS = Key("weights", List(Number()), "The weight of each export as a scenario, in the order of the files.")


@dataclass(frozen=True)
class Exports:
    paths: tuple[str, ...]
    by_position: bool = False
    weights: tuple[float, ...] | None = field(default=None, compare=False)  # of the files, as scenarios

    @property
    def stems(self) -> list[str]:
        return [stem(path) for path in self.paths]

    def __str__(self) -> str:
        return self.paths[0] if len(self.paths) == 1 else f"{self.paths[0]} to {os.path.basename(self.paths[-1])}"


@dataclass(frozen=True, eq=False)
class ParameterExports:
    """The model, exported with one parameter at each of these values."""

    node: Node
    exports: Exports
    values: tuple[float, ...]


def stem(path: str) -> str:
    """A file's name without its folder, its compression and its extension."""
    name, extension = os.path.splitext(os.path.basename(path))
    return os.path.splitext(name)[0] if extension.lower() in COMPRESSORS else name


class ExportFiles(Kind):
    """`{model: path}`, or `{models: patterns}`."""

    def __init__(self, key: str, weighted: bool = False) -> None:
        self.key = key
        paths = Text() if key == "model" else List(Text(), or_one=True)
        described = "Another export of the model." if key == "model" else "Other exports: paths, or patterns with *."
        self.keys = Object([Key(key, paths, described, required=True), MATCH, *([_WEIGHTS] if weighted else [])])

    def fits(self, node: Node) -> bool:
        return isinstance(node.value, dict) and bool(node.value.keys() & {"model", "models"})

    def read(self, node: Node, folder: str) -> Exports:
        nodes = self.keys.nodes(node)
        by_position = self.keys.value(nodes, "match", folder) == "position"
        if self.key == "model":
            return Exports((existing_path(nodes["model"], folder),), by_position)
        paths = [path for each in nodes["models"].items() for path in _matching(each, folder)]
        if not paths:
            raise node.error("`models` is empty. List the exports, or give a pattern such as 'year_*.lp'.")
        distinct = tuple(dict.fromkeys(paths))
        return Exports(distinct, by_position, _weights(nodes["weights"], distinct) if "weights" in nodes else None)

    def schema(self) -> Schema:
        return self.keys.schema()


def _weights(node: Node, paths: tuple[str, ...]) -> tuple[float, ...]:
    if not isinstance(node.value, list) or len(node.value) != len(paths):
        raise node.error(
            f"`weights` needs a list with one number for each export, {len(paths)} in all, from "
            f"{os.path.basename(paths[0])} to {os.path.basename(paths[-1])}."
        )
    weights = tuple(_WEIGHTS.kind.read(node, ""))
    if min(weights) < 0:
        raise node.error(f"The weight {min(weights):g} is negative. Give 0 or more.")
    return weights


def _matching(node: Node, folder: str) -> list[str]:
    """A file with exactly that name comes first. Numbers in names are sorted by value."""
    text = os.path.expanduser(node.text())
    if os.path.exists(os.path.join(folder, text)) or not glob.has_magic(text):
        return [existing_path(node, folder)]
    found = [path for path in glob.glob(os.path.join(glob.escape(folder), text)) if not os.path.isdir(path)]
    if not found:
        raise node.error(f"No file matches '{os.path.join(folder, text)}'. Paths are relative to the sidecar.")
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda number: number[0].zfill(20), path))


_VALUED = Object(
    [
        Key("file", Text(), "Another export of the model.", required=True),
        Key("value", Number(), "The parameter's value in that export.", required=True),
        MATCH,
    ]
)
PARAMETER_MODELS = List(_VALUED, or_one=True)


def parameter_exports(node: Node, by_position: bool, folder: str) -> ParameterExports:
    each = [_VALUED.nodes(item) for item in node.items()]
    if not each:
        raise node.error("`models` is empty. Give an export with another value, as in {file: gas35.lp, value: 35}.")
    by_position = by_position or any(_VALUED.value(nodes, "match", folder) == "position" for nodes in each)
    exports = Exports(tuple(existing_path(nodes["file"], folder) for nodes in each), by_position)
    return ParameterExports(node, exports, tuple(nodes["value"].number() for nodes in each))
