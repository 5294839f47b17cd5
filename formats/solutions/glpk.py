"""GLPK's printed report (`glpsol -o`) and plain solution file (`glpsol -w`). HiGHS writes both too."""

from __future__ import annotations

import re

from formats.solutions.found import Named, Ordered, damaged, few_digits, no_solution, number, stated

_SOLVED = {"OPTIMAL", "FEASIBLE", "INTEGER OPTIMAL", "INTEGER NON-OPTIMAL"}
_OBJECTIVE = r"Objective:\s+(?:\S+ = )?"
_TABLE = re.compile(r"No\.\s+Column\s+name.*\n\s*-[- \t]+\n")
# A long name has a line to itself, so the space after it may be a line break. Groups: number, name, value.
_ENTRY = re.compile(r"\s*(\d{1,18})[ \t]+(\S+)\s+(?:(?:B|N[LUFS]|\*)[ \t]+)?(\S+).*\n")
# The plain file's `s` line. Groups: the kind of solution, the number of columns, the status, the objective.
_SUMMARY = re.compile(r"^s[ \t]+(bas|ipt|mip)[ \t]+\d+[ \t]+(\d{1,18})[ \t]+([a-z](?:[ \t]+[a-z])?)[ \t]+(\S+)", re.M)
_FIELDS = {"bas": (5, 3), "ipt": (4, 2), "mip": (3, 2)}  # of a column's line: how many, and which is the value
_ROUNDED = few_digits("GLPK's report", 6, "Write the solution with `glpsol -w` for 15.")


def read(text: str, path: str) -> Named | Ordered | None:
    summary = _SUMMARY.search(text)
    if not summary and not re.match(r"\s*(c\s+)?Problem:.*\s+(c\s+)?Rows:", text):
        return None
    status = re.search(r"^(?:c\s+)?Status:(.*)", text, re.MULTILINE)
    if status and " ".join(status[1].split()) not in _SOLVED:
        raise no_solution(path, status[1].strip())
    return _plain(text, summary, path) if summary else _report(text, path)


def _report(text: str, path: str) -> Named:
    table = _TABLE.search(text)
    count = stated("Columns:", text)
    if not table or count is None:
        raise no_solution(path)
    values: list[tuple[str, float]] = []
    at = table.end()
    line = text.count("\n", 0, at) + 1
    while len(values) < count:
        entry = _ENTRY.match(text, at)
        if not entry or int(entry[1]) != len(values) + 1:
            raise damaged(f"Expected column {len(values) + 1} of {count:.0f} here.", path, line)
        values.append((entry[2], number(entry[3], path, line)))
        at = entry.end()
        line += entry[0].count("\n")
    return Named(values, objective=stated(_OBJECTIVE, text), notes=[_ROUNDED])


def _plain(text: str, summary: re.Match[str], path: str) -> Ordered:
    kind, count, status, objective = summary.groups()
    is_feasible = status[0] in "fo"  # or optimal
    is_unbounded = status[-1] == "n"  # The dual has no feasible point.
    if not is_feasible or is_unbounded:
        raise no_solution(path, status)
    length, value_field = _FIELDS[kind]
    values: list[float] = []
    for at, line in enumerate(text.splitlines(), 1):
        words = line.split()
        if words[:1] != ["j"]:
            continue
        if len(words) != length or words[1] != str(len(values) + 1):
            raise damaged(f"Expected column {len(values) + 1} here, in {length} fields.", path, at)
        values.append(number(words[value_field], path, at))
    if len(values) != int(count) or not re.search(r"^e\b", text, re.MULTILINE):
        raise damaged(f"Expected {count} columns and then `e o f`.", path)
    return Ordered(values, objective=number(objective, path))
