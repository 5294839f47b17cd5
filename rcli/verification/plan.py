"""Read a solution with its rules: by name from our own files, or as variables of the counterpart."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array
from formats.errors import InputError, located
from formats.names import decoded
from formats.solutions.files import SolutionLike, open_solution, values_of
from formats.solutions.found import Named
from formats.solutions.maps import SLOPE, slope_name
from rcli.model.labels import observed_labels
from rcli.model.uncertain import Uncertainty


def read_plan(
    source: SolutionLike, uncertainty: Uncertainty, missing_zero: bool = False
) -> tuple[Array, float | None, list[str]]:
    """The values of the variables and of any slopes, the objective value that the file states, and warnings."""
    original = uncertainty.original
    nominal = uncertainty.nominal
    rules = uncertainty.rules
    found, path = open_solution(source, original)
    certain_objective = not uncertainty.targets.objective.any()
    if rules is None:
        x, notes = values_of(found, path, original, missing_zero, certain_objective)
        return x, found.objective, notes
    names = set(decoded(original.variables.names))
    values = found.values if isinstance(found, Named) else []
    slopes = {name: value for name, value in values if name.startswith(SLOPE) and name not in names}
    if not isinstance(found, Named) or (not slopes and any(name not in names for name, _ in values)):
        x, notes = values_of(found, path, nominal, missing_zero, certain_objective)
        return x, found.objective, notes
    own = replace(found, values=[pair for pair in values if pair[0] not in slopes])
    x, notes = values_of(own, path, original, missing_zero, certain_objective)
    if not slopes and len(rules.error):
        notes.append(located("It has no slopes, so no variable reacts to the errors.", path, None))
    return np.append(x, _slope_values(uncertainty, slopes, path)), found.objective, notes


def _slope_values(uncertainty: Uncertainty, slopes: dict[str, float], path: str) -> Array:
    rules = uncertainty.rules
    assert rules is not None
    names = decoded(uncertainty.original.variables.names)
    labels = decoded(observed_labels(uncertainty))
    pairs = zip(rules.variable.tolist(), rules.error.tolist(), strict=True)
    values = np.array([slopes.pop(slope_name(names[variable], labels[error]), 0.0) for variable, error in pairs])
    for name in (name for name, value in slopes.items() if value):
        raise InputError(
            f"It has {name}, but by this sidecar that variable doesn't see that error, or has no use for it. "
            "Use the sidecar and the options that the plan was made with.",
            path,
        )
    return values * rules.unit[rules.error]
