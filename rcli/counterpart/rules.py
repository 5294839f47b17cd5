"""Rules as reports give them."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from formats.names import decoded
from rcli.model.labels import observed_labels
from rcli.model.uncertain import Uncertainty
from rcli.runtime.reports import Report
from rcli.sidecar.spec import NO_STAGE


def overview(uncertainty: Uncertainty) -> Report:
    rules = uncertainty.rules
    assert rules is not None
    aim = "expected" if rules.expected else "worst-case"
    return {"variables": len(rules.adjustable), "slopes": len(rules.error), "aim": aim}


def slopes_by_name(uncertainty: Uncertainty, x: Array) -> dict[str, dict[str, float]]:
    """For a unit of each number as the file writes it. Slopes of zero are left out."""
    rules = uncertainty.rules
    assert rules is not None
    names = decoded(uncertainty.original.variables.names)
    labels = decoded(observed_labels(uncertainty))
    found: dict[str, dict[str, float]] = {names[k]: {} for k in rules.adjustable.tolist()}
    slopes = rules.matrix(x[rules.first :]).tocoo()
    for variable, error, slope in zip(slopes.row.tolist(), slopes.col.tolist(), slopes.data.tolist(), strict=True):
        if slope:
            found[names[variable]][labels[error]] = slope
    return found


def who_sees_what(uncertainty: Uncertainty) -> list[Report]:
    """The variables of one stage that see the same stages, in order of stage."""
    rules = uncertainty.rules
    assert rules is not None
    names = decoded(uncertainty.original.variables.names)
    labels = observed_labels(uncertainty)
    edges = np.searchsorted(rules.variable, [rules.adjustable, rules.adjustable + 1]).T
    alike: dict[tuple[int, tuple[int, ...]], tuple[list[str], list[Array]]] = {}
    for variable, stage, (first, end) in zip(rules.adjustable.tolist(), rules.stage.tolist(), edges, strict=True):
        error = rules.error[first:end]
        variables, errors = alike.setdefault(
            (stage, tuple(np.unique(uncertainty.errors.stage[error]).tolist())), ([], [])
        )
        variables.append(names[variable])
        errors.append(error)
    return [
        {
            "stage": None if stage == NO_STAGE else stage,
            "variables": variables,
            "stages": [None if each == NO_STAGE else each for each in seen],
            "errors": decoded(labels[np.unique(np.concatenate(errors))]),
            "slopes": sum(map(len, errors)),
        }
        for (stage, seen), (variables, errors) in sorted(alike.items())
    ]
