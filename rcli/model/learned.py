"""The sets that a history sizes, by the rows that had no part in their shape (Hong, Huang and Lam)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Indices
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import UncertainModel

DEFAULT_CONFIDENCE = 0.95


class LearnedSet(NamedTuple):
    """The one set of some targets. With this confidence, a new row falls outside it with a chance within epsilon."""

    fit: int
    targets: Indices
    stated: UncertaintySet
    epsilon: float | None  # None if the set was given a size
    confidence: float


def history_confidence(model: UncertainModel) -> float:
    return model.confidence or DEFAULT_CONFIDENCE


def learned_sets(model: UncertainModel) -> list[LearnedSet]:
    """They share the chance of a false claim."""
    first_alike = np.array([model.sets.index(each) for each in model.sets], int)[model.set_of]
    found = []
    for k, fit in enumerate(model.fits):
        sized = fit.targets & ~model.equality & (fit.use == "empirical")
        for number in np.unique(first_alike[sized]).tolist():
            found.append((k, np.flatnonzero(sized & (first_alike == number)), model.sets[number]))
    doubt = (1 - history_confidence(model)) / max(len(found), 1)
    return [LearnedSet(k, targets, stated, _epsilon(model, stated, targets), 1 - doubt) for k, targets, stated in found]


def _epsilon(model: UncertainModel, stated: UncertaintySet, targets: Indices) -> float | None:
    """One set covers all its targets together, so under `joint` it gets all their shares."""
    if stated.epsilon is None:
        return None
    return stated.epsilon * len(targets) if model.joint else stated.epsilon
