"""The raw, sparse, pretty and old raw styles of HiGHS. Its other two are GLPK's."""

from __future__ import annotations

import re

from formats.solutions.found import Named, Ordered, check_status, damaged, few_digits, no_solution, number, stated

_HEADER_LENGTH = 500  # characters that hold the objective in the raw style
_COUNT = re.compile(r"#\s+Columns\s+(-?)(\d{1,18})(\s+sparse)?")  # A minus marks the sparse style.
_TYPES = "Continuous|Integer|Semi-conts|Semi-int|ImpliedInt"
_VALUE = r"[-+]?(?:\d\S*|inf)"
_PRETTY = re.compile(  # index, basis status, bounds, primal, dual, type, name
    rf"\d+\s+(?:[A-Z]{{2}}\s+)?{_VALUE}\s+{_VALUE}\s+({_VALUE})\s+(?:{_VALUE}\s+)?(?:(?:{_TYPES})\s+)?(\S.*)"
)
_ROUNDED = few_digits("HiGHS's pretty style", 6, "Write the raw one, with write_solution_style=0.")


def read(text: str, path: str) -> Named | Ordered | None:
    lines = [line.strip() for line in text.splitlines()]
    if re.match(r"\s*Columns\s+Index\s+Status", text):
        return _pretty(text, lines, path)
    if re.match(r"\s*\d+\s+\d+\s+: Number of columns and rows", text):
        return _old_raw([line for line in lines if line], path)
    status = re.match(r"\s*Model\s+status\b:?\s*(.*)", text)
    if status:
        check_status(status[1], path)
    if re.search(r"^# Primal solution values\s+None\b", text, re.MULTILINE):
        raise no_solution(path, status[1].strip() if status else None)
    for at, line in enumerate(lines):  # The same heading comes again for the duals and the basis.
        if count := _COUNT.fullmatch(line):
            return _raw(text, lines, at + 1, count, path)
    if status:
        raise no_solution(path)
    return None


def _raw(text: str, lines: list[str], start: int, count: re.Match[str], path: str) -> Named:
    """The raw or the sparse style, whose columns follow the first `start` lines."""
    sparse = bool(count[1])
    size = int(count[2])
    if any(line.startswith(("# Dual", "# Basis")) for line in lines[:start]):  # These columns aren't the primal's.
        raise no_solution(path)
    entry = re.compile(r"(.+?)\s+(\S+)\s+\d+" if sparse else r"(.+?)\s+(\S+)")
    filled = [(at, line) for at, line in enumerate(lines[start:], start + 1) if line]
    values = []
    for at, line in filled[:size]:
        pair = entry.fullmatch(line)
        if not pair or line.startswith("# "):
            raise damaged("Expected a column's name and value on this line.", path, at)
        values.append((pair[1], number(pair[2], path, at)))
    if len(values) < size:
        raise damaged(f"It has {len(values)} of its {size} columns.", path)
    if len(filled) > size:
        at, line = filled[size]
        if not line.startswith("#"):
            raise damaged(f"It has more than its {size} columns.", path, at)
    return Named(values, omits_zeros=sparse, objective=stated("Objective", text[:_HEADER_LENGTH]))


def _pretty(text: str, lines: list[str], path: str) -> Named:
    status = re.search(r"^Model\s+status:(.*)", text, re.MULTILINE)
    if not status or "Rows" not in lines:
        raise damaged("It lacks the rows or the model's status.", path)
    check_status(status[1], path)
    values: list[tuple[str, float]] = []
    for at, line in enumerate(lines[: lines.index("Rows")], 1):
        if not line or line.startswith(("Columns", "Index")):
            continue
        entry = _PRETTY.fullmatch(line)
        if not entry and not values:
            raise no_solution(path, status[1].strip())
        if not entry:
            raise damaged("Expected a column's bounds, value and name on this line.", path, at)
        values.append((entry[2], number(entry[1], path, at)))
    return Named(values, objective=stated("Objective value:", text), notes=[_ROUNDED])


def _old_raw(lines: list[str], path: str) -> Ordered:
    if "T Primal solution" not in lines:
        raise no_solution(path)
    if "Columns" not in lines or "Rows" not in lines:
        raise damaged("It lacks the columns or the rows.", path)
    columns = lines[lines.index("Columns") + 1 : lines.index("Rows")]
    if str(len(columns)) != lines[0].split()[0]:
        raise damaged("It doesn't have as many columns as its first line says.", path)
    return Ordered([number(line.split()[0], path) for line in columns])
