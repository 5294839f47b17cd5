"""Solutions as CSV, or as `name value` lines: ours, Gurobi's, SCIP's, MIPLIB's and hand-written ones."""

from __future__ import annotations

import re
from typing import NamedTuple

from formats.errors import InputError
from formats.numerals import parse_number
from formats.problem import Problem
from formats.solutions.found import Named, Values, check_status, no_solution, stated
from formats.tables.spreadsheet import Sheet, from_text, read_sheet

_NAME_COLUMNS = {"variable", "name", "column", "var"}
_VALUE_COLUMNS = {"value", "x", "level", "solution"}
_SCIP_HEADER = re.compile(r"(solution status|objective value):|=obj=", re.IGNORECASE)
_OBJECTIVE = "# Objective value =|objective value:|=obj="
_SERIES_HEADER = re.compile(r'(?:sep=.\r?\n)?\s*?"?([\w ]*)"?[,;\t]"?([\w .+-]+)"?[ \r]*$', re.MULTILINE)
_PAIRS = [
    r"(.+?)\s*=\s*([^\s\]);]+);?",  # x = 1
    r"(.+?)[,;]?\s+(\S+)",  # x 1
    r"(.+);([-+\d.,eE]+)",  # x;1,5
    r"(.+)[,;](.+)",  # x,1
]
# How many characters at the start of a file are searched for each of these.
_STATUS_WITHIN = 300
_OBJECTIVE_WITHIN = 500
_HEADER_WITHIN = 1000


class _Pair(NamedTuple):
    name: str
    value: float
    written: str  # the value
    after_semicolon: bool
    line: int


def read_table(text: str, path: str, problem: Problem) -> Named | None:
    """A CSV list with a header."""
    sheet = read_sheet(text, path, lambda row: bool(_NAME_COLUMNS & set(row) and _VALUE_COLUMNS & set(row)))
    if sheet:
        names = next(cell for cell in sheet.header if cell in _NAME_COLUMNS)
        values = next(cell for cell in sheet.header if cell in _VALUE_COLUMNS)
    else:
        header = _series_header(text, problem)
        sheet = read_sheet(text, path, lambda row: row == header) if header else None
        if not sheet:
            return None
        names, values = sheet.header
    if not sheet.rows:
        raise no_solution(path)
    numbers, doubts = sheet.numbers(values)
    return Named(list(zip(map(from_text, sheet.column(names)), numbers, strict=True)), notes=doubts)


def _series_header(text: str, problem: Problem) -> list[str] | None:
    """The header of a pandas Series: its index's name or nothing, and its own name or 0. None if there is none."""
    found = _SERIES_HEADER.match(text.lstrip("\r\n")[:_HEADER_WITHIN])
    if not found or found[1].strip().encode() in problem.variables.names.tolist():
        return None
    index, name = (cell.strip().lower() for cell in found.groups())
    name_is_word = name[:1].isalpha() and name not in ("nan", "inf")
    is_header = not index or index in _NAME_COLUMNS or name_is_word
    return [index, name] if is_header and index != name else None


def read_lines(text: str, path: str) -> Named:
    """A name and a value on each line. This is the last reader to be tried, so it refuses any other text."""
    status = re.search(r"^solution status:(.*)", text[:_STATUS_WITHIN], re.MULTILINE | re.IGNORECASE)
    if status:
        check_status(status[1], path)
    if re.search(r"^(no solution available|=infeas=)", text, re.MULTILINE):
        raise no_solution(path, status[1].strip() if status else None)
    pairs = []
    for at, line in enumerate(text.splitlines(), 1):
        line = re.sub(r"\(obj:[^)]*\)\s*$", "", line).strip()  # SCIP adds each variable's cost.
        is_comment = line == "#" or line.startswith("# ")  # A name may start with # too.
        if line and not is_comment and not _SCIP_HEADER.match(line):
            pairs.append(_pair(line, path, at))
    omits_zeros = bool(_SCIP_HEADER.search(text[:_STATUS_WITHIN]) or "(obj:" in text)
    values, doubts = _values(pairs, path)
    return Named(values, omits_zeros, stated(_OBJECTIVE, text[:_OBJECTIVE_WITHIN]), doubts)


def _pair(line: str, path: str, at: int) -> _Pair:
    for pattern in _PAIRS:
        if pair := re.fullmatch(pattern, line):
            try:
                value = parse_number(pair[2])
            except ValueError as error:
                raise InputError(f"Expected `name value`, but {error}", path, at) from None
            return _Pair(pair[1].strip('"'), value, pair[2], ";" in line[pair.end(1) : pair.start(2)], at)
    raise InputError("Expected `name value` on this line.", path, at)


def _values(pairs: list[_Pair], path: str) -> tuple[Values, list[str]]:
    """With semicolons or decimal commas, a point may part the thousands. Then all the numbers are read together."""
    if not any(pair.after_semicolon or "," in pair.written for pair in pairs):
        return [(pair.name, pair.value) for pair in pairs], []
    sheet = Sheet(path, ";", ["value"], 1, [[pair.written] for pair in pairs], [pair.line for pair in pairs])
    numbers, doubts = sheet.numbers("value")
    return list(zip((pair.name for pair in pairs), numbers, strict=True)), doubts
