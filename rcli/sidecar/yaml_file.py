"""Load a YAML file as a tree of `Node`s, and explain its syntax errors."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import yaml

from formats import limits
from formats.errors import InputError
from formats.files import PathLike, display_name
from formats.text import read_text
from rcli.sidecar.tree import CASE_MARK, REPEATED_KEY, Node

_SAFE_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{tag}" for tag in ("str", "int", "float", "bool", "seq", "map")}
_TAB_WIDTHS = (2, 4, 8)
_BRACKETED_NAME = r"""[^\s,{}\[\]"']+(\[[^\[\]]*\][^\s,{}\[\]]*)+"""  # like w[0]
_REACH = 200  # characters searched on each side of an error, since a line may be huge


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
    for width in _TAB_WIDTHS:
        try:
            return _compose(_indented_with_spaces(text, width), name)
        except yaml.YAMLError:
            continue
    raise refusal


def _indented_with_spaces(text: str, tab_width: int) -> str:
    return re.sub(r"(?m)^[ \t]*(-\t)?", lambda indent: indent[0].expandtabs(tab_width), text)


def _syntax_error(error: yaml.YAMLError, text: str, name: str) -> InputError:
    mark = getattr(error, "problem_mark", None)
    cause = getattr(error, "problem", None) or str(error).splitlines()[0]
    context = getattr(error, "context", None) or ""
    if mark:
        line = mark.line + 1
        word = _bracketed_name(text, mark.line, mark.column)
    else:
        line = text.count("\n", 0, getattr(error, "position", 0)) + 1
        word = None
    if word:
        message = f'YAML reads the brackets of {word} as a list. Put it in quotes: "{word}".'
    elif mark and text.startswith("```", mark.index):
        message = "This line is the fence of a Markdown block, and no YAML. Remove it and its partner."
    elif "unknown escape" in cause:
        cure = "Put a regular expression or a Windows path in single quotes."
        message = f"Between double quotes, YAML reads a backslash as an escape. {cure}"
    elif "alias" in context:
        message = f'This is not valid YAML: {cause}. Put a pattern that starts with * in quotes: "*".'
    else:
        message = f"This is not valid YAML: {cause}. Check the indentation, quotes and brackets."
    return InputError(message, name, line)


def _bracketed_name(text: str, line: int, column: int) -> str | None:
    """The name like w[0] that stands at this place, if one does."""
    lines = text.split("\n")
    if line >= len(lines):
        return None
    start = max(column - _REACH, 0)
    for found in re.finditer(_BRACKETED_NAME, lines[line][start : column + _REACH]):
        if found.start() <= column - start < found.end():
            return found[0]
    return None


def _compose(text: str, name: str) -> Node:
    """The tree of the text's one document."""
    events = yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    composer = _Composer(events, name)
    documents = []
    for event in events:
        if isinstance(event, yaml.DocumentStartEvent):
            document = composer.node(next(events), depth=1)
            if document.value != "":
                documents.append(document)
    if len(documents) > 1:
        raise documents[1].error("A second YAML document starts here. Remove the `---` before it.")
    if not documents:
        raise InputError("The file is empty.", name)
    return documents[0]


class _Composer:
    """Builds nodes from the parser's events, within the limits on depth and size."""

    def __init__(self, events: Iterator[Any], path: str) -> None:
        self.events = events
        self.path = path
        self.anchors: dict[str, Node] = {}

    def node(self, event: Any, depth: int) -> Node:
        """The value that starts with this event."""
        node = Node("", self.path, event.start_mark.line + 1)
        anchor = event.anchor
        if isinstance(event, yaml.AliasEvent):
            if anchor not in self.anchors:
                raise node.error(f'*{anchor} refers to no anchor. If it is a pattern, quote it: "*{anchor}".')
            return self.anchors[anchor]
        if event.tag not in _SAFE_TAGS:
            raise node.error(f"The YAML tag {event.tag} is not allowed. Write plain values.")
        if isinstance(event, yaml.ScalarEvent):
            node.value = event.value
        else:
            limits.enforce("yaml_depth", depth, "The nesting", self.path, node.line)
            children = self._children(depth + 1)
            node.size += sum(child.size for child in children)
            what = "The number of values, with aliases expanded,"
            limits.enforce("yaml_nodes", node.size, what, self.path, node.line)
            node.value = children if isinstance(event, yaml.SequenceStartEvent) else _mapping(children)
        if anchor:
            self.anchors[anchor] = node
        return node

    def _children(self, depth: int) -> list[Node]:
        """The nodes up to the end of the current list or mapping."""
        children = []
        for event in self.events:
            if isinstance(event, yaml.CollectionEndEvent):
                break
            children.append(self.node(event, depth))
        return children


def _mapping(children: list[Node]) -> dict[str, Node]:
    """Alternating keys and values, as the values by their keys in lower case."""
    pairs: dict[str, Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise key.error("A key must be plain text. Quote a value that starts with { or [.")
        word = key.value.lower().strip()
        node = Node(value.value, value.path, key.line, key=word, size=value.size, spelled=key.value.strip())
        if word in pairs and pairs[word].spelled != node.spelled:
            word = f"{word}{CASE_MARK}{node.spelled}"
        if word in pairs:
            raise key.error(REPEATED_KEY.format(node.key))
        pairs[word] = node
    if "<<" not in pairs:
        return pairs
    return _merged(pairs.pop("<<").items()) | pairs


def _merged(bases: list[Node]) -> dict[str, Node]:
    """The pairs that YAML's merge key `<<` brings in. The first base that has a key gives its value."""
    merged: dict[str, Node] = {}
    for base in reversed(bases):
        if not isinstance(base.value, dict):
            raise base.error("`<<` takes the alias of a mapping.")
        merged |= base.value
    return merged
