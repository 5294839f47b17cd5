"""Read the solution files of rcli and of other solvers, and write our own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from formats.arrays import Floats
from formats.errors import InputError, located
from formats.feasibility import worst_violation
from formats.files import PathLike, display_name, inner_extension, write_bytes
from formats.json_text import as_json
from formats.names import decoded
from formats.problem import Problem
from formats.solutions import cbc, cplex, glpk, highs, lists, maps, sdp
from formats.solutions.found import Named, Ordered, no_solution
from formats.solutions.matching import PLAINLY_INFEASIBLE, SAME_OBJECTIVE, Listing, match, match_positions
from formats.tables.spreadsheet import write_sheet
from formats.text import read_text

_IN_MEMORY = "<solution>"
_OBJECTIVE_FLOOR = 1e-8  # an absolute tolerance, for an objective near zero


@runtime_checkable
class Labelled(Protocol):
    """Values with names, such as a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


SolutionLike = PathLike | Mapping[str, Any] | Labelled


def write_solution(path: PathLike, report: Mapping[str, Any]) -> None:
    """Write a report's solution: JSON or CSV if the extension says so, or else `name value` lines, as Gurobi does."""
    extension = inner_extension(path)
    solution = report["solution"] | dict(maps.flat_rules(report.get("rules") or {}))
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


def open_solution(source: SolutionLike, problem: Problem) -> tuple[Named | Ordered, str]:
    """What a file or an object in memory says of the solution, and the name that messages call it by."""
    if isinstance(source, Mapping):
        return maps.from_mapping(source, _IN_MEMORY), _IN_MEMORY
    if isinstance(source, Labelled):
        return maps.from_pairs(source.items(), _IN_MEMORY), _IN_MEMORY
    path = display_name(source)
    return _parse(read_text(source).decode(), path, problem), path


def values_of(
    found: Named | Ordered, path: str, problem: Problem, missing_zero: bool = False, certain_objective: bool = True
) -> tuple[Floats, list[str]]:
    """The values of the problem's variables, and warnings. With `missing_zero`, absent variables are 0."""
    if isinstance(found, Named):
        # A counterpart states the guaranteed objective, which says nothing of whether the file is whole.
        found = replace(found, open_ended=found.open_ended and certain_objective)
        x, notes = _by_name(found, problem, path, missing_zero)
    elif found.as_sdpa:
        x, notes = match_positions(np.array(found.values), problem, path)
    else:
        x, notes = _by_column(found, problem, path)
    return x, notes + [located(note, path, None) for note in found.notes]


def _parse(text: str, path: str, problem: Problem) -> Named | Ordered:
    """What the first reader that recognises the text finds in it."""
    found = (
        maps.read_json(text, path)
        or cplex.read(text, path)
        or cbc.read(text, path, problem)
        or glpk.read(text, path)
        or highs.read(text, path)
        or sdp.read_sdpa(text, path)
        or sdp.read_csdp(text, path, problem)
        or lists.read_table(text, path, problem)
        or lists.read_lines(text, path)
    )
    if isinstance(found, Named) and not found.values and text.strip() != "{}":
        all_zero = found.omits_zeros and _has_objective(np.zeros(problem.n), found.objective, problem)
        if not all_zero:
            raise no_solution(path)
    return found


def _by_name(found: Named, problem: Problem, path: str, missing_zero: bool) -> tuple[Floats, list[str]]:
    listing = Listing(found.values, path, found.omits_zeros or missing_zero, found.objective)
    x, notes = match(listing, problem)
    of_counterpart = any(name.startswith("_v") for name, _ in found.values)
    if found.open_ended and not of_counterpart and not _has_objective(x, found.objective, problem):
        doubt = "Its values don't give the objective that it states. Check that it is whole, and of this problem."
        notes.append(located(doubt, path, None))
    return x, notes


def _by_column(found: Ordered, problem: Problem, path: str) -> tuple[Floats, list[str]]:
    """Match by position: a counterpart's first columns are the problem's, unless the solver reordered them."""
    cure = "Give a file with names, such as that of `glpsol -o` or HiGHS's raw style."
    if len(found.values) < problem.n:
        raise InputError(f"It has {len(found.values)} values for {problem.n} variables. {cure}", path)
    names = decoded(problem.variables.names)
    x, notes = match(Listing(list(zip(names, found.values, strict=False)), path), problem)
    note = "It has no names, so its values are matched to the problem's columns by position."
    if found.objective is not None and not _has_objective(x, found.objective, problem):
        if worst_violation(problem, x).amount > PLAINLY_INFEASIBLE:
            raise InputError(f"Its values are of another problem, or in another order than the columns. {cure}", path)
        note += f" They don't give the objective that it states, as is right only if that is uncertain. {cure}"
    return x, [*notes, located(note, path, None)]


def _has_objective(x: Floats, stated: float | None, problem: Problem) -> bool:
    """Whether x gives the stated objective, up to its sign and that of the constant, on which solvers differ."""
    if stated is None:
        return False
    value = problem.objective_value(x)
    size = max(abs(value), float(np.abs(problem.c) @ np.abs(x)))
    tolerance = SAME_OBJECTIVE * size + _OBJECTIVE_FLOOR
    variants = (value, value - problem.c0, value - 2 * problem.c0)  # with the constant, without it, and with it negated
    return any(abs(abs(variant) - abs(stated)) <= tolerance for variant in variants)
