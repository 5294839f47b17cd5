"""The stages that {stage} gives. Only these are judged, since one that `stage:` gives was said outright."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from rcli.resolve.selection import Selections
from rcli.sidecar.spec import NO_STAGE, Sidecar

# The share of a family's variables whose number follows their rows' stage. The first and last periods often differ.
_FOLLOWS = 0.75
_MOST_SAMPLED = 2000  # variables of a family, to try their numbers on


class PatternStages(NamedTuple):
    of_variable: Indices  # the adjustable ones
    of_constraint: Indices  # of the errors in it
    of_bound: Indices  # by variable, of the error in its bound


def pattern_stages(sidecar: Sidecar, selections: Selections) -> PatternStages:
    selector = selections.selector
    timeline = selections.timeline
    of_variable = np.full(selector.original.n, NO_STAGE)
    for item in sidecar.adjustable:
        found = selector.variables.all(item.variables)
        of_variable[found] = timeline.bound_at(selector.variables, [] if item.stage else item.variables, found)
    items = [item for item in sidecar.items if item.stage is None]
    constraints = [node for item in items for node in item.constraints]
    bounds = [node for item in items for nodes in item.bounds.values() for node in nodes]
    return PatternStages(
        of_variable, timeline.bound(selector.constraints, constraints), timeline.bound(selector.variables, bounds)
    )


def follow(numbers: Indices, stage: Indices) -> bool:
    """Whether most of the numbers are at one distance from their stage."""
    return bool(np.unique(numbers - stage, return_counts=True)[1].max() >= _FOLLOWS * len(numbers))


def sample_of(variables: Indices) -> Indices:
    return np.random.default_rng(0).permutation(variables)[:_MOST_SAMPLED]
