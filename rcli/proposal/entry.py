"""An example of `entries`, with names that the model has."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import CONSTANT
from formats.cones import Kind
from formats.problem import Problem
from formats.registry import FORMATS
from formats.rewrites.quadratic_to_cone import quadratic_rows
from rcli.proposal.offer import Offer
from rcli.proposal.roles import Role
from rcli.proposal.survey import Survey
from rcli.proposal.text import quoted


def offers(survey: Survey) -> Iterator[Offer]:
    problem = survey.problem
    numbers = survey.numbers
    usable = (survey.role[numbers.row] == Role.DATA) & (numbers.col != CONSTANT)
    usable &= ~np.isin(numbers.row, quadratic_rows(problem))
    if not usable.any():
        return
    first = np.argmax(usable)
    row = int(numbers.row[first])
    col = numbers.col[first]
    variable = quoted(problem.variables.names[col].decode())
    entry = f"[{{variable: {variable}, {_position(problem, row)}delta: 0.001}}]"
    note = "Errors of single entries. They replace what earlier items gave those entries."
    yield Offer(note, {"constraints": [problem.constraints.names[row].decode()], "entries": entry})


def _position(problem: Problem, constraint: int) -> str:
    """The `at` of a constraint's first member, as YAML. A linear row needs none."""
    kind = problem.constraints.kind[constraint]
    if kind == Kind.PSD:
        base = FORMATS[problem.format].base
        return f"at: [{base}, {base}], "
    return "at: 0, " if kind > Kind.EQ else ""
