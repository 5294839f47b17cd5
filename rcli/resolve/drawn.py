"""`scenarios: N`: N draws from the stated law take the place of the sets."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats import limits
from formats.arrays import Floats, Indices, Terms
from rcli.choices import SCENARIOS
from rcli.model.errors import Errors, ErrorTable, NamedErrors
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.model.sets.base import Size
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import UncertainModel
from rcli.resolve.fitting import fitted
from rcli.resolve.sets import SCENARIO_SET, distribution_of
from rcli.resolve.settings import Profiles
from rcli.sidecar.spec import Settings

_TABLE_NAME = "<drawn>"


def with_laws(model: UncertainModel, profiles: Profiles, used: Indices, overrides: Settings) -> UncertainModel:
    """Like `with_sets`, but the sets have no size. They only state a law to draw from."""
    return replace(model, sets=tuple(_law(profiles.top | profiles.given[k] | overrides) for k in used.tolist()))


def _law(settings: Settings) -> UncertaintySet:
    if settings.get("norm") == SCENARIOS:  # It names no law.
        settings = settings | {"norm": "l2"}
    distribution = distribution_of(settings)
    if distribution == "empirical":  # All rows are drawn from, so none is held back to size a set.
        return SCENARIO_SET
    return UncertaintySet(settings.get("norm", "l2"), Size(), None, distribution)


def as_drawn_scenarios(law: UncertainModel, count: int, seed: int) -> UncertainModel:
    """The model whose errors are the columns of one history of draws. Each ξ keeps its place, label and stage."""
    if count < 1:
        raise law.refuse("`scenarios` is the number of scenarios to draw. Make it 1 or more, or remove it.")
    limits.enforce("samples", count, "The number of `scenarios`", law.location.path)
    width = law.errors.observable
    if not width:
        return law
    places = law.errors.observed().changes()
    limits.enforce("rows", count * max(len(places), width), "The count of numbers in the scenarios", law.location.path)

    return with_draws(law, law.draw(count, seed), seed)


def with_draws(law: UncertainModel, rows: Floats, seed: int | None) -> UncertainModel:
    """The same for draws that are at hand, one to a row."""
    width = law.errors.observable
    places = law.errors.observed().changes()
    table = ErrorTable(_TABLE_NAME, np.arange(width), rows=rows, seed=seed)
    labels = observed_labels(law)
    named = NamedErrors(labels, nominal_values(law), places, sp.eye_array(width, format="csr"), (table,))
    model = replace(
        law,
        errors=Errors(Terms.of(), places, labels, named, law.errors.stage),
        sets=(SCENARIO_SET,) * len(law.sets),
        limits=None,
        fits=(),
        drawn_from=law,
    )
    return fitted(model)[0]
