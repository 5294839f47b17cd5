"""Match a solution's values to a problem's variables, which CBF and SDPA rename. See docs/reference/reports.md."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from formats.arrays import Floats, Indices, Texts, mask
from formats.errors import InputError, and_more, located
from formats.feasibility import worst_violation
from formats.lp.names import respelled
from formats.names import NameIndex, without_spaces
from formats.problem import Problem
from formats.registry import variable_places
from formats.solutions.found import Values

# Every name that a file of each format can have, or an MPS file made from it.
_NAMES = {"cbf": re.compile(r"x\d+|X\d+\.\d+\.\d+|_v_*\d+"), "sdpa": re.compile(r"x[1-9]\d*|_v_*\d+")}
SAME_OBJECTIVE = 1e-5  # relative; files round their numbers
PLAINLY_INFEASIBLE = 1e-3  # a violation that no tolerance or rounding explains
_HUGE = 1e100  # Solvers write such values for infinity.


@dataclass(frozen=True)
class Listing:
    """What a solution file says."""

    values: Values
    path: str
    omits_zeros: bool = False
    objective: float | None = None


@dataclass(frozen=True, eq=False)
class _Reading:
    """One way to match the listed names to the variables."""

    format: str | None  # whose names it goes by; None for the problem's own
    x: Floats
    columns: Indices  # the variable of each listed value, or -1
    missing: Indices  # the variables that get no value
    unknown: Texts  # names that are no variable's

    def is_possible(self, listing: Listing) -> bool:
        """Whether every variable gets a value, or the file leaves out zeros and has some known name or no other."""
        if not len(self.missing):
            return True
        return listing.omits_zeros and bool(not len(self.unknown) or (self.columns >= 0).any())


def match(listing: Listing, problem: Problem) -> tuple[Floats, list[str]]:
    """The values of the problem's variables, and warnings."""
    given = np.array([name.encode() for name, _ in listing.values], "S")
    repeats = NameIndex(given).repeats
    if len(repeats):
        raise InputError(f"'{given[repeats[0]].decode()}' is given twice. Keep one value.", listing.path)
    own = _read(listing, given, problem.variables.names, None)
    own = _respelled(listing, given, problem, own)
    _refuse_huge(own.x, listing.path)
    chosen, notes = _choose(listing, problem, own, _renamed_readings(listing, given, problem))
    _refuse_huge(chosen.x, listing.path)
    if chosen.format:
        notes.append(_position_note(chosen.format))
    elif len(own.unknown):
        first = own.unknown[0].decode()
        count = len(own.unknown)
        notes.append(f"'{first}' is no variable of the problem, and is ignored ({count:,} such).")
    return chosen.x, [located(note, listing.path, None) for note in notes]


def match_positions(values: Floats, problem: Problem, path: str) -> tuple[Floats, list[str]]:
    """The values of the problem's variables, and warnings, given values in the order of its SDPA file."""
    try:
        positions = variable_places(problem, "sdpa").positions
    except InputError:  # There is no such file, so the order is the problem's own.
        positions = np.arange(problem.n)
    if len(values) <= positions.max():
        raise InputError(
            f"CSDP's first line has {len(values)} values, but the problem has {problem.n} variables.", path, 1
        )
    _refuse_huge(values[positions], path)
    notes = [] if problem.format.startswith("sdpa") else [located(_position_note("sdpa"), path, None)]
    return values[positions], notes


def _position_note(format: str) -> str:
    return (
        f"It is read as a solution of the problem written as {format.upper()}, so its values are matched by position."
    )


def _refuse_huge(x: Floats, path: str) -> None:
    if np.abs(x).max() >= _HUGE:
        raise InputError("It holds a value of 1e100 or more, which is no solution to test.", path)


def _read(listing: Listing, given: Texts, names: Texts, format: str | None) -> _Reading:
    """The reading in which the variables have these names, with or without their spaces."""
    columns = NameIndex(names).find(given)
    columns = np.where(columns < 0, NameIndex(without_spaces(names)).find(given), columns)
    known = columns >= 0
    x = np.zeros(len(names))
    x[columns[known]] = np.array([value for _, value in listing.values])[known]
    missing = np.flatnonzero(~mask(columns[known], len(names)))
    is_added = np.strings.startswith(given, b"_v")  # by a counterpart or a rewrite
    return _Reading(format, x, columns, missing, given[~known & ~is_added])


def _respelled(listing: Listing, given: Texts, problem: Problem, own: _Reading) -> _Reading:
    """The reading by the names of the problem's LP file, if that knows more of the given ones."""
    if not len(own.unknown):
        return own
    reading = _read(listing, given, respelled(problem.variables.names), None)
    return reading if len(reading.unknown) < len(own.unknown) else own


def _renamed_readings(listing: Listing, given: Texts, problem: Problem) -> list[_Reading]:
    """A reading for each format whose file of this problem, or of its counterpart, could have all these names."""
    readings = []
    for format, pattern in _NAMES.items():
        if not all(pattern.fullmatch(name) for name, _ in listing.values):
            continue
        try:
            names = variable_places(problem, format).names
        except InputError:  # The format can't hold this problem.
            continue
        readings.append(_read(listing, given, names, format))
    return [reading for reading in readings if reading.is_possible(listing)]


def _choose(listing: Listing, problem: Problem, own: _Reading, renamed: list[_Reading]) -> tuple[_Reading, list[str]]:
    """The one reading that the evidence leaves, and warnings. Refuses a file that leaves several."""
    candidates = _distinct_readings(listing, problem, own, renamed)
    candidates = [reading for reading in candidates if _has_objective(reading, listing, problem)] or candidates
    if len(candidates) == 1:
        return candidates[0], []
    if own in candidates and _in_the_problems_order(own):
        return own, []

    # A solver's answer to a converted file is feasible. A user's own point need not be.
    plausible = [reading for reading in candidates if reading is own or _is_nearly_feasible(reading, problem)]
    candidates = plausible or candidates
    # Unknown names count against the problem's own, unless a renaming matches the others just as they do.
    explained = any(np.array_equal(reading.columns, own.columns) for reading in renamed)
    if len(own.unknown) and not explained and len(candidates) > 1:
        candidates = [reading for reading in candidates if reading is not own]
    if len(candidates) == 1:
        return candidates[0], []

    formats = " or ".join(reading.format.upper() for reading in candidates if reading.format)
    doubt = f"Its names can stand for different variables, since writing the problem as {formats} renames them."
    if own in candidates and len(own.missing) and not len(own.unknown):
        return own, [f"{doubt} They are taken as the problem's own; list the zeros too, to leave no doubt."]
    raise InputError(
        f"{doubt} "
        f"List every variable under the problem's own name and in its order, '{problem.variables.names[0].decode()}' "
        "first, or give a file that states the objective value, such as the report of `rcli solve --json`.",
        listing.path,
    )


def _distinct_readings(listing: Listing, problem: Problem, own: _Reading, renamed: list[_Reading]) -> list[_Reading]:
    """The possible readings that give different points. Refuses a file that has none."""
    readings = [own] if own.is_possible(listing) else []
    for reading in renamed:
        if not any(np.array_equal(reading.x, other.x) for other in readings):
            readings.append(reading)
    if not readings:
        first = problem.variables.names[own.missing[0]].decode()
        others = and_more(len(own.missing))
        raise InputError(f"It has no value for '{first}'{others}. Is it a solution of this problem?", listing.path)
    return readings


def _is_nearly_feasible(reading: _Reading, problem: Problem) -> bool:
    return worst_violation(problem, reading.x).amount <= PLAINLY_INFEASIBLE


def _in_the_problems_order(own: _Reading) -> bool:
    listed = own.columns[own.columns >= 0]
    return not len(own.unknown) and np.array_equal(listed, np.arange(len(own.x)))


def _has_objective(reading: _Reading, listing: Listing, problem: Problem) -> bool:
    """Whether the reading gives the objective that the file states."""
    if listing.objective is None:
        return False
    value = problem.objective_value(reading.x)
    size = max(abs(value), float(np.abs(problem.c) @ np.abs(reading.x)))
    if reading.format == "sdpa":  # It minimises, with no constant.
        value = problem.sense * (value - problem.c0)
    return abs(value - listing.objective) <= SAME_OBJECTIVE * size
