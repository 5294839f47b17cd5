"""The set that each target is given: an item's settings, over the top level's, under the command line's."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from formats.arrays import Indices
from formats.errors import located
from rcli.choices import SCENARIOS
from rcli.model.sets import named_norm
from rcli.model.sets.base import Size
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import UncertainModel
from rcli.resolve.settings import Profiles
from rcli.sidecar.spec import Settings

SCENARIO_SET = UncertaintySet(SCENARIOS, Size(), None, "empirical")
_NORM_OF_KEY = {"gamma": "budget", "p": "lp"}


def with_sets(model: UncertainModel, profiles: Profiles, used: Indices, overrides: Settings) -> UncertainModel:
    """One set for each of the `used` profiles, which the model's `set_of` numbers already."""
    if len(model.targets):
        _refuse_unused_keys(model, profiles, overrides)
    _, first = np.unique(model.set_of, return_index=True)
    names = [name.decode() for name in model.targets.names[first].tolist()]
    sets = [
        _stated_set(model, name, [profiles.top, profiles.given[k], overrides])
        for k, name in zip(used.tolist(), names, strict=True)
    ]
    if not profiles.joint:
        return replace(model, sets=tuple(sets))
    epsilon = (profiles.top | overrides).get("epsilon")
    if epsilon is None:
        raise model.refuse("`joint: true` shares out the `epsilon` at the top, and there is none. Add it.")
    shares = max(int((~model.equality).sum()), 1)
    sets = [replace(each, epsilon=each.epsilon and each.epsilon / shares) for each in sets]
    return replace(model, sets=tuple(sets), joint_epsilon=epsilon)


def _stated_set(model: UncertainModel, name: str, layers: list[Settings]) -> UncertaintySet:
    """`name` is that of a target which has this set."""
    top, item, overrides = layers
    merged = top | item | overrides
    norm_name = merged.get("norm", "l2")
    if norm_name == SCENARIOS:
        return SCENARIO_SET
    norm = named_norm(norm_name)
    for key, needed in _NORM_OF_KEY.items():
        if key in item and needed not in (norm_name, (top | item).get("norm")):
            raise model.refuse(
                f"`{key}` has no meaning for '{name}', whose norm is {norm_name}. Set `norm`, or remove it."
            )

    # The innermost layer that gives the set a size replaces the size of the layers around it.
    rivals = {norm.sized_by, "epsilon"}
    sizing = next((layer for layer in reversed(layers) if layer.keys() & rivals), {})
    if rivals <= sizing.keys():
        raise model.refuse(f"'{name}' is given both `{norm.sized_by}` and `epsilon`. Each fixes the other; keep one.")
    for key in rivals - sizing.keys():
        merged.pop(key, None)
    if norm.default_omega is not None:
        merged.setdefault("omega", norm.default_omega)
    if not merged.keys() & rivals:
        raise model.refuse(f"How much protection should '{name}' get? Set `epsilon` (say 1e-3) or `{norm.sized_by}`.")
    if "p" in norm.extra_keys and "p" not in merged:
        raise model.refuse("`norm: lp` needs `p`, a number from 1 up. Set it in the sidecar.")

    size = Size(**{key: merged.get(key, math.nan) for key in ("omega", *norm.extra_keys)})
    if size.p in (1, 2):
        norm_name = f"l{size.p:.0f}"
    return UncertaintySet(norm_name, size, merged.get("epsilon"), distribution_of(merged))


def distribution_of(settings: Settings) -> str:
    if "distribution" in settings:
        return str(settings["distribution"])
    if "history" in settings:
        return "empirical"
    if "covariance" in settings:  # It gives standard deviations under any norm.
        return "normal"
    norm = settings.get("norm", "l2")
    return "empirical" if norm == SCENARIOS else named_norm(norm).default_distribution


def _refuse_unused_keys(model: UncertainModel, profiles: Profiles, overrides: Settings) -> None:
    """A `gamma` or `p` that no constraint's norm takes points to a forgotten `norm`."""
    written = set(profiles.values("norm", "l2").tolist())
    final = {overrides["norm"]} if "norm" in overrides else written
    for layer, norms in ((profiles.top, written | final), (overrides, final)):
        for key, needed in _NORM_OF_KEY.items():
            if key in layer and needed not in norms:
                raise model.refuse(
                    f"`{key}` applies to the norm {needed}, which no constraint has. Set `norm: {needed}`."
                )


def unused_sizes(model: UncertainModel, profiles: Profiles, overrides: Settings) -> Iterator[str]:
    layers = [profiles.top, overrides, *profiles.given]
    given = [key for key in ("epsilon", "omega", "gamma") if any(key in layer for layer in layers)]
    if given and model.fits and model.scenario_count.all():
        cause = "`scenarios`" if model.drawn_from else "`norm: scenarios`"
        message = f"`{given[0]}` has no effect under {cause}, which claims no probability."
        yield located(message, model.location.path, None)
