"""CPLEX's XML solution files."""

from __future__ import annotations

from xml.etree import ElementTree

from formats.errors import InputError
from formats.solutions.found import Named, check_status, damaged, no_solution, number

_NONZEROS_ONLY = "3"  # a write level; 2 and 4 leave out continuous variables, whatever their values


def read(text: str, path: str) -> Named | None:
    text = text.lstrip()
    if not text.startswith(("<?xml", "<CPLEXSolution")):
        return None
    solutions = _solutions(text, path)
    chosen = next((one for one in solutions if _header(one).get("solutionName") == "incumbent"), solutions[0])
    header = _header(chosen)
    status = header.get("solutionStatusString", "")
    check_status(status, path)
    if header.get("primalFeasible") == "0" and "optimal" not in status:
        raise no_solution(path, status)
    values = []
    for variable in chosen.iterfind("variables/variable"):
        if not {"name", "value"} <= variable.attrib.keys():
            raise damaged("A <variable> lacks its name or its value.", path)
        values.append((variable.attrib["name"], number(variable.attrib["value"], path)))
    notes = []
    if len(solutions) > 1:
        name = header.get("solutionName", "the first")
        notes.append(
            f"It holds {len(solutions)} solutions, and only '{name}' is tested. Write another to its own file."
        )
    objective = number(header["objectiveValue"], path) if "objectiveValue" in header else None
    omits_zeros = header.get("writeLevel") == _NONZEROS_ONLY
    return Named(values, omits_zeros, objective, notes)


def _solutions(text: str, path: str) -> list[ElementTree.Element]:
    """The file's one solution, or those of its pool."""
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise damaged(f"This is not valid XML: {error}.", path) from None
    if root.tag not in ("CPLEXSolution", "CPLEXSolutions"):
        raise InputError(f"This XML holds <{root.tag}>. Give a CPLEX solution, or `name value` lines.", path)
    solutions = list(root.iter("CPLEXSolution"))
    if not solutions:
        raise no_solution(path)
    return solutions


def _header(solution: ElementTree.Element) -> dict[str, str]:
    header = solution.find("header")
    return {} if header is None else header.attrib
