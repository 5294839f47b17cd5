"""Read a sidecar. `keys` describes each value; the rules that tie several keys together are here."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from formats.errors import InputError
from formats.files import PathLike
from rcli.choices import PARTS
from rcli.sidecar.calendars import NUMBERS
from rcli.sidecar.exports import ExportFiles
from rcli.sidecar.keys import DATA_KEYS, ITEM, TOP, Use, keys_for
from rcli.sidecar.kinds import Object
from rcli.sidecar.spec import SIDES, FileSource, Item, Settings, Sidecar
from rcli.sidecar.stages import following
from rcli.sidecar.tree import Node, from_python
from rcli.sidecar.yaml_file import load

SidecarLike = PathLike | Mapping[str, Any] | Sidecar

_OVERRIDES = Object(keys_for(Use.SETTING | Use.TOP).values())
_SETTINGS = _OVERRIDES.keys | keys_for(Use.SETTING)  # Those that only an item can have come last.
_TABLES = ("covariance", "history")
_BY_EXAMPLE = ("entries", "directions", "history")
_EXPORTS = ExportFiles("models")
_BESIDE_IMPLEMENTED = {"constraints", "objective", "upper_bounds", "lower_bounds", "parameters", "variables"}
_INHERITED = ["parts", "skip_round"]  # from the top, by an item with `relative` or `absolute`


def read_sidecar(source: SidecarLike) -> Sidecar:
    """Read a sidecar from a YAML file, or from a mapping with the same keys."""
    if isinstance(source, Sidecar):
        return source
    if isinstance(source, Mapping):
        root = from_python(source)
        folder = ""
    else:
        root = load(source)
        folder = os.path.dirname(source)
    top = _top_nodes(root, folder)
    items = [_item(node, top, folder) for node in top["uncertain"].items()]
    sidecar = Sidecar(
        node=root,
        settings=_settings(top, folder),
        joint=TOP.value(top, "joint", folder, False),
        items=items,
        parameters=TOP.value(top, "parameters", folder),
        adjustable=TOP.value(top, "adjustable", folder, []),
        limits=TOP.value(top, "limits", folder, []),
    )
    return following(sidecar, TOP.value(top, "stages", folder, NUMBERS))


def parse_overrides(overrides: Mapping[str, Any]) -> Settings:
    """Settings given as options or arguments, checked like a sidecar's."""
    try:
        return _OVERRIDES.read(from_python(overrides), "")
    except InputError as error:
        raise InputError(error.message) from None


def _top_nodes(root: Node, folder: str) -> dict[str, Node]:
    """The nodes of the keys at the top of the sidecar."""
    if isinstance(root.value, dict):
        TOP.value(root.value, "version", folder)  # First, as a later version may have keys that this one doesn't know.
        for name in ITEM.keys:
            if name in root.value and name not in TOP.keys:
                raise root.value[name].error(f"`{name}` belongs in an item of the `uncertain:` list.")
    top = TOP.nodes(root)
    if not top["uncertain"].value:
        raise root.error(TOP.missing)
    return top


def _settings(nodes: dict[str, Node], folder: str) -> Settings:
    return {name: key.kind.read(nodes[name], folder) for name, key in _SETTINGS.items() if name in nodes}


def _item(node: Node, top: dict[str, Node], folder: str) -> Item:
    node.key = "an item of `uncertain`"
    nodes = ITEM.nodes(node)
    if "relative" in nodes or "absolute" in nodes:
        nodes = {name: top[name] for name in _INHERITED if name in top} | nodes
    exports_give = next((name for name in _BY_EXAMPLE if name in nodes and _EXPORTS.fits(nodes[name])), None)
    _check_combination(node, nodes, exports_give)

    def value(name: str, default: Any = None) -> Any:
        return default if name == exports_give else ITEM.value(nodes, name, folder, default)

    item = Item(
        node=node,
        constraints=value("constraints", []),
        objective=value("objective", False),
        # A table changes the default distribution of the constraints that it serves.
        settings=_settings(nodes, folder) | {name: True for name in _TABLES if name in nodes},
        relative=value("relative"),
        absolute=value("absolute"),
        variables=value("variables"),
        parts=frozenset(value("parts", PARTS)),
        parts_given="parts" in nodes,
        skip_round=value("skip_round", False),
        include_zeros=value("include_zeros"),
        entries=value("entries"),
        directions=value("directions"),
        bounds={side: value(f"{side}_bounds", []) for side in SIDES},
        parameters=value("parameters", []),
        covariance=value("covariance"),
        history=value("history"),
        stage=value("stage"),
        implemented=value("implemented", []),
        exports=ITEM.value(nodes, exports_give, folder) if exports_give else None,
        exports_give=exports_give,
    )
    if not _selects_something(item, nodes):
        raise node.error(
            "This item selects nothing. Add `constraints:` or `objective: true`, or bounds or `parameters`."
        )
    if item.include_zeros:
        _check_include_zeros(item, nodes["include_zeros"])
    return item


def _check_include_zeros(item: Item, node: Node) -> None:
    if item.absolute is None:
        raise node.error("`include_zeros: true` needs `absolute`, since a share of zero is zero. Use that instead.")
    if "constant" not in item.parts:
        raise node.error("`include_zeros: true` moves constants, which `parts` rules out. Remove one of the two.")


def _selects_something(item: Item, nodes: dict[str, Node]) -> bool:
    if item.selects or item.parameters or item.implemented or item.exports:
        return True
    # A file that is the item's only data may name the constraints itself.
    return len(nodes.keys() & DATA_KEYS) == 1 and isinstance(item.entries or item.directions, FileSource)


def _check_combination(item: Node, nodes: dict[str, Node], exports_give: str | None) -> None:
    """Refuse an item whose keys don't go together."""
    data_keys = nodes.keys() & DATA_KEYS
    if not data_keys:
        raise item.error(f"This item doesn't say what is uncertain. Add one of {', '.join(DATA_KEYS)}.")
    if "relative" in nodes and "absolute" in nodes:
        raise item.error("An item takes `relative` or `absolute`, not both. Split it in two.")
    if exports_give and (len(data_keys) > 1 or "parameters" in nodes):
        raise item.error("Other exports give all of their item's errors. Put the other data in an item of its own.")
    if "implemented" in nodes and (nodes.keys() & _BESIDE_IMPLEMENTED or not data_keys <= {"relative", "absolute"}):
        raise item.error(
            "An item with `implemented` takes `relative` or `absolute`, and no other selector: the error reaches every "
            "constraint that holds the variable."
        )
    for name in ("skip_round",) if exports_give else ("variables", "skip_round"):
        if name in nodes and "relative" not in nodes and "absolute" not in nodes:
            raise nodes[name].error(f"`{name}` limits `relative` and `absolute`, and this item has neither. Remove it.")
    if "include_zeros" in nodes and "relative" not in nodes and "absolute" not in nodes:
        raise nodes["include_zeros"].error("`include_zeros` goes with `absolute`, and this item has none. Remove it.")
    for name in _TABLES:
        if name in nodes and len(data_keys) > 1:
            raise item.error(f"`{name}` gives all of its item's errors. Put the other data in an item of its own.")
    if "parameters" in nodes and nodes.keys() & {"entries", "directions", "variables"}:
        raise item.error("An item with `parameters` takes `relative`, `absolute`, `covariance` or `history` alone.")
    for name in ("constraints", "variables", "parts", "upper_bounds", "lower_bounds", "parameters", "implemented"):
        if name in nodes and nodes[name].value == []:
            raise nodes[name].error(f"`{name}` is empty, so it selects nothing. Fill it in or remove it.")
