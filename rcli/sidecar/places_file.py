"""Read a table that lists the places of one parameter, or of all of them."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from formats.arrays import Array, Flags, Floats, Indices, Texts
from formats.errors import InputError, suggestion
from formats.files import read_bytes
from formats.tables.spreadsheet import Sheet
from rcli.sidecar.csv_source import REMARKS, names_in
from rcli.sidecar.spec import ABSENT, PLACE_KINDS, FileSource, Parameters, Places
from rcli.sidecar.table_files import file_sheet
from rcli.sidecar.tree import Node

ONE_KIND = f"A place has one of {', '.join(PLACE_KINDS)}, and a bound takes no variable or position."
_PARAMETER_COLUMNS = ("parameter", "value", "stage")
_PLACE_COLUMNS = (*PLACE_KINDS, "variable", "row", "col", "factor")
_SKIPPED_COLUMNS = ("", *REMARKS)
_OBJECTIVE = PLACE_KINDS.index("objective")
_FIRST_BOUND = PLACE_KINDS.index("upper_bound")
# As English, German and French spreadsheets write them.
_TRUE = (b"true", b"yes", b"1", b"1.0", b"x", b"wahr", b"vrai")
_FALSE = (b"", b"false", b"no", b"0", b"0.0", b"falsch", b"faux")
_LARGEST_WHOLE = 1e15  # A double holds every whole number up to this.


def read_places(source: FileSource, parameter: int, file: int) -> tuple[Places, list[str]]:
    """The places of one parameter, and warnings. `file` is the position of its path in `Parameters.paths`."""
    sheet = _sheet(source, _PLACE_COLUMNS)
    numbers, warnings = _number_columns(sheet)
    return _places(sheet, numbers, parameter, file), warnings


def read_parameters(source: FileSource, sidecar_path: str) -> Parameters:
    """All parameters, from a file in which each row names the one whose place it gives."""
    sheet = _sheet(source, _PARAMETER_COLUMNS + _PLACE_COLUMNS)
    names = names_in(sheet, "parameter")
    _reject(sheet, names == b"", "Each row needs its parameter's name, in the column `parameter`.")
    names, parameter = np.unique(names, return_inverse=True)
    numbers, warnings = _number_columns(sheet)
    value = _per_parameter(sheet, "value", numbers["value"], parameter, default=1)
    stage = _stages(sheet, parameter)
    places = _places(sheet, numbers, parameter, file=1)
    return Parameters(names, value, stage, places, [sidecar_path, source.path], warnings)


def _sheet(source: FileSource, columns: tuple[str, ...]) -> Sheet:
    path = source.path
    sheet = file_sheet(
        path, read_bytes(path), source.dialect, lambda header: any(kind in header for kind in PLACE_KINDS)
    )
    if sheet is None or not sheet.rows:
        raise InputError(f"A file of places has a header with some of {', '.join(columns)}, and a row for each.", path)
    for at, name in enumerate(sheet.header):
        if name and name in sheet.header[:at]:
            raise InputError(f"The column `{name}` is repeated. Remove one.", path, sheet.header_line)
        if name not in columns + _SKIPPED_COLUMNS:
            hint = suggestion(name, columns) or f" Use {', '.join(columns)}."
            raise InputError(f"Unknown column '{name}'.{hint}", path, sheet.header_line)
    return sheet


def _places(sheet: Sheet, numbers: dict[str, Floats], parameter: Indices | int, file: int) -> Places:
    count = len(sheet.rows)
    cells = np.array([names_in(sheet, kind) for kind in PLACE_KINDS])  # by kind and row
    given = cells != b""
    given[_OBJECTIVE] = _is_objective(sheet, cells[_OBJECTIVE])
    kind = given.argmax(axis=0)
    variable = names_in(sheet, "variable")
    row = _whole_numbers(sheet, "row", numbers["row"])
    has_one_kind = given.sum(axis=0) == 1
    is_bound = kind >= _FIRST_BOUND
    has_position = (variable != b"") | (row != ABSENT)
    _reject(sheet, ~has_one_kind | (is_bound & has_position), ONE_KIND)
    return Places(
        parameter=np.broadcast_to(parameter, count),
        kind=kind,
        owner=cells[kind, np.arange(count)],
        variable=variable,
        row=row,
        col=_whole_numbers(sheet, "col", numbers["col"]),
        factor=numbers["factor"],
        file=np.full(count, file),
        line=np.array(sheet.lines),
    )


def _is_objective(sheet: Sheet, cells: Texts) -> Flags:
    words = np.strings.lower(cells)
    true = np.isin(words, _TRUE)
    _reject(sheet, ~true & ~np.isin(words, _FALSE), "`objective` must be true, false or empty.")
    return true


def _per_parameter(sheet: Sheet, column: str, numbers: Floats, parameter: Indices, default: float) -> Floats:
    """Each parameter's number in this column. It may stand on any of its rows, but they must agree."""
    found = np.full(parameter.max() + 1, float(default))
    given = ~np.isnan(numbers)
    found[parameter[given][::-1]] = numbers[given][::-1]  # Backwards, so that the earliest row wins.
    _reject(sheet, given & (numbers != found[parameter]), f"An earlier row gives this parameter another `{column}`.")
    return found


def _stages(sheet: Sheet, parameter: Indices) -> Array:
    """Each parameter's `stage` as a node, or None. It may stand on any of its rows, but they must agree."""
    stages = np.full(parameter.max() + 1, None)
    cells = names_in(sheet, "stage")
    for row in np.flatnonzero(cells != b""):
        text = re.sub(r"^([0-9]+)[.,]0*$", r"\1", cells[row].decode())  # pandas writes 2 as 2.0 beside gaps
        node = Node(text, sheet.path, sheet.lines[row], "stage")
        earlier = stages[parameter[row]] or node
        if earlier.value != text:
            raise node.error("An earlier row gives this parameter another `stage`.")
        stages[parameter[row]] = earlier
    return stages


def _number_columns(sheet: Sheet) -> tuple[dict[str, Floats], list[str]]:
    """The columns of numbers by heading, and warnings."""
    numbers = {}
    warnings = []
    for column in ("value", "row", "col", "factor"):
        numbers[column], doubts = _numbers(sheet, column)
        warnings += sheet.warnings(doubts)
    return numbers, warnings


def _numbers(sheet: Sheet, column: str) -> tuple[Floats, list[str]]:
    """A column's numbers, with NaN for an empty cell. Each distinct cell is parsed once, as most repeat."""
    if column not in sheet.header:
        return np.full(len(sheet.rows), np.nan), []
    distinct, first_row, which = np.unique(sheet.column(column), return_index=True, return_inverse=True)
    filled = distinct != ""
    rows = first_row[filled].tolist()
    sample = replace(sheet, rows=[sheet.rows[k] for k in rows], lines=[sheet.lines[k] for k in rows])
    numbers = np.full(len(distinct), np.nan)
    numbers[filled], doubts = sample.numbers(column)
    return numbers[which], doubts


def _whole_numbers(sheet: Sheet, column: str, numbers: Floats) -> Indices:
    """A column's whole numbers, with ABSENT for an empty cell."""
    bad = (numbers < 0) | (numbers > _LARGEST_WHOLE) | (numbers % 1 > 0)
    _reject(sheet, bad, f"`{column}` must be a whole number.")
    return np.nan_to_num(numbers, nan=ABSENT).astype(int)


def _reject(sheet: Sheet, bad: Flags, message: str) -> None:
    """Refuse the first row that is `bad`."""
    if bad.any():
        raise InputError(message, sheet.path, sheet.lines[int(bad.argmax())])
