"""Read `parameters`, which the sidecar lists itself or leaves to CSV files."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from rcli.sidecar.exports import MATCH, PARAMETER_MODELS, parameter_exports
from rcli.sidecar.inline_source import AT, VARIABLE
from rcli.sidecar.kinds import Either, Flag, Key, Kind, List, Name, Number, Object, Schema
from rcli.sidecar.places_file import ONE_KIND, read_parameters, read_places
from rcli.sidecar.spec import ABSENT, PLACE_KINDS, Parameters, Places
from rcli.sidecar.stages import Stage
from rcli.sidecar.table_source import ListFile
from rcli.sidecar.tree import Node, named_values

_PLACE = Object(
    [
        Key("constraint", Name(), "A name or a pattern."),
        Key("objective", Flag(), "The place is in the objective."),
        Key("upper_bound", Name(), "A variable's name, or a pattern."),
        Key("lower_bound", Name(), "A variable's name, or a pattern."),
        VARIABLE,
        AT,
        Key("factor", Number(), "How far the number moves for each unit. By default it is proportional."),
    ]
)
_FILE = ListFile()
_PARAMETER = Object(
    [
        Key("value", Number(), "Its value in the model; 1 by default."),
        Key("stage", Stage(), "When it becomes known."),
        Key("places", Either(_FILE, List(_PLACE)), "Where it stands: a list, or a CSV file."),
        Key("models", PARAMETER_MODELS, "In place of `places`: exports with other values of it."),
        MATCH,
    ]
)


class ParameterList(Kind):
    """A file of all parameters, or a mapping from their names to their values, stages and places."""

    def read(self, node: Node, folder: str) -> Parameters:
        file = node.value.get("file") if isinstance(node.value, dict) else node
        if file is not None and isinstance(file.value, str):  # Otherwise `file` is a parameter's name.
            return read_parameters(_FILE.read(node, folder), node.path)
        return _named_parameters(node, folder)

    def schema(self) -> Schema:
        return {"anyOf": [_FILE.schema(), {"type": "object", "additionalProperties": _PARAMETER.schema()}]}


def _named_parameters(node: Node, folder: str) -> Parameters:
    given = named_values(node)
    values = np.ones(len(given))
    stages = np.full(len(given), None)
    paths = [node.path]
    tables = [Places.none()]
    exports = {}
    warnings = []
    inline_rows = []
    for number, parameter in enumerate(given.values()):
        nodes = _PARAMETER.nodes(parameter)
        values[number] = _PARAMETER.value(nodes, "value", folder, 1.0)
        stages[number] = _PARAMETER.value(nodes, "stage", folder)
        if ("places" in nodes) == ("models" in nodes):
            raise parameter.error(f"'{parameter.spelled}' needs `places` or `models`, and not both.")
        if "models" in nodes:
            if "value" not in nodes:
                raise parameter.error(f"'{parameter.spelled}' needs the `value` with which the model was exported.")
            by_position = _PARAMETER.value(nodes, "match", folder) == "position"
            exports[number] = parameter_exports(nodes["models"], by_position, folder)
            continue
        places = nodes["places"]
        if not places.value:
            raise parameter.error(f"'{parameter.spelled}' has no places. List them, or remove it.")
        if _FILE.fits(places):
            source = _FILE.read(places, folder)
            table, doubts = read_places(source, number, file=len(paths))
            tables.append(table)
            warnings += doubts
            paths.append(source.path)
        else:
            inline_rows += [_inline_place(place, number) for place in places.items()]
    if inline_rows:
        columns = zip(*inline_rows, strict=True)
        tables.append(Places(*map(np.array, columns)))
    names = np.array([name.encode() for name in given])
    return Parameters(names, values, stages, Places.join(tables), paths, warnings, exports)


def _inline_place(node: Node, parameter: int) -> tuple[Any, ...]:
    """One row of `Places`, in the order of its fields."""
    given = _PLACE.read(node, "")
    kinds = [kind for kind in PLACE_KINDS if given.get(kind)]
    if len(kinds) != 1:
        raise node.error(ONE_KIND)
    kind = kinds[0]
    if kind.endswith("bound") and given.keys() & {"variable", "at"}:
        raise node.error(ONE_KIND)
    owner = "" if kind == "objective" else given[kind]
    variable = given.get("variable", "")
    row, col = given.get("at", (ABSENT, ABSENT))
    factor = given.get("factor", math.nan)
    file = 0  # the sidecar itself
    return parameter, PLACE_KINDS.index(kind), owner.encode(), variable.encode(), row, col, factor, file, node.line or 0
