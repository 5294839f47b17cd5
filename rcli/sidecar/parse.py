"""Check a sidecar's keys and values."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from formats.errors import InputError
from formats.files import PathLike
from rcli.choices import BOUNDS, DISTRIBUTIONS, METHODS, NORM_NAMES, PARTS
from rcli.sidecar import tree
from rcli.sidecar.spec import ABSENT, FileSource, Item, Listed, Settings, Sidecar
from rcli.sidecar.tree import Node

VERSION = 1


def _array(node: Node) -> tuple[Any, ...]:
    rows = node.items()
    if rows and all(isinstance(row.value, list) for row in rows):
        matrix = tuple(tuple(cell.number() for cell in row.items()) for row in rows)
        if len(set(map(len, matrix))) > 1:
            raise node.error(f"The rows of `{node.key}` differ in length.")
        return matrix
    return tuple(cell.number() for cell in rows)


SETTINGS: dict[str, Callable[[Node], Any]] = {
    "norm": lambda node: node.choice(NORM_NAMES),
    "p": lambda node: node.number(1),
    "omega": lambda node: node.number(0, 1e12),
    "epsilon": lambda node: node.number(0, 1, strict=True),
    "gamma": lambda node: node.number(0),
    "distribution": lambda node: node.choice(DISTRIBUTIONS),
    "bound": lambda node: node.choice(BOUNDS),
    "method": lambda node: node.choice(METHODS),
    "center": _array,
    "expand": Node.flag,
    "lambda": lambda node: node.number(1e-100, 1e100, strict=True),
}
_INHERITED = ["parts", "skip_round"]
_DATA = ["relative", "absolute", "entries", "directions"]
TOP_KEYS = ["version", "uncertain", "joint", *SETTINGS, *_INHERITED]
ITEM_KEYS = ["constraints", "objective", *_DATA, "variables", "factor", *SETTINGS, *_INHERITED]
CHANGE_KEYS = ["variable", "at", "delta"]

SidecarLike = PathLike | Mapping[str, Any] | Sidecar


def read_sidecar(source: SidecarLike) -> Sidecar:
    """Read a sidecar from a YAML file, or from a mapping with the same keys."""
    if isinstance(source, Sidecar):
        return source
    if isinstance(source, Mapping):
        root, folder = tree.from_python(source), ""
    else:
        root, folder = tree.load(source), os.path.dirname(source)
    if isinstance(root.value, dict) and "version" in root.value and root.value["version"].number() != VERSION:
        raise root.value["version"].error(f"This rcli reads sidecars of version {VERSION}. Upgrade rcli.")
    for key in ITEM_KEYS if isinstance(root.value, dict) else ():
        if key not in TOP_KEYS and key in root.value:
            raise root.fields(root.value)[key].error(f"`{key}` belongs in an item of the `uncertain:` list.")  # type: ignore[arg-type]
    top = root.fields(TOP_KEYS)
    if "uncertain" not in top or not top["uncertain"].value:
        raise root.error("Nothing is uncertain. Add an `uncertain:` list; `rcli init PROBLEM` prints an example.")
    items = [_item(node, top, folder) for node in top["uncertain"].items()]
    return Sidecar(root, _settings(top), "joint" in top and top["joint"].flag(), items)


def parse_overrides(overrides: Mapping[str, Any]) -> Settings:
    """Settings given as options or arguments, checked like a sidecar's."""
    try:
        return _settings(tree.from_python(overrides).fields(SETTINGS))
    except InputError as error:
        raise InputError(error.message) from None


def _settings(fields: dict[str, Node]) -> Settings:
    return {key: parse(fields[key]) for key, parse in SETTINGS.items() if key in fields}


def _item(node: Node, top: dict[str, Node], folder: str) -> Item:
    node.key = "an item of `uncertain`"
    own = node.fields(ITEM_KEYS)
    fields = {key: top[key] for key in _INHERITED if key in top} | own
    if not own.keys() & set(_DATA):
        raise node.error(f"This item doesn't say what is uncertain. Add one of {', '.join(_DATA)}.")
    if "relative" in own and "absolute" in own:
        raise node.error("An item takes `relative` or `absolute`, not both. Split it in two.")
    for key in ("variables", "skip_round", "parts") if not own.keys() & {"relative", "absolute"} else ():
        if key in own and key != "parts":
            raise own[key].error(f"`{key}` limits `relative` and `absolute`, and this item has neither. Remove it.")
        if key not in own:
            fields.pop(key, None)
    for key in ("constraints", "variables", "parts"):
        if key in fields and fields[key].value == []:
            raise fields[key].error(f"`{key}` is empty, so it selects nothing. Fill it in or remove it.")
    objective = "objective" in own and own["objective"].flag()
    settings = _settings(own)
    if "factor" in own:
        settings["factor"] = (
            _array(own["factor"]) if isinstance(own["factor"].value, list) else _file(own["factor"], folder)
        )
    item = Item(
        node=node,
        constraints=own["constraints"].items() if "constraints" in own else [],
        objective=objective,
        settings=settings,
        relative=own["relative"].number(0) if "relative" in own else None,
        absolute=own["absolute"].number(0) if "absolute" in own else None,
        variables=own["variables"].items() if "variables" in own else None,
        parts=frozenset(part.choice(PARTS) for part in fields["parts"].items())
        if "parts" in fields
        else frozenset(PARTS),
        skip_round="skip_round" in fields and fields["skip_round"].flag(),
        entries=_source(own["entries"], folder) if "entries" in own else None,
        directions=_source(own["directions"], folder) if "directions" in own else None,
    )
    names_its_own = own.keys() & set(_DATA) in ({"entries"}, {"directions"}) and isinstance(
        item.entries or item.directions, FileSource
    )
    if not item.constraints and not objective and not names_its_own:
        raise node.error("This item selects nothing. Add `constraints:` or `objective: true`.")
    return item


def _file(node: Node, folder: str) -> FileSource:
    inside = None
    if isinstance(node.value, dict):
        fields = node.fields(["file", "group", "dataset"] if node.key == "factor" else ["file", "group"])
        if "file" not in fields:
            raise node.error(f"`{node.key}` needs a `file`.")
        inside = "/".join(fields[key].text() for key in ("group", "dataset") if key in fields) or None
        node = fields["file"]
    path = os.path.join(folder, os.path.expanduser(node.text()))
    if not os.path.isfile(path):
        path = path.replace("\\", "/")  # as typed on Windows
    if not os.path.isfile(path):
        raise node.error(f"There is no file '{path}'. Paths are relative to the sidecar.")
    return FileSource(path, inside)


def _source(node: Node, folder: str) -> Listed | FileSource:
    if not isinstance(node.value, list):
        if isinstance(node.value, dict) and "delta" in node.value:
            raise node.error(f"`{node.key}` takes a list. Start each element with `-`.")
        return _file(node, folder)
    if not node.value:
        raise node.error(f"`{node.key}` is empty. List the changes, or remove the item.")
    if node.key == "entries":
        return _changes(node, node.items(), None)
    for direction in node.items():
        if not isinstance(direction.value, list):
            raise direction.error("A direction is a list of changes that move together: write `- [{...}, {...}]`.")
    sizes = [len(direction.items()) for direction in node.items()]
    changes = [change for direction in node.items() for change in direction.items()]
    return _changes(node, changes, np.repeat(np.arange(len(sizes)), sizes))


def _changes(node: Node, changes: list[Node], direction: np.ndarray | None) -> Listed:
    variables, positions, deltas = [], [], []
    for change in changes:
        fields = change.fields(CHANGE_KEYS)
        if "delta" not in fields:
            raise change.error("This change needs a `delta`.")
        at = [part.whole() for part in fields["at"].items()] if "at" in fields else []
        if len(at) > 2:
            raise fields["at"].error("`at` is one number, or [i, j] for a matrix.")
        variables.append(fields["variable"].text().encode() if "variable" in fields else b"")
        positions.append([*at, ABSENT, ABSENT][:2])
        deltas.append(fields["delta"].number())
    row, col = np.array(positions, int).reshape(-1, 2).T
    lines = np.array([change.line or 0 for change in changes])
    return Listed(node.path, np.array(variables, "S"), row, col, np.array(deltas), direction, lines=lines)
