"""Read the variables that don't wait from a solution."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Floats, positions
from formats.builder import keep_constraints
from formats.feasibility import FEASIBILITY, Violation, worst_violation
from formats.names import decoded
from formats.problem import Problem, Quadratic
from formats.solutions.files import SolutionLike, open_solution, values_of
from formats.solutions.found import Named, Ordered
from formats.solutions.maps import SLOPE
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.recourse.copies import SEPARATOR
from rcli.recourse.extensive_form import TAIL_COST, WORST_COST
from rcli.verification.evaluate import with_whole_integers


def first_stage_of(problem: Problem, waits: Flags) -> Problem:
    """Just the variables that don't wait, with their costs and ordered sets."""
    bare = keep_constraints(replace(problem, quadratic=Quadratic(), matrix_variables=()), np.zeros(0, int))
    column = positions(np.flatnonzero(~waits), problem.n)
    sos = [replace(each, columns=column[each.columns]) for each in problem.sos if not waits[each.columns].any()]
    return replace(bare, variables=problem.variables[~waits], A=bare.A[:, ~waits], c=problem.c[~waits], sos=tuple(sos))


def broken_choice(problem: Problem, waits: Flags, x: Floats) -> Violation | None:
    """An integer that isn't whole, or an ordered set that is broken. Bounds are judged with the rows."""
    first_stage = first_stage_of(problem, waits)
    if not first_stage.n:
        return None
    unlimited = np.full(first_stage.n, np.inf)
    variables = replace(first_stage.variables, lower=-unlimited, upper=unlimited)
    violation = worst_violation(replace(first_stage, variables=variables), x[~waits])
    return violation if violation.amount > FEASIBILITY else None


def read_first_stage(
    source: SolutionLike, model: UncertainModel, waits: Flags, missing_zero: bool = False
) -> tuple[Floats, list[str]]:
    """A point with zeros for the variables that wait, and warnings.

    The solution may be of the user's problem, of its first stage, or of an extensive form.
    """
    problem = model.problem
    if waits.all():
        return np.zeros(problem.n), []
    found, path = open_solution(source, problem)
    x, warnings = _first_stage_values(found, path, problem, waits, missing_zero)
    if isinstance(found, Named) and found.aim not in (None, model.aim):
        warnings.append(f"The plan was made for `aim: {found.aim}`, and is used with `{model.aim}`. Repeat --aim here.")
    # A solver's 1e-7 for a closed site would open it through a big M.
    return with_whole_integers(problem, Plan(x), FEASIBILITY).x, warnings


def _first_stage_values(
    found: Named | Ordered, path: str, problem: Problem, waits: Flags, missing_zero: bool
) -> tuple[Floats, list[str]]:
    if isinstance(found, Ordered) and len(found.values) == problem.n:  # It lists the user's own columns, in order.
        whole, warnings = values_of(found, path, problem, missing_zero, certain_objective=False)
        return whole * ~waits, warnings
    if isinstance(found, Named):
        own = set(decoded(problem.variables.names[~waits]))
        later = set(decoded(problem.variables.names[waits]))
        ignored = {name for name, _ in found.values if name in later or _is_added(name)} - own
        found = replace(found, values=[(name, value) for name, value in found.values if name not in ignored])
    x = np.zeros(problem.n)
    first_stage = first_stage_of(problem, waits)
    x[~waits], warnings = values_of(replace(found, objective=None), path, first_stage, missing_zero, False)
    return x, warnings


def _is_added(name: str) -> bool:
    """By an extensive form, or by affine rules."""
    is_threshold = name.lstrip("_") in (WORST_COST.decode(), TAIL_COST.decode())
    return SEPARATOR.decode() in name or is_threshold or name.startswith(SLOPE)
