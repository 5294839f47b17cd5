"""The solution files of Cbc and Clp."""

from __future__ import annotations

import re

from formats.problem import Problem
from formats.solutions.found import Named, check_status, damaged, few_digits, no_solution, number, stated
from formats.solutions.matching import Values

_HEADER = re.compile(r"([A-Z][^\n]*?)\s+-\s+objective\s+value\s+\S+")
_ENTRY = re.compile(r"\s*(?:\*\*)?\s*(\d{1,18})\s+(\S.*?)\s+(\S+)\s+(\S+)\s*")
_ROUNDED = few_digits("Cbc", 8, "If a constraint fails narrowly, raise --tolerance.")


def read(text: str, path: str, problem: Problem) -> Named | None:
    lines = text.splitlines()
    header = _HEADER.match(text.lstrip())
    if not header:
        return None
    check_status(header[1], path)
    if "no integer solution" in header[1]:
        raise no_solution(path, header[1])
    start = next(at for at, line in enumerate(lines, 1) if line.strip())
    values: Values = []
    previous = -1
    rows_passed = False
    for at, line in enumerate(lines[start:], start + 1):
        if not line.strip():
            continue
        entry = _ENTRY.fullmatch(line)
        if not entry:
            raise damaged("Expected Cbc's `index name value cost` on this line.", path, at)
        if int(entry[1]) <= previous:  # Rows come first, and the columns count from 0 again.
            if rows_passed:
                raise damaged("This line is out of order.", path, at)
            values = []
            rows_passed = True
        previous = int(entry[1])
        values.append((entry[2], number(entry[3], path, at)))
    if not rows_passed:
        values = _without_rows(values, problem)
    return Named(values, True, stated(r".* objective value", header[0]), [_ROUNDED], open_ended=True)


def _without_rows(values: Values, problem: Problem) -> Values:
    """With zero columns left out, the count may never fall. Then only their names mark the rows."""
    rows = problem.constraints.names.tolist()
    leading = [name.encode() for name, _ in values[: len(rows)]]
    if leading == rows and leading != problem.variables.names[: len(rows)].tolist():
        return values[len(rows) :]
    return values
