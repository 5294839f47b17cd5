"""The kinds of value that a key can take. Each reads a value, and says the same thing as a JSON Schema."""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from rcli.sidecar.spec import FileSource
from rcli.sidecar.tree import Node

Schema = dict[str, Any]
# YAML 1.1 loads 1e-3 and 1% as text.
_NUMBER_AS_TEXT = r"^[+-]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)? ?%?$"


class Kind(ABC):
    @abstractmethod
    def read(self, node: Node, folder: str) -> Any:
        """The checked value. Paths are relative to `folder`."""

    @abstractmethod
    def schema(self) -> Schema: ...

    def fits(self, node: Node) -> bool:
        """Whether the node has this kind's shape, right or wrong in its details. `Either` chooses by it."""
        return isinstance(node.value, str)


@dataclass(frozen=True)
class Key:
    name: str
    kind: Kind
    help: str
    required: bool = False

    def schema(self) -> Schema:
        return {"description": self.help, **self.kind.schema()}


@dataclass(frozen=True)
class Number(Kind):
    low: float = -math.inf
    high: float = math.inf
    strict: bool = False  # whether `low` and `high` themselves are refused
    high_in_schema: bool = True  # False where `high` only guards against overflow

    def read(self, node: Node, folder: str) -> float:
        return node.number(self.low, self.high, strict=self.strict)

    def schema(self) -> Schema:
        schema: Schema = {"type": ["number", "string"], "pattern": _NUMBER_AS_TEXT}
        if self.low > -math.inf:
            schema["exclusiveMinimum" if self.strict else "minimum"] = self.low
        if self.high < math.inf and self.high_in_schema:
            schema["exclusiveMaximum" if self.strict else "maximum"] = self.high
        return schema


class Whole(Kind):
    def read(self, node: Node, folder: str) -> int:
        return node.whole()

    def schema(self) -> Schema:
        return {"type": "integer", "minimum": 0}


@dataclass(frozen=True)
class Version(Kind):
    number: int
    documents: str  # what messages call the files that carry it

    def read(self, node: Node, folder: str) -> int:
        if node.number() != self.number:
            raise node.error(f"This rcli reads {self.documents} of version {self.number}. Upgrade rcli.")
        return self.number

    def schema(self) -> Schema:
        return {"const": self.number}


class Flag(Kind):
    def read(self, node: Node, folder: str) -> bool:
        return node.flag()

    def schema(self) -> Schema:
        return {"type": "boolean"}


@dataclass(frozen=True)
class Choice(Kind):
    words: Collection[str]

    def read(self, node: Node, folder: str) -> str:
        return node.choice(self.words)

    def schema(self) -> Schema:
        return {"enum": list(self.words)}


class Text(Kind):
    def read(self, node: Node, folder: str) -> str:
        return node.text()

    def schema(self) -> Schema:
        return {"type": "string"}


class Name(Text):
    """Text that may look like a number or a truth value."""

    def schema(self) -> Schema:
        return {"type": ["string", "number", "boolean"]}  # An editor loads 001 or NO as anything but text.


@dataclass(frozen=True)
class List(Kind):
    """A list. A lone element is read as a list of one, but the schema allows that only with `or_one`."""

    element: Kind
    or_one: bool = False

    def read(self, node: Node, folder: str) -> list[Any]:
        return [self.element.read(item, folder) for item in node.items()]

    def schema(self) -> Schema:
        array = {"type": "array", "items": self.element.schema(), "minItems": 1}
        return {"anyOf": [self.element.schema(), array]} if self.or_one else array

    def fits(self, node: Node) -> bool:
        return isinstance(node.value, list)


class Matrix(Kind):
    """Rows of numbers, as a tuple of tuples. A flat list gives a flat tuple, and the caller checks the shape."""

    def read(self, node: Node, folder: str) -> tuple[Any, ...]:
        rows = node.items()
        if not rows or not all(isinstance(row.value, list) for row in rows):
            return tuple(cell.number() for cell in rows)
        matrix = tuple(tuple(cell.number() for cell in row.items()) for row in rows)
        if len({len(row) for row in matrix}) > 1:
            raise node.error(f"The rows of `{node.key}` differ in length.")
        return matrix

    def schema(self) -> Schema:
        return List(List(Number())).schema()

    def fits(self, node: Node) -> bool:
        return isinstance(node.value, list)


class VectorOrMatrix(Matrix):
    def schema(self) -> Schema:
        return {"anyOf": [List(Number()).schema(), super().schema()]}


class Either(Kind):
    """The first option that the value's shape fits. The last one takes, or refuses, whatever is left."""

    def __init__(self, *options: Kind) -> None:
        self.options = options

    def read(self, node: Node, folder: str) -> Any:
        for option in self.options[:-1]:
            if option.fits(node):
                return option.read(node, folder)
        return self.options[-1].read(node, folder)

    def schema(self) -> Schema:
        return {"anyOf": [option.schema() for option in self.options]}

    def fits(self, node: Node) -> bool:
        return any(option.fits(node) for option in self.options)


class Object(Kind):
    """`key: value` pairs. `missing` is the message for a required key `name` that the value of `owner` lacks."""

    def __init__(self, keys: Iterable[Key], missing: str = "`{owner}` needs a `{name}`.") -> None:
        self.keys = {key.name: key for key in keys}
        self.required = [key.name for key in self.keys.values() if key.required]
        self.missing = missing

    def nodes(self, node: Node) -> dict[str, Node]:
        """The node of each key that is given. An unknown key, or the lack of a required one, is refused."""
        nodes = node.fields(self.keys)
        for name in self.required:
            if name not in nodes:
                raise node.error(self.missing.format(owner=node.key, name=name))
        return nodes

    def value(self, nodes: dict[str, Node], name: str, folder: str, default: Any = None) -> Any:
        """The checked value of one key, or `default` if it isn't given."""
        return self.keys[name].kind.read(nodes[name], folder) if name in nodes else default

    def read(self, node: Node, folder: str) -> dict[str, Any]:
        nodes = self.nodes(node)
        return {name: self.value(nodes, name, folder) for name in self.keys if name in nodes}

    def schema(self) -> Schema:
        properties = {name: key.schema() for name, key in self.keys.items()}
        return {"type": "object", "properties": properties, "required": [*self.required], "additionalProperties": False}

    def fits(self, node: Node) -> bool:
        return isinstance(node.value, dict)


class File(Kind):
    """A path, or `{file: path}` with options."""

    def __init__(self, *options: Key) -> None:
        self.options = options
        self.long_form = Object([Key("file", Text(), "Relative to the sidecar.", required=True), *options])

    def read(self, node: Node, folder: str) -> FileSource:
        if not isinstance(node.value, dict):
            return FileSource(existing_path(node, folder))
        nodes = self.long_form.nodes(node)
        options = {key.name: key.kind.read(nodes[key.name], folder) for key in self.options if key.name in nodes}
        inside = "/".join(options[name] for name in ("group", "dataset") if name in options)
        return FileSource(existing_path(nodes["file"], folder), inside or None)

    def schema(self) -> Schema:
        return Either(Text(), self.long_form).schema()

    def fits(self, node: Node) -> bool:
        return isinstance(node.value, str) or (isinstance(node.value, dict) and "file" in node.value)


def existing_path(node: Node, folder: str) -> str:
    """The path of the file that the node names, joined to `folder`."""
    path = os.path.join(folder, os.path.expanduser(node.text()))
    if not os.path.exists(path):
        path = path.replace("\\", "/")  # as typed on Windows
    if not os.path.exists(path) or os.path.isdir(path):  # A pipe will do.
        raise node.error(f"There is no file '{path}'. Paths are relative to the sidecar.")
    return path
