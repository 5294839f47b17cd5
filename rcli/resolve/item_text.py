"""Write parts of a sidecar, for a warning to offer them."""

from __future__ import annotations

import json
import re

from rcli.sidecar.names import Regex
from rcli.sidecar.tree import Node

_PLAIN = re.compile("[A-Za-z][A-Za-z0-9_]*|0|[1-9][0-9]*")


def yaml_name(name: str) -> str:
    return name if _PLAIN.fullmatch(name) else json.dumps(name, ensure_ascii=False)


def yaml_pattern(node: Node) -> str:
    return f"{{regex: {yaml_name(node.text())}}}" if isinstance(node, Regex) else yaml_name(node.text())


def yaml_list(entries: list[str]) -> str:
    """The entries are YAML already. A single one needs no brackets."""
    return entries[0] if len(entries) == 1 else f"[{', '.join(entries)}]"


def yaml_item(keys: dict[str, str]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in keys.items()) + "}"
