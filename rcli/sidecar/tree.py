"""A sidecar or a job list as a tree of text that remembers its lines.

Nothing is typed or constructed on loading: `001` and `NO` stay names, and a key decides whether `1e-3` is a number.
"""

from __future__ import annotations

import math
import os
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from formats.errors import InputError, suggestion
from formats.numerals import parse_number

# Keys are kept in lower case, but users' names may differ in case alone. The second is kept as key + CASE_MARK + name.
CASE_MARK = "\0"
REPEATED_KEY = "The key '{}' is repeated. Remove one, or start a new item with `-`."
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_WHOLE = r"\+?[0-9]{1,15}(\.0*)?"  # A double holds 15 digits exactly.
_TABLE_KEYS = ("history", "covariance", "data")
_KEYS_OF_A_TABLE = ("holds", "names", "labels", "dataset", "scale", "layout", "header", "sheet", "delimiter", "decimal")


@dataclass(eq=False)
class Node:
    """Text, a list or a mapping. Its methods read it as one type or another, or refuse it with its line."""

    value: str | list[Node] | dict[str, Node]
    path: str
    line: int | None = None
    key: str = "the file"  # what messages call it
    size: int = 1  # nodes, with aliases expanded
    spelled: str = ""  # its key, with the case kept
    data: Any = None  # an array or a frame, which stays as it is

    def error(self, message: str) -> InputError:
        return InputError(message, self.path, self.line)

    def text(self) -> str:
        if self.value == "":
            raise self.error(f"`{self.key}` is empty. Give it a value, or remove it.")
        if not isinstance(self.value, str):
            raise self.error(f"`{self.key}` needs one value here. Quote a name that holds brackets, commas or colons.")
        return self.value

    def number(self, low: float = -math.inf, high: float = math.inf, *, strict: bool = False) -> float:
        """A number from `low` to `high`, or between them if `strict`."""
        try:
            value = parse_number(self.text())
        except ValueError as error:
            raise self.error(f"`{self.key}`: {error}") from None
        if not low <= value <= high or (strict and value in (low, high)):
            wanted = f"above {low:g}" if strict else f"at least {low:g}"
            if high < math.inf:
                wanted += f" and below {high:g}"
            raise self.error(f"`{self.key}` must be {wanted}, not {self.value}.")
        return value

    def whole(self) -> int:
        if not re.fullmatch(_WHOLE, self.text()):
            raise self.error(f"`{self.key}` must be a whole number that isn't negative, not '{self.value}'.")
        return int(float(self.text()))

    def flag(self) -> bool:
        if self.text().lower() not in _FLAGS:
            raise self.error(f"`{self.key}` must be true or false, not '{self.value}'.")
        return _FLAGS[self.text().lower()]

    def choice(self, choices: Collection[str]) -> str:
        word = self.text().lower()
        if word not in choices:
            listed = ", ".join(choices)
            raise self.error(f"`{self.key}` must be one of {listed}, not '{self.value}'.{suggestion(word, choices)}")
        return word

    def items(self) -> list[Node]:
        """The elements of a list; anything else counts as a list of itself."""
        if not isinstance(self.value, list):
            return [self]
        for item in self.value:
            item.key = self.key
        return self.value

    def fields(self, keys: Collection[str]) -> dict[str, Node]:
        """The values of a mapping, whose keys must be among `keys`."""
        if not isinstance(self.value, dict):
            raise self.error(f"Expected `key: value` pairs in {self.key}, with keys from {', '.join(keys)}.")
        for key, node in self.value.items():
            if CASE_MARK in key:
                raise node.error(REPEATED_KEY.format(node.key))
            if key not in keys:
                raise node.error(f"Unknown key '{key}'.{_key_hint(key, keys)}")
            node.key = key
        return self.value


def named_values(node: Node) -> dict[str, Node]:
    """The values of a mapping whose keys are the user's own names, with their case kept."""
    if not isinstance(node.value, dict) or not node.value:
        raise node.error(f"`{node.key}` takes `name: value` pairs.")
    for value in node.value.values():
        value.key = value.spelled
    return {value.spelled: value for value in node.value.values()}


def _key_hint(key: str, keys: Collection[str]) -> str:
    if key[:1].isdigit():  # {delta: 0,5} has the key 5
        return " Inside { }, write decimals with a point."
    if key in _KEYS_OF_A_TABLE and "history" in keys:
        return f" It belongs with the file, as in `history: {{file: f.csv, {key}: ...}}`."
    return suggestion(key, keys) or f" Use {', '.join(keys)}."


def from_python(value: Any, path: str = "<sidecar>") -> Node:
    """The tree of Python's mappings, lists and scalars. A key whose value is None is left out."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Node({str(key): _field(str(key), item, path) for key, item in value.items() if item is not None}, path)
    if isinstance(value, list | tuple):
        return Node([from_python(item, path) for item in value], path)
    return Node(os.fspath(value) if isinstance(value, os.PathLike) else str(value), path)


def _field(key: str, value: Any, path: str) -> Node:
    if _is_table(key, value):
        return Node("table", path, spelled=key, data=value)
    if hasattr(value, "columns"):
        raise InputError(f"`{key}` takes no frame. Save it as a CSV file, and give its path.", path)
    node = from_python(value, path)
    node.spelled = key
    return node


def _is_table(key: str, value: Any) -> bool:
    """Whether the value is a history or a covariance in memory."""
    if key == "data" and isinstance(value, Mapping) and "places" not in value:  # With places, it is a parameter.
        return True
    return key in _TABLE_KEYS and (isinstance(value, list) or getattr(value, "ndim", 0) > 0)
