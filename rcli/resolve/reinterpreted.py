"""Warn when an override changes what the sidecar's Δs mean."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Indices
from formats.errors import and_more
from rcli.choices import BOUNDED
from rcli.model.uncertain import UncertainModel
from rcli.resolve.sets import distribution_of
from rcli.resolve.settings import Profiles
from rcli.sidecar.spec import Settings

_MEANING = {
    "normal": "standard deviations of normal errors",
    "any": "standard deviations of errors with any law",
    "bounded": "hard limits of bounded errors",
    "symmetric": "hard limits of symmetric errors",
}


def reinterpreted(model: UncertainModel, profiles: Profiles, used: Indices, overrides: Settings) -> Iterator[str]:
    """The model has a set for each of the `used` profiles."""
    before = np.array([distribution_of(profiles.top | profiles.given[k]) for k in used.tolist()], str)
    after = np.array([each.distribution for each in model.sets], str)
    turned = (np.isin(before, BOUNDED) != np.isin(after, BOUNDED)) & np.isin(after, list(_MEANING))
    for was in _MEANING:
        changed = np.flatnonzero(((before == was) & turned)[model.set_of])
        if not len(changed):
            continue
        key = "distribution" if "distribution" in overrides else "norm"
        name = model.targets.names[changed[0]].decode()
        now = after[model.set_of[changed[0]]]
        keep = f"Add `--distribution {was}`" if key == "norm" else "Drop the option"
        yield (
            f"`--{key} {overrides[key]}` turns the Δs of '{name}'{and_more(len(changed))} from "
            f"{_MEANING[was]} into {_MEANING[now]}, and the bounds hold only for those. "
            f"{keep} to keep their meaning, or write `distribution: {now}` in the sidecar."
        )
