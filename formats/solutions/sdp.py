"""The solution files of CSDP and SDPA, which give values without names."""

from __future__ import annotations

import re

from formats.errors import InputError
from formats.problem import Problem
from formats.solutions.found import Ordered, damaged, few_digits, no_solution, number

_ENOUGH_DIGITS = 10  # With fewer, rounding may show as a violation.
_CURE = "Set xPrint to %+.16e in param.sdpa, and pass that file with -p."


def read_csdp(text: str, path: str, problem: Problem) -> Ordered | None:
    """CSDP's file: a line of values, then entries of matrices.

    MPS and LP may have numbers for names, so for their problems the entries must be there.
    """
    first, _, rest = text.lstrip().partition("\n")
    if not re.fullmatch(r"[-+.\deE\s]+", first):
        return None
    entries_follow = re.match(r"\s*[12]([ \t]+\d+){3}[ \t]+\S+[ \t\r]*$", rest, re.MULTILINE)
    if problem.format in ("mps", "lp") and not entries_follow:
        return None
    if not entries_follow and re.match(r"e\d*\s", first, re.IGNORECASE):  # a variable called e or e1
        return None
    if entries_follow and re.fullmatch(r"[12](\s+\d+){3}\s+\S+e\S+\s*", first):
        raise damaged("It starts with a matrix entry, where CSDP writes the variables' values.", path, 1)
    return Ordered([number(word, path, 1) for word in first.split()], as_sdpa=True)


def read_sdpa(text: str, path: str) -> Ordered | None:
    """SDPA's output, which has the values under xVec."""
    found = re.search(r"^\s{0,9}phase\.value\s*=\s*(\w+)", text, re.MULTILINE)
    if not found:
        if text.lstrip().startswith("SDPA start"):
            raise no_solution(path)
        return None
    phase = found[1]
    if re.search(r"INF(?!O)|UNBD", phase):
        raise no_solution(path, phase)
    vector = re.search(r"^xVec\s*=\s*\{([^{}]*)\}", text, re.MULTILINE)
    if not vector and "NOPRINT" in text:
        raise InputError(f"This file holds no solution, as SDPA printed no xVec. {_CURE}", path)
    if not vector:
        raise damaged("It has no whole xVec.", path)
    words = vector[1].split(",")
    values = [number(word, path) for word in words]
    digits = max(len(re.sub(r"[eE].*|\D", "", word)) for word in words)
    notes = [few_digits("SDPA", digits, _CURE)] if digits < _ENOUGH_DIGITS else []
    if phase == "pFEAS":
        notes.append("SDPA stopped in phase pFEAS, so this point may be far from optimal, or the problem unbounded.")
    elif phase not in ("pdOPT", "pdFEAS"):
        notes.append(f"SDPA stopped in phase {phase}, before it found this point feasible.")
    return Ordered(values, as_sdpa=True, notes=notes)
