from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Array, mask
from formats.errors import InputError, suggestion
from formats.files import display_name
from formats.names import decoded
from formats.solutions.files import Labelled, SolutionLike
from formats.solutions.maps import from_pairs
from formats.tables.spreadsheet import Sheet, from_text, read_sheet
from formats.text import read_text
from rcli.api.inputs import ProblemLike, one_pipe
from rcli.api.robustify import robustify
from rcli.counterpart.result import Counterpart
from rcli.model.uncertain import Uncertainty
from rcli.resolve.backtest import Labels, model_values
from rcli.runtime.reports import REPORT_VERSION, Report
from rcli.sidecar.parse import SidecarLike
from rcli.verification.observation import broken_by_now, outside_the_set
from rcli.verification.plan import read_plan


def decide(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    solution: SolutionLike,
    observed: SolutionLike,
    format: str | None = None,
    **overrides: Any,
) -> Report:
    """Apply a plan's rules to the values that are `observed`, by label. Returns what `decide --json` prints."""
    one_pipe(problem, sidecar, solution, observed)
    counterpart = robustify(problem, sidecar, format=format, **overrides)
    uncertainty, rules = counterpart.uncertainty, counterpart.uncertainty.rules
    if rules is None:
        raise uncertainty.sidecar.node.error("Nothing is `adjustable`, so the solution settles every variable already.")
    x, _, notes = read_plan(solution, uncertainty)
    error, change = _observations(observed, uncertainty)
    values = x[: rules.first] + rules.matrix(x[rules.first :])[:, error] @ change
    waits = mask(rules.variable[~mask(error, len(rules.unit))[rules.error]], rules.first)
    names = uncertainty.original.variables.names
    return {
        "version": REPORT_VERSION,
        "decisions": dict(zip(decoded(names[~waits]), values[~waits].tolist(), strict=True)),
        "waiting": decoded(names[waits]),
        "warnings": [*notes, *_warnings(counterpart, x, error, change)],
    }


def _observations(source: SolutionLike, uncertainty: Uncertainty) -> tuple[Array, Array]:
    """The ξ that are observed, and their values."""
    if isinstance(source, Labelled):
        path = "<observed>"
        pairs = from_pairs(source.items(), "<observed>").values
    else:
        path = display_name(source)
        sheet = _sheet(read_text(source).decode(), path)
        pairs = list(zip(map(from_text, sheet.column("label")), sheet.numbers("value"), strict=True))
    labels = Labels(uncertainty)
    values = {}
    for label, value in pairs:
        error = labels.find(label, path)
        if error is None:
            hint = suggestion(label, decoded(labels.labels[:5000])) or " `rcli inspect` lists them."
            raise InputError(f"No error has the label '{label}'.{hint}", path)
        if error in values:
            raise InputError(f"'{label}' is given twice. Keep one value.", path)
        values[error] = value
    known = np.array(list(values), int)
    return known, np.array(list(values.values())) - model_values(uncertainty)[known]


def _sheet(text: str, path: str) -> Sheet:
    if sheet := read_sheet(text, path, lambda header: {"label", "value"} <= set(header)):
        return sheet
    # Without a header, the first row must look like the others.
    first = re.fullmatch(r"\s*\S[^\n]*?([,;\t])\s*[-+.]?\d[^\n]*(\n.*)?", text, re.DOTALL)
    sheet = read_sheet(f"label{first[1]}value\n{text}", path, lambda header: len(header) == 2) if first else None
    if sheet is None:
        raise InputError("It needs the header `label,value`, and a row for each number that is known.", path, 1)
    return replace(sheet, lines=[line - 1 for line in sheet.lines])


def _warnings(counterpart: Counterpart, x: Array, error: Array, change: Array) -> Iterator[str]:
    uncertainty = counterpart.uncertainty
    if outside_the_set(uncertainty, counterpart.protection.balls, error, change):
        yield (
            "The observation is outside the set, so the guarantee doesn't cover these decisions. "
            "Check that it holds the values themselves, and not their errors."
        )
    if len(broken := uncertainty.targets.names[broken_by_now(uncertainty, x, error, change)]):
        others = f" and {len(broken) - 1:,} more" if len(broken) > 1 else ""
        yield f"These decisions BREAK '{broken[0].decode()}'{others}. Solve again from the present state."
