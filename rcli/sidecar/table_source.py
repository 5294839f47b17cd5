"""How a sidecar names a history, a covariance or a list."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import yaml

from formats.errors import InputError
from formats.tables.dialect import DETECTED, Dialect
from formats.tables.expected import LAYOUTS
from rcli.sidecar.kinds import (
    Choice,
    Either,
    File,
    Flag,
    Key,
    Kind,
    List,
    Name,
    Number,
    Object,
    Schema,
    Text,
    existing_path,
)
from rcli.sidecar.spec import FileSource
from rcli.sidecar.tree import Node, from_python


@dataclass(frozen=True, eq=False)
class TableSource:
    """A history or a covariance: a file, an HDF5 dataset, or an array or frame in memory."""

    path: str  # for `data`, what messages call it
    dataset: str | None = None
    data: Any = None
    labels: tuple[str, ...] | None = None  # for columns that have no headings
    names: str = "{}"  # turns a heading into a label
    holds: str = "values"
    scale: float = 1.0
    layout: str | None = None
    header: bool | None = None
    dialect: Dialect = DETECTED
    weights: str | None = None  # the heading of a history's weights


class _Delimiter(Text):
    _BY_NAME: ClassVar = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

    def read(self, node: Node, folder: str) -> str:
        text = self._BY_NAME.get(node.text().lower(), node.text())
        if len(text) != 1 or text.isalnum() or text in '"\n\r\0.-+':
            raise node.error(f"`delimiter` is one mark in quotes, such as ';', or `tab` or `space`. Not '{text}'.")
        return text


class _Decimal(Kind):
    _MARKS: ClassVar = {".": ".", ",": ",", "point": ".", "comma": ","}

    def read(self, node: Node, folder: str) -> str:
        if not isinstance(node.value, str) or node.value.lower() not in self._MARKS:
            raise node.error("`decimal` is `point` or `comma`, or that mark in quotes.")
        return self._MARKS[node.value.lower()]

    def schema(self) -> Schema:
        return {"enum": list(self._MARKS)}


_DIALECT_KEYS = [
    Key("sheet", Name(), "The name of the workbook's sheet."),
    Key("delimiter", _Delimiter(), "What parts the cells of a CSV file: a mark, `tab` or `space`."),
    Key("decimal", _Decimal(), "The decimal mark."),
]


def _dialect(nodes: dict[str, Node]) -> Dialect:
    return Dialect(**{key.name: key.kind.read(nodes[key.name], "") for key in _DIALECT_KEYS if key.name in nodes})


class ListFile(File):
    """The file of a list with named columns."""

    def __init__(self, *options: Key) -> None:
        super().__init__(*options, *_DIALECT_KEYS)

    def read(self, node: Node, folder: str) -> FileSource:
        source = super().read(node, folder)
        return replace(source, dialect=_dialect(node.value)) if isinstance(node.value, dict) else source


class TableFile(Kind):
    """A path, or `{file: path}` with options. In Python, an array or a frame may stand for the path or as `data`."""

    def __init__(self, history: bool = False) -> None:
        keys = [
            Key("file", Text(), "CSV, .xlsx, Parquet or HDF5, relative to the sidecar.", required=True),
            Key("dataset", Text(), "The HDF5 dataset."),
            *_DIALECT_KEYS,
            Key("header", Flag(), "Whether the first row holds headings."),
            Key("labels", List(Name()), "For columns that have no headings."),
            Key("names", Text(), "Turns a heading into a label; {} stands for the heading."),
            Key("scale", Number(), "Multiplies each value, and a covariance by its square: 0.01 for per cent."),
        ]
        if history:
            keys.append(Key("holds", Choice(("values", "errors")), "The numbers themselves, or their errors."))
            keys.append(Key("layout", Choice(LAYOUTS), "Where the labels stand, if that can't be detected."))
            keys.append(Key("weights", Name(), "The column with each scenario's weight."))
        self.long_form = Object(keys)

    def read(self, node: Node, folder: str) -> TableSource:
        if isinstance(node.value, list):
            raise node.error(f"`{node.key}` takes one table. Give each file an item of its own.")
        in_memory = f"<{node.key}>"
        nodes = dict(node.value) if isinstance(node.value, dict) else {"file": node}
        if "data" in nodes and nodes["data"].data is not None and "file" not in nodes:
            nodes["file"] = nodes.pop("data")
        options = self.long_form.read(Node(nodes, node.path, node.line, node.key), folder)
        if "{}" not in options.get("names", "{}"):
            raise nodes["names"].error('`names` needs {} where the heading goes, as in "w[{}]".')
        if options.get("scale") == 0:
            raise nodes["scale"].error("A `scale` of 0 would erase the table. Write 0.01 for per cent, or remove it.")
        file = nodes["file"]
        return TableSource(
            path=existing_path(file, folder) if file.data is None else in_memory,
            dataset=options.get("dataset"),
            data=file.data,
            labels=tuple(options["labels"]) if "labels" in options else None,
            names=options.get("names", "{}"),
            holds=options.get("holds", "values"),
            scale=options.get("scale", 1.0),
            layout=options.get("layout"),
            header=options.get("header"),
            dialect=_dialect(nodes),
            weights=options.get("weights"),
        )

    def schema(self) -> Schema:
        return Either(Text(), self.long_form).schema()


def with_keys(given: Any, option: str) -> Any:
    """The value of an option that names a table. Text such as `{file: h.xlsx, sheet: 2024}` becomes that mapping."""
    if not isinstance(given, str) or not given.startswith("{") or os.path.exists(given):
        return given
    try:
        return yaml.load(given, yaml.BaseLoader)  # It builds nothing but text, lists and mappings.
    except (yaml.YAMLError, RecursionError):
        example = "'{file: h.xlsx, sheet: 2024}'"
        raise InputError(f"This is neither a file nor valid YAML. Write the keys as in {example}.", option) from None


def history_option(given: Any) -> TableSource:
    """The history that `--history` names, given as a sidecar gives one."""
    node = from_python({"history": given}, "--history").fields(["history"])["history"]
    return TableFile(history=True).read(node, "")
