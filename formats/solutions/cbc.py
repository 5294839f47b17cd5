"""The solution files of Cbc and Clp."""

from __future__ import annotations

import re

from formats.problem import Problem
from formats.solutions.found import Named, Values, check_status, damaged, few_digits, no_solution, number, stated

_HEADER = re.compile(r"([A-Z][^\n]*?)\s+-\s+objective\s+value\s+\S+")
_ENTRY = re.compile(r"\s*(?:\*\*)?\s*(\d{1,18})\s+(\S.*?)\s+(\S+)\s+(\S+)\s*")  # index, name, value, cost
_ROUNDED = few_digits("Cbc", 8, "If a constraint fails narrowly, raise --tolerance.")


def read(text: str, path: str, problem: Problem) -> Named | None:
    lines = text.splitlines()
    header = _HEADER.match(text.lstrip())
    if not header:
        return None
    status = header[1]
    check_status(status, path)
    if "no integer solution" in status:
        raise no_solution(path, status)
    header_line = next(at for at, line in enumerate(lines, 1) if line.strip())
    values: Values = []
    previous = -1
    rows_passed = False
    for at, line in enumerate(lines[header_line:], header_line + 1):
        if not line.strip():
            continue
        entry = _ENTRY.fullmatch(line)
        if not entry:
            raise damaged("Expected Cbc's `index name value cost` on this line.", path, at)
        index, name, value, _ = entry.groups()
        if int(index) <= previous:  # Rows come first, and the columns count from 0 again.
            if rows_passed:
                raise damaged("This line is out of order.", path, at)
            values = []
            rows_passed = True
        previous = int(index)
        values.append((name, number(value, path, at)))
    if not rows_passed:
        values = _without_rows(values, problem)
    objective = stated(r".* objective value", header[0])
    return Named(values, omits_zeros=True, objective=objective, notes=[_ROUNDED], open_ended=True)


def _without_rows(values: Values, problem: Problem) -> Values:
    """The values without the rows' at their start, which only their names mark if the index never falls.

    That happens when columns of value zero are left out.
    """
    rows = problem.constraints.names.tolist()
    leading = [name.encode() for name, _ in values[: len(rows)]]
    if leading == rows and leading != problem.variables.names[: len(rows)].tolist():
        return values[len(rows) :]
    return values
