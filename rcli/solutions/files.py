"""Read the solution files of rcli and of other solvers, and write our own."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from formats.arrays import Array, mask
from formats.errors import InputError, located
from formats.files import COMPRESSORS, PathLike, display_name, write_bytes
from formats.names import NameIndex, without_spaces
from formats.problem import Problem
from formats.text import read_text
from rcli.common.numerals import parse_number
from rcli.common.reports import Report, as_json
from rcli.common.spreadsheet import Sheet, from_text, read_sheet, write_sheet

SolutionLike = PathLike | Mapping[str, Any]
Values = list[tuple[str, float]]
_NAME_COLUMNS, _VALUE_COLUMNS = {"variable", "name", "column", "var"}, {"value", "x", "level", "solution"}
_SCIP_HEADER = re.compile(r"(solution status|objective value):|=obj=", re.IGNORECASE)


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
        return _by_name(_from_mapping(source, "<solution>"), problem, "<solution>", missing_zero)
    path, text = display_name(source), read_text(source).decode()
    lines = text.splitlines()
    if text.lstrip().startswith("{"):
        try:
            return _by_name(_from_mapping(orjson.loads(text), path), problem, path, missing_zero)
        except orjson.JSONDecodeError as error:
            raise InputError(f"This is not valid JSON: {error.msg}.", path, error.lineno) from None
    if lines and re.fullmatch(r"[-+.\deE\s]+", lines[0]) and problem.format != "mps":
        return _from_csdp(lines[0], problem, path), []
    sheet = read_sheet(text, path, _is_header)
    if sheet:
        return _by_name(_from_sheet(sheet), problem, path, missing_zero)
    omits_zeros = bool(_SCIP_HEADER.search(text[:300]) or "(obj:" in text or "# Columns -" in text)
    return _by_name(_from_lines(lines, path), problem, path, omits_zeros or missing_zero)


def _is_header(row: list[str]) -> bool:
    return bool(_NAME_COLUMNS & set(row) and _VALUE_COLUMNS & set(row))


def _from_sheet(sheet: Sheet) -> Values:
    name_column = next(cell for cell in sheet.header if cell in _NAME_COLUMNS)
    value_column = next(cell for cell in sheet.header if cell in _VALUE_COLUMNS)
    names = map(from_text, sheet.column(name_column))
    return list(zip(names, sheet.numbers(value_column), strict=True))


def _from_mapping(content: Mapping[str, Any], path: str) -> Values:
    if "solution" in content and not isinstance(content["solution"], int | float):
        if not isinstance(content["solution"], Mapping):
            raise InputError(f"This report holds no solution; its status is {content.get('status')}.", path)
        content = content["solution"]
    for name, value in content.items():
        if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not math.isfinite(value):
            raise InputError(f"The value of '{name}' is not a finite number. Give a map from names to numbers.", path)
    return [(str(name), float(value)) for name, value in content.items()]


def _number(word: str, path: str, line: int) -> float:
    try:
        return parse_number(word)
    except ValueError as error:
        raise InputError(f"Expected `name value`, but {error}", path, line) from None


def _from_csdp(line: str, problem: Problem, path: str) -> Array:
    words = line.split()
    if len(words) < problem.n:
        raise InputError(
            f"CSDP's first line has {len(words)} values, but the problem has {problem.n} variables.", path, 1
        )
    return np.array([_number(word, path, 1) for word in words[: problem.n]])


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


def _by_name(values: Values, problem: Problem, path: str, omits_zeros: bool) -> tuple[Array, list[str]]:
    names, given = problem.variables.names, np.array([name.encode() for name, _ in values], "S")
    repeats = NameIndex(given).repeats
    if len(repeats):
        raise InputError(f"'{values[repeats[0]][0]}' is given twice. Keep one value.", path)
    found = NameIndex(names).find(given)
    found = np.where(found < 0, NameIndex(without_spaces(names)).find(given), found)
    known = found >= 0
    x = np.zeros(problem.n)
    x[found[known]] = np.array([value for _, value in values])[known]
    missing = np.flatnonzero(~mask(found[known], problem.n))
    strangers = given[~known & ~np.strings.startswith(given, b"_v")]
    if len(missing) and (not omits_zeros or (len(strangers) and not known.any())):
        others = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(
            f"It has no value for '{names[missing[0]].decode()}'{others}. Is it a solution of this problem?", path
        )
    if np.abs(x).max() >= 1e100:
        raise InputError("It holds a value of 1e100 or more, which is no solution to test.", path)
    if not len(strangers):
        return x, []
    warning = f"'{strangers[0].decode()}' is no variable of the problem, and is ignored ({len(strangers):,} such)."
    return x, [located(warning, path, None)]
