"""A plan by name, as reports and solution files hold it."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.errors import InputError, located
from formats.names import decoded
from formats.solutions.files import SolutionLike, open_solution, values_of
from formats.solutions.found import Named
from formats.solutions.maps import SLOPE, slope_name
from rcli.model.labels import observed_labels
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.reductions.affine_rules import AffineRules


class GivenPlan(NamedTuple):
    plan: Plan
    objective: float | None  # the value that the file states
    warnings: list[str]


def slopes_by_name(model: UncertainModel, plan: Plan) -> dict[str, dict[str, float]]:
    """For a unit of each number as the file writes it. Slopes of zero are left out."""
    assert model.information is not None and plan.slopes is not None
    names = decoded(model.problem.variables.names)
    labels = decoded(observed_labels(model))
    found: dict[str, dict[str, float]] = {names[k]: {} for k in model.information.variable.tolist()}
    slopes = plan.slopes.tocoo()
    for variable, error, slope in zip(slopes.row.tolist(), slopes.col.tolist(), slopes.data.tolist(), strict=True):
        if slope:
            found[names[variable]][labels[error]] = slope
    return found


def read_plan(source: SolutionLike, model: UncertainModel, missing_zero: bool = False) -> GivenPlan:
    """Our own files name each slope. Another solver's solution of the counterpart has them as variables."""
    problem = model.problem
    found, path = open_solution(source, problem)
    certain_objective = not model.targets.objective.any()
    rules = AffineRules(model)
    if not rules.accepts():
        x, warnings = values_of(found, path, problem, missing_zero, certain_objective)
        return GivenPlan(Plan(x), found.objective, warnings)

    names = set(decoded(problem.variables.names))
    if isinstance(found, Named):
        slopes = {name: value for name, value in found.values if name.startswith(SLOPE) and name not in names}
        if slopes or all(name in names for name, _ in found.values):
            own = replace(found, values=[pair for pair in found.values if pair[0] not in slopes])
            x, warnings = values_of(own, path, problem, missing_zero, certain_objective)
            if not slopes and len(rules.slopes.error):
                warnings.append(located("It has no slopes, so no variable reacts to the errors.", path, None))
            return GivenPlan(Plan(x, _slope_matrix(rules, slopes, path)), found.objective, warnings)

    x, warnings = values_of(found, path, rules.with_slope_variables(problem), missing_zero, certain_objective)
    return GivenPlan(rules.invert(Plan(x), problem.n), found.objective, warnings)


def _slope_matrix(rules: AffineRules, slopes: dict[str, float], path: str) -> sp.csr_array:
    names = decoded(rules.model.problem.variables.names)
    labels = decoded(observed_labels(rules.model))
    variable, error, _ = rules.slopes
    allowed = [slope_name(names[i], labels[j]) for i, j in zip(variable.tolist(), error.tolist(), strict=True)]
    known = set(allowed)
    strangers = [name for name, value in slopes.items() if value and name not in known]
    if strangers:
        raise InputError(
            f"It has {strangers[0]}, but by this sidecar that variable doesn't see that error, or has no use for it. "
            "Use the sidecar and the options that the plan was made with.",
            path,
        )
    values = np.array([slopes.get(name, 0.0) for name in allowed])
    return sp.csr_array((values, (variable, error)), shape=(len(names), len(labels)))
