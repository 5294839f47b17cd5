"""Warn when an override changes what the sidecar's Δs mean."""

from __future__ import annotations

import numpy as np

from formats.arrays import Array
from rcli.choices import BOUNDED
from rcli.model.uncertain import Uncertainty
from rcli.resolve.sets import distribution_of
from rcli.sidecar.spec import Settings

_MEANING = {
    "normal": "standard deviations of normal errors",
    "any": "standard deviations of errors with any law",
    "bounded": "hard limits of bounded errors",
    "symmetric": "hard limits of symmetric errors",
}


def reinterpreted(uncertainty: Uncertainty, overrides: Settings, distribution: Array) -> list[str]:
    """`distribution` is each target's, after the overrides."""
    targets = uncertainty.targets
    profiles = uncertainty.profiles
    layers = [profiles.top | given for given in profiles.given]
    before = np.array(list(map(distribution_of, layers)))[targets.profile]
    turned = (np.isin(before, BOUNDED) != np.isin(distribution, BOUNDED)) & np.isin(distribution, list(_MEANING))
    messages = []
    for was in _MEANING:
        changed = np.flatnonzero((before == was) & turned)
        if not len(changed):
            continue
        key = "distribution" if "distribution" in overrides else "norm"
        others = f" and {len(changed) - 1:,} more" if len(changed) > 1 else ""
        now = distribution[changed[0]]
        keep = f"Add `--distribution {was}`" if key == "norm" else "Drop the option"
        messages.append(
            f"`--{key} {overrides[key]}` turns the Δs of '{targets.names[changed[0]].decode()}'{others} from "
            f"{_MEANING[was]} into {_MEANING[now]}, and the bounds hold only for those. "
            f"{keep} to keep their meaning, or write `distribution: {now}` in the sidecar."
        )
    return messages
