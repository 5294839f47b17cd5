"""The protection asked for: an item's settings, over the top level's, under the command line's."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Array
from rcli.model.sets import named_set
from rcli.model.sets.base import Parameters
from rcli.model.uncertain import Uncertainty
from rcli.sidecar.spec import Settings, Sidecar


@dataclass(frozen=True)
class Request:
    """With an epsilon, the size is still to be found."""

    norm: str
    parameters: Parameters
    epsilon: float | None
    distribution: str
    paper_only: bool
    method: str


class Sized(NamedTuple):
    """A set, and what is known of its risk."""

    parameters: Parameters
    bound: float | None = None
    source: str | None = None
    paper_bound: float | None = None


def requests_of(uncertainty: Uncertainty, overrides: Settings) -> tuple[list[Request], Array]:
    """The distinct requests, and which is each target's."""
    sidecar = uncertainty.sidecar
    targets = uncertainty.targets
    given = uncertainty.profiles.given
    if len(targets):
        _check_used(sidecar, given, overrides)
    used, first, request_of = np.unique(targets.profile, return_index=True, return_inverse=True)
    names = targets.names[first].tolist()
    requests = [_request(sidecar, given[k], overrides, name.decode()) for k, name in zip(used, names, strict=True)]
    if sidecar.joint:
        if "epsilon" not in sidecar.settings | overrides:
            raise sidecar.node.error("`joint: true` shares out the `epsilon` at the top, and there is none. Add it.")
        count = max(int((~uncertainty.equality).sum()), 1)
        requests = [replace(each, epsilon=each.epsilon and each.epsilon / count) for each in requests]
    return requests, request_of


def _request(sidecar: Sidecar, given: Settings, overrides: Settings, name: str) -> Request:
    merged = sidecar.settings | given | overrides
    norm = merged.get("norm", "l2")
    if norm == "scenarios":
        return Request(norm, Parameters(math.nan), None, "empirical", False, merged.get("method", "paper"))
    chosen = named_set(norm)
    written = named_set((sidecar.settings | given).get("norm", "l2"))
    for key in ("gamma", "p"):
        if key in given and key not in chosen.parameters + written.parameters:
            raise sidecar.node.error(
                f"`{key}` has no meaning for '{name}', whose norm is {norm}. Set `norm`, or remove it."
            )
    # The innermost layer that gives the set a size replaces the size of the layers around it.
    rivals = {chosen.sized_by, "epsilon"}
    sizing = next((layer for layer in (overrides, given, sidecar.settings) if layer.keys() & rivals), {})
    if rivals <= sizing.keys():
        raise sidecar.node.error(
            f"'{name}' is given both `{chosen.sized_by}` and `epsilon`. Each fixes the other; keep one."
        )
    for key in rivals - sizing.keys():
        merged.pop(key, None)
    if chosen.default_omega is not None:
        merged.setdefault("omega", chosen.default_omega)
    if not merged.keys() & rivals:
        raise sidecar.node.error(
            f"How much protection should '{name}' get? Set `epsilon` (say 1e-3) or `{chosen.sized_by}`."
        )
    if "p" in chosen.parameters and "p" not in merged:
        raise sidecar.node.error("`norm: lp` needs `p`, a number from 1 up. Set it in the sidecar.")
    parameters = Parameters(**{key: merged.get(key, math.nan) for key in ("omega", *chosen.parameters)})
    return Request(
        norm=f"l{parameters.p:.0f}" if parameters.p in (1, 2) else norm,
        parameters=parameters,
        epsilon=merged.get("epsilon"),
        distribution=distribution_of(merged),
        paper_only=merged.get("bound") == "paper",
        method=merged.get("method", "paper"),
    )


def distribution_of(settings: Settings) -> str:
    """A covariance gives standard deviations under any norm."""
    default = "normal" if "covariance" in settings else named_set(settings.get("norm", "l2")).default_distribution
    return str(settings.get("distribution", "empirical" if "history" in settings else default))


def _check_used(sidecar: Sidecar, profiles: list[Settings], overrides: Settings) -> None:
    """Refuse a `gamma` or `p` that no constraint's norm takes: it points to a forgotten `norm`."""
    written = {(sidecar.settings | given).get("norm", "l2") for given in profiles}
    final = {overrides["norm"]} if "norm" in overrides else written
    for layer, norms in ((sidecar.settings, written | final), (overrides, final)):
        for key, needed in (("gamma", "budget"), ("p", "lp")):
            if key in layer and needed not in norms:
                raise sidecar.node.error(
                    f"`{key}` applies to the norm {needed}, which no constraint has. Set `norm: {needed}`."
                )
