"""Read `parameters`: from the sidecar itself, or from CSV files of places."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Array
from formats.errors import InputError, suggestion
from formats.tables.spreadsheet import Sheet, from_text, read_sheet
from formats.text import read_text
from rcli.sidecar.inline_source import AT, VARIABLE
from rcli.sidecar.kinds import Either, File, Flag, Key, Kind, List, Name, Number, Object, Schema, Whole
from rcli.sidecar.spec import ABSENT, NO_STAGE, PLACE_KINDS, FileSource, Parameters, Places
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
_FILE = File()
_PARAMETER = Object(
    [
        Key("value", Number(), "Its value in the model; 1 by default."),
        Key("stage", Whole(), "When it becomes known."),
        Key("places", Either(_FILE, List(_PLACE)), "Where it stands: a list, or a CSV file.", required=True),
    ]
)
_OWN_COLUMNS = ("parameter", "value", "stage")
_PLACE_COLUMNS = (*PLACE_KINDS, "variable", "row", "col", "factor")
_ONE_KIND = f"A place has one of {', '.join(PLACE_KINDS)}, and a bound takes no variable or position."


class ParameterList(Kind):
    def read(self, node: Node, folder: str) -> Parameters:
        file = node.value.get("file") if isinstance(node.value, dict) else node
        if file is not None and isinstance(file.value, str):
            return _from_file(_FILE.read(node, folder).path, node.path)
        given = named_values(node)
        paths = [node.path]
        tables = []
        rows = []
        values = np.ones(len(given))
        stages = np.full(len(given), NO_STAGE)
        for number, parameter in enumerate(given.values()):
            nodes = _PARAMETER.nodes(parameter)
            values[number] = _PARAMETER.value(nodes, "value", folder, 1.0)
            stages[number] = _PARAMETER.value(nodes, "stage", folder, NO_STAGE)
            if not nodes["places"].value:
                raise parameter.error(f"'{parameter.spelled}' has no places. List them, or remove it.")
            if _FILE.fits(nodes["places"]):
                source: FileSource = _FILE.read(nodes["places"], folder)
                paths.append(source.path)
                tables.append(_places(_sheet(source.path, _PLACE_COLUMNS), number, len(paths) - 1))
            else:
                rows += [(number, *_inline(place)) for place in nodes["places"].items()]
        if rows:
            tables.append(Places(*map(np.array, zip(*rows, strict=True))))
        return Parameters(np.array([name.encode() for name in given]), values, stages, Places.join(tables), paths)

    def schema(self) -> Schema:
        return {"anyOf": [_FILE.schema(), {"type": "object", "additionalProperties": _PARAMETER.schema()}]}


def _inline(node: Node) -> tuple[Any, ...]:
    given = _PLACE.read(node, "")
    kinds = [kind for kind in PLACE_KINDS if given.get(kind)]
    if len(kinds) != 1 or (kinds[0].endswith("bound") and given.keys() & {"variable", "at"}):
        raise node.error(_ONE_KIND)
    owner = "" if kinds[0] == "objective" else given[kinds[0]]
    row, col = given.get("at", (ABSENT, ABSENT))
    names = owner.encode(), given.get("variable", "").encode()
    return PLACE_KINDS.index(kinds[0]), *names, row, col, given.get("factor", math.nan), 0, node.line or 0


def _sheet(path: str, columns: tuple[str, ...]) -> Sheet:
    sheet = read_sheet(read_text(path).decode(), path, lambda header: bool(set(header) & set(PLACE_KINDS)))
    if sheet is None or not sheet.rows:
        raise InputError(f"A file of places has a header with some of {', '.join(columns)}, and a row for each.", path)
    for at, name in enumerate(sheet.header):
        if name and sheet.header.index(name) < at:
            raise InputError(f"The column `{name}` is repeated. Remove one.", path, sheet.header_line)
        if name not in (*columns, "", "note", "comment"):
            hint = suggestion(name, columns) or f" Use {', '.join(columns)}."
            raise InputError(f"Unknown column '{name}'.{hint}", path, sheet.header_line)
    return sheet


def _names(sheet: Sheet, column: str) -> Array:
    if column not in sheet.header:
        return np.zeros(len(sheet.rows), "S1")
    return np.array([from_text(cell).encode() for cell in sheet.column(column)], "S")


def _numbers(sheet: Sheet, column: str) -> Array:
    """NaN for an empty cell."""
    numbers = np.full(len(sheet.rows), np.nan)
    if column in sheet.header:
        distinct, first, which = np.unique(sheet.column(column), return_index=True, return_inverse=True)
        filled = first[distinct != ""].tolist()
        part = replace(sheet, rows=[sheet.rows[k] for k in filled], lines=[sheet.lines[k] for k in filled])
        numbers = np.append([np.nan] * (len(distinct) - len(filled)), part.numbers(column))[which]
    return numbers


def _reject(sheet: Sheet, bad: Array, message: str) -> None:
    if bad.any():
        raise InputError(message, sheet.path, sheet.lines[int(bad.argmax())])


def _positions(sheet: Sheet, column: str) -> Array:
    numbers = _numbers(sheet, column)
    _reject(sheet, (numbers < 0) | (numbers > 1e15) | (numbers % 1 > 0), f"`{column}` must be a whole number.")
    return np.nan_to_num(numbers, nan=ABSENT).astype(int)


def _places(sheet: Sheet, parameter: Array | int, file: int) -> Places:
    owners = np.array([_names(sheet, kind) for kind in PLACE_KINDS])
    count = len(sheet.rows)
    given = owners != b""
    word = np.strings.lower(owners[1])
    given[1] = np.isin(word, (b"true", b"yes", b"1", b"1.0", b"x", b"wahr", b"vrai"))
    known = given[1] | np.isin(word, (b"", b"false", b"no", b"0", b"0.0", b"falsch", b"faux"))
    _reject(sheet, ~known, "`objective` must be true, false or empty.")
    kind = given.argmax(axis=0)
    variable = _names(sheet, "variable")
    row = _positions(sheet, "row")
    _reject(sheet, (given.sum(axis=0) != 1) | ((kind > 1) & ((variable != b"") | (row != ABSENT))), _ONE_KIND)
    return Places(
        parameter=np.broadcast_to(parameter, count),
        kind=kind,
        owner=owners[kind, np.arange(count)],
        variable=variable,
        row=row,
        col=_positions(sheet, "col"),
        factor=_numbers(sheet, "factor"),
        file=np.full(count, file),
        line=np.array(sheet.lines),
    )


def _from_file(path: str, sidecar: str) -> Parameters:
    sheet = _sheet(path, _OWN_COLUMNS + _PLACE_COLUMNS)
    names = _names(sheet, "parameter")
    _reject(sheet, names == b"", "Each row needs its parameter's name, in the column `parameter`.")
    names, parameter = np.unique(names, return_inverse=True)
    _positions(sheet, "stage")  # refuses all but whole numbers
    value = _for_each(sheet, "value", parameter, 1)
    stage = _for_each(sheet, "stage", parameter, NO_STAGE)
    return Parameters(names, value, stage.astype(int), _places(sheet, parameter, 1), [sidecar, path])


def _for_each(sheet: Sheet, column: str, parameter: Array, default: float) -> Array:
    """A parameter's number may stand on one of its rows, or on all of them."""
    numbers = _numbers(sheet, column)
    found = np.full(parameter.max() + 1, float(default))
    given = ~np.isnan(numbers)
    found[parameter[given][::-1]] = numbers[given][::-1]
    _reject(sheet, given & (numbers != found[parameter]), f"An earlier row gives this parameter another `{column}`.")
    return found
