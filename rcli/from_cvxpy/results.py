"""Give a report in the terms of the user's variables, and set their values."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from rcli.from_cvxpy.leaves import Leaf, free_labels
from rcli.from_cvxpy.translate import Translation

FORMAT = "cvxpy"
_JUDGED_WITH_HELPERS = (
    "The plan is judged with CVXPY's helper variables fixed. Where a constraint has those, it may hold at data for "
    "which this report counts a failure."
)
_COULD_BE_TIGHT = (
    "CVXPY made cones that hold uncertain data, and the default form of those can cost far more than safety needs. "
    "`method: tight` gives the same guarantee."
)


def for_the_user(report: dict[str, Any], translation: Translation) -> dict[str, Any]:
    """It goes by a report's keys, whichever function made it."""
    report = report | {key: FORMAT for key in ("format", "from") if key in report}
    if report.get("safe") is False and translation.helpers:
        report["warnings"] = [*report["warnings"], _JUDGED_WITH_HELPERS]
    if any(group["could_be_tight"] for group in report.get("protection", [])):
        report["warnings"] = [*report["warnings"], _COULD_BE_TIGHT]
    if "moved" in report:
        own = set(free_labels(translation.variables))
        report["moved"] = [move for move in report["moved"] if move["name"] in own]
    if "decisions" in report:
        report["decisions"] = _by_entry(report["decisions"], translation.variables)
    if "solution" in report:
        found = report["solution"]
        values = _values(found or {}, translation.variables)
        for leaf in translation.variables:
            _set_value(leaf, leaf.whole(values))
        report["solution"] = found and _by_entry(found, translation.variables)
        report["helpers"] = found and {name: found[name] for name in translation.helpers if name in found}
    return report


def _values(found: Mapping[str, float], variables: list[Leaf]) -> Floats:
    return np.array([found.get(label, np.nan) for label in free_labels(variables)])


def _by_entry(found: Mapping[str, float], variables: list[Leaf]) -> dict[str, float]:
    """With mirror images and fixed zeros, and without helpers."""
    values = _values(found, variables)
    pairs = (pair for leaf in variables for pair in zip(leaf.labels, leaf.whole(values).ravel().tolist(), strict=True))
    return {label: value for label, value in pairs if not np.isnan(value)}


def _set_value(leaf: Leaf, array: Floats) -> None:
    """`save_value` is how CVXPY's own solvers do it. The setter would refuse a solver's rounding."""
    if np.isnan(array).any():
        leaf.node.save_value(None)
    else:
        leaf.node.save_value(sp.diags_array(np.diag(array)) if leaf.node.attributes["diag"] else array)
