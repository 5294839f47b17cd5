"""Read the solution files of rcli and of other solvers, and write our own."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from formats.arrays import Array
from formats.errors import InputError
from formats.files import COMPRESSORS, PathLike, display_name, write_bytes
from formats.problem import Problem
from formats.text import read_text
from rcli.common.numerals import parse_number
from rcli.common.reports import Report, as_json
from rcli.common.spreadsheet import Sheet, from_text, read_sheet, write_sheet
from rcli.solutions.matching import Listing, Values, match, match_positions

SolutionLike = PathLike | Mapping[str, Any]
_NAME_COLUMNS, _VALUE_COLUMNS = {"variable", "name", "column", "var"}, {"value", "x", "level", "solution"}
_SCIP_HEADER = re.compile(r"(solution status|objective value):|=obj=", re.IGNORECASE)
_OBJECTIVE = re.compile(  # as rcli and Gurobi, SCIP, MIPLIB and HiGHS state it
    r"^(?:# Objective value =|objective value:|=obj=|Objective(?=.*\s+# Columns))\s*([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)",
    re.MULTILINE,
)


def write_solution(path: PathLike, report: Report) -> None:
    """JSON or CSV if the extension says so; otherwise `name value` lines, as Gurobi writes them."""
    stem, extension = os.path.splitext(os.fspath(path).lower())
    extension = os.path.splitext(stem)[1] if extension in COMPRESSORS else extension
    solution = report["solution"]
    if extension == ".json":
        content = as_json(solution)
    elif extension == ".csv":
        content = write_sheet(["variable", "value"], solution.items())
    else:
        lines = [
            f"# Objective value = {report['objective']!r}",
            *(f"{name} {value!r}" for name, value in solution.items()),
        ]
        content = "\n".join([*lines, ""]).encode()
    write_bytes(path, [content])


def read_solution(source: SolutionLike, problem: Problem, missing_zero: bool = False) -> tuple[Array, list[str]]:
    """The values of the problem's variables, and warnings. With `missing_zero`, absent variables are 0."""
    if isinstance(source, Mapping):
        return match(_from_mapping(source, "<solution>", missing_zero), problem)
    path, text = display_name(source), read_text(source).decode()
    lines = text.splitlines()
    if text.lstrip().startswith("{"):
        try:
            return match(_from_mapping(orjson.loads(text), path, missing_zero), problem)
        except orjson.JSONDecodeError as error:
            raise InputError(f"This is not valid JSON: {error.msg}.", path, error.lineno) from None
    if _is_csdp(lines, problem):
        return match_positions(np.array([_number(word, path, 1) for word in lines[0].split()]), problem, path)
    sheet = read_sheet(text, path, _is_header)
    if sheet:
        return match(Listing(_from_sheet(sheet), path, missing_zero), problem)
    omits_zeros = bool(_SCIP_HEADER.search(text[:300]) or "(obj:" in text or "# Columns -" in text)
    return match(Listing(_from_lines(lines, path), path, omits_zeros or missing_zero, _stated_objective(text)), problem)


def _is_csdp(lines: list[str], problem: Problem) -> bool:
    """A line of numbers. MPS may have numbers for names, so there the matrix entries must follow."""
    if not lines or not re.fullmatch(r"[-+.\deE\s]+", lines[0]):
        return False
    return problem.format != "mps" or (len(lines) > 1 and bool(re.fullmatch(r"[12]( \d+){3} \S+\s*", lines[1])))


def _stated_objective(text: str) -> float | None:
    found = _OBJECTIVE.search(text[:500])
    return float(found[1]) if found else None


def _is_header(row: list[str]) -> bool:
    return bool(_NAME_COLUMNS & set(row) and _VALUE_COLUMNS & set(row))


def _from_sheet(sheet: Sheet) -> Values:
    name_column = next(cell for cell in sheet.header if cell in _NAME_COLUMNS)
    value_column = next(cell for cell in sheet.header if cell in _VALUE_COLUMNS)
    names = map(from_text, sheet.column(name_column))
    return list(zip(names, sheet.numbers(value_column), strict=True))


def _from_mapping(content: Mapping[str, Any], path: str, omits_zeros: bool) -> Listing:
    objective = None
    if "solution" in content and not isinstance(content["solution"], int | float):
        if not isinstance(content["solution"], Mapping):
            raise InputError(f"This report holds no solution; its status is {content.get('status')}.", path)
        if isinstance(content.get("objective"), int | float):
            objective = content["objective"]
        content = content["solution"]
    for name, value in content.items():
        if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise InputError(f"The value of '{name}' is not a finite number. Give a map from names to numbers.", path)
    return Listing([(str(name), float(value)) for name, value in content.items()], path, omits_zeros, objective)


def _number(word: str, path: str, line: int) -> float:
    try:
        return parse_number(word)
    except ValueError as error:
        raise InputError(f"Expected `name value`, but {error}", path, line) from None


def _from_lines(lines: list[str], path: str) -> Values:
    first, last, indexed = 0, len(lines), False
    for at, line in enumerate(lines):  # HiGHS lists columns, rows, and then the same again for the duals.
        if count := re.fullmatch(r"# Columns (-?)(\d+)( sparse)?", line.strip()):
            first, last, indexed = at + 1, at + 1 + int(count[2]), bool(count[1])
            break
    values = []
    for number, line in enumerate(lines[first:last], first + 1):
        line = re.sub(r"\s*\(obj:[^)]*\)\s*$", "", line).strip()
        if not line or line.startswith("# ") or line == "#" or _SCIP_HEADER.match(line):
            continue
        if indexed:  # HiGHS's sparse style ends each line with the column's number.
            line = line.rpartition(" ")[0]
        pair = re.fullmatch(r"(.+?)[,;]?\s+(\S+)", line) or re.fullmatch(r"(.+)[,;](.+)", line)
        if pair is None:
            raise InputError("Expected `name value` on this line.", path, number)
        name, word = pair.groups()
        values.append((name.strip('"'), _number(word, path, number)))
    return values
