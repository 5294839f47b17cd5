"""YAML as a tree of text that remembers its lines.

Nothing is typed or constructed on loading: `001` and `NO` stay names, and a key decides whether `1e-3` is a number.
"""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import yaml

from formats import limits
from formats.errors import InputError, suggestion
from formats.files import PathLike, display_name
from formats.numerals import parse_number
from formats.text import read_text

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_REPEATED = "The key '{}' is repeated. Remove one, or start a new item with `-`."
_TABLE_KEYS = ("history", "covariance", "data")
_SAFE_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "seq", "map")}


@dataclass(eq=False)
class Node:
    value: str | list[Node] | dict[str, Node]
    path: str
    line: int | None = None
    key: str = "the file"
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

    def number(self, low: float = -float("inf"), high: float = float("inf"), *, strict: bool = False) -> float:
        try:
            value = parse_number(self.text())
        except ValueError as error:
            raise self.error(f"`{self.key}`: {error}") from None
        if not low <= value <= high or (strict and value in (low, high)):
            wanted = f"{'above' if strict else 'at least'} {low:g}" + (f" and below {high:g}" if high < 1e300 else "")
            raise self.error(f"`{self.key}` must be {wanted}, not {self.value}.")
        return value

    def whole(self) -> int:
        if not re.fullmatch(r"\+?[0-9]{1,15}(\.0*)?", self.text()):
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
        if not isinstance(self.value, dict):
            raise self.error(f"Expected `key: value` pairs in {self.key}, with keys from {', '.join(keys)}.")
        for key, node in self.value.items():
            if "\0" in key:
                raise node.error(_REPEATED.format(node.key))
            if key not in keys:
                raise node.error(f"Unknown key '{key}'.{_key_hint(key, keys)}")
            node.key = key
        return self.value


def named_values(node: Node) -> dict[str, Node]:
    """A mapping whose keys are the user's own names."""
    if not isinstance(node.value, dict) or not node.value:
        raise node.error(f"`{node.key}` takes `name: value` pairs.")
    for value in node.value.values():
        value.key = value.spelled
    return {value.spelled: value for value in node.value.values()}


def _key_hint(key: str, keys: Collection[str]) -> str:
    if key[:1].isdigit():  # {delta: 0,5} has the key 5
        return " Inside { }, write decimals with a point."
    if key in ("holds", "names", "labels", "dataset") and "history" in keys:
        return f" It belongs with the file, as in `history: {{file: f.csv, {key}: ...}}`."
    return suggestion(key, keys) or f" Use {', '.join(keys)}."


def from_python(value: Any, path: str = "<sidecar>") -> Node:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return Node({str(key): _field(str(key), item, path) for key, item in value.items() if item is not None}, path)
    if isinstance(value, list | tuple):
        return Node([from_python(item, path) for item in value], path)
    return Node(os.fspath(value) if isinstance(value, os.PathLike) else str(value), path)


def _field(key: str, value: Any, path: str) -> Node:
    is_table = key in _TABLE_KEYS and (isinstance(value, list) or getattr(value, "ndim", 0) > 0)
    is_table |= key == "data" and isinstance(value, Mapping) and "places" not in value
    if not is_table and hasattr(value, "columns"):
        raise InputError(f"`{key}` takes no frame. Save it as a CSV file, and give its path.", path)
    node = Node("table", path, data=value) if is_table else from_python(value, path)
    node.spelled = key
    return node


def load(path: PathLike) -> Node:
    name = display_name(path)
    text = read_text(path).decode()
    try:
        return _compose(text, name)
    except yaml.YAMLError as error:
        refusal = _syntax_error(error, text, name)
    if "\t" not in text:
        raise refusal
    # YAML forbids indenting with tabs, but editors do it. A tab after `-` or `:` is fine as it stands.
    for width in (2, 4, 8):
        try:
            return _compose(_without_tabs(text, width), name)
        except yaml.YAMLError:
            continue
    raise refusal


def _without_tabs(text: str, width: int) -> str:
    return re.sub(r"(?m)^[ \t]*(-\t)?", lambda indent: indent[0].expandtabs(width), text)


def _syntax_error(error: yaml.YAMLError, text: str, name: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    cause = getattr(error, "problem", None) or str(error).splitlines()[0]
    line = mark.line + 1 if mark else text.count("\n", 0, getattr(error, "position", 0)) + 1
    if mark and (word := _bracketed_name(text, mark.line, mark.column)):
        return InputError(f'YAML reads the brackets of {word} as a list. Put it in quotes: "{word}".', name, line)
    if "unknown escape" in cause:
        cure = "Put a regular expression or a Windows path in single quotes."
        return InputError(f"Between double quotes, YAML reads a backslash as an escape. {cure}", name, line)
    alias = "alias" in (getattr(error, "context", None) or "")
    cure = (
        'Put a pattern that starts with * in quotes: "*".' if alias else "Check the indentation, quotes and brackets."
    )
    return InputError(f"This is not valid YAML: {cause}. {cure}", name, line)


def _bracketed_name(text: str, line: int, column: int) -> str | None:
    """The name like w[0] that stands at this place."""
    content = "".join(text.split("\n")[line : line + 1])
    start = max(column - 200, 0)
    for found in re.finditer(r"""[^\s,{}\[\]"']+(\[[^\[\]]*\][^\s,{}\[\]]*)+""", content[start : column + 200]):
        if found.start() <= column - start < found.end():
            return found[0]
    return None


def _compose(text: str, name: str) -> Node:
    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    composer = _Composer(events, name)
    documents = [composer.node(next(events), 1) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    documents = [document for document in documents if document.value != ""]
    if len(documents) > 1:
        raise documents[1].error("A second YAML document starts here. Remove the `---` before it.")
    if not documents:
        raise InputError("The file is empty.", name)
    return documents[0]


class _Composer:
    def __init__(self, events: Iterator[Any], path: str) -> None:
        self.events = events
        self.path = path
        self.anchors: dict[str, Node] = {}

    def node(self, event: Any, depth: int) -> Node:
        node = Node("", self.path, event.start_mark.line + 1)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.error(
                    f'*{event.anchor} refers to no anchor. If it is a pattern, quote it: "*{event.anchor}".'
                )
            return self.anchors[event.anchor]
        if event.tag not in _SAFE_TAGS:
            raise node.error(f"The YAML tag {event.tag} is not allowed. Write plain values.")
        if isinstance(event, yaml.ScalarEvent):
            node.value = event.value
        else:
            limits.enforce("yaml_depth", depth, "The nesting", self.path, node.line)
            children = []
            for inner in self.events:
                if isinstance(inner, yaml.CollectionEndEvent):
                    break
                children.append(self.node(inner, depth + 1))
            node.size += sum(child.size for child in children)
            limits.enforce(
                "yaml_nodes", node.size, "The number of values, with aliases expanded,", self.path, node.line
            )
            node.value = children if isinstance(event, yaml.SequenceStartEvent) else _mapping(children)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node


def _mapping(children: list[Node]) -> dict[str, Node]:
    pairs: dict[str, Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.error("A key must be plain text. Quote a value that starts with { or [.")
        word = key.value.lower().strip()
        node = Node(value.value, value.path, key.line, word, value.size, key.value.strip())
        if word in pairs and pairs[word].spelled != node.spelled:  # Users' names may differ in case alone.
            word = f"{word}\0{node.spelled}"
        if word in pairs:
            raise key.error(_REPEATED.format(node.key))
        pairs[word] = node
    merged: dict[str, Node] = {}
    bases = pairs.pop("<<").items() if "<<" in pairs else []
    for base in reversed(bases):
        if not isinstance(base.value, dict):
            raise base.error("`<<` takes the alias of a mapping.")
        merged |= base.value
    return merged | pairs
