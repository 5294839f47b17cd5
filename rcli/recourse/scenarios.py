"""A list of scenarios, and what is aimed at over them."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from formats.arrays import Floats, Table, Texts
from formats.names import compose
from rcli.model.uncertain import UncertainModel

_PLAIN = re.compile(r"[A-Za-z0-9_.]+")  # what every format allows inside a name


@dataclass(eq=False)
class Scenarios(Table):
    errors: Floats  # a row of ξ for each
    weights: Floats
    labels: Texts

    @classmethod
    def equally_likely(cls, errors: Floats) -> Scenarios:
        """They are labelled by their numbers, from 1."""
        count = len(errors)
        return cls(errors, np.full(count, 1 / count), compose(np.arange(1, count + 1)))

    def reweighted(self) -> Scenarios:
        """With weights that sum to 1, as those of a part don't."""
        total = self.weights.sum()
        return Scenarios(self.errors, self.weights / total if total else np.full(len(self), 1 / len(self)), self.labels)


def scenarios_of(model: UncertainModel) -> Scenarios | None:
    """None if the model has a set. With adjustable variables, all histories are one table."""
    fits = [fit for fit in model.fits if fit.use == "scenarios"]
    if not fits:
        return None
    (fit,) = fits
    table = fit.table
    assert table.rows is not None
    errors = np.zeros((len(table.rows), model.errors.observable))
    errors[:, model.errors.columns_of(table)] = table.rows
    labels = Scenarios.equally_likely(errors).labels
    keys = [key.replace("-", "_") for key in table.index or []]
    if len(set(keys)) == len(errors) and all(map(_PLAIN.fullmatch, keys)):
        labels = np.array([key.encode() for key in keys])
    return Scenarios(errors, model.scenario_weights[fit.z], labels)


class Aim(NamedTuple):
    """(1 − risk_weight)·mean + risk_weight·(the mean of the worst `tail` of the weight). A tail of 0 is the worst."""

    risk_weight: float
    tail: float = 0.0

    @classmethod
    def of(cls, model: UncertainModel) -> Aim:
        if model.aim == "cvar":
            assert model.tail is not None
            return cls(model.risk_weight, model.tail)
        return MEAN if model.aim == "expected" else WORST_CASE

    def value(self, costs: Floats, weights: Floats) -> float:
        """`costs` are to be minimised."""
        risk = float(self.tail_weights(costs, weights) @ costs)
        return (1 - self.risk_weight) * float(weights @ costs) + self.risk_weight * risk

    def tail_weights(self, costs: Floats, weights: Floats) -> Floats:
        """Each scenario's share of the tail."""
        shares = np.zeros(len(costs))
        if not self.tail:
            shares[costs.argmax()] = 1
            return shares
        order = np.argsort(-costs, kind="stable")
        filled = np.minimum(np.cumsum(weights[order]), self.tail)
        shares[order] = np.diff(filled, prepend=0) / self.tail
        return shares


MEAN = Aim(risk_weight=0.0)
WORST_CASE = Aim(risk_weight=1.0)
