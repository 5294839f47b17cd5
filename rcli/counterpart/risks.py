"""From the traits of targets to the `Risk` that the bounds take."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices, groups
from rcli.counterpart.bounds import Risk
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.stated import UncertaintySet
from rcli.model.uncertain import UncertainModel


def risk_of(one: Traits, stated: UncertaintySet, sources: tuple[str, ...], events: int) -> Risk:
    return Risk(
        alpha=float(one.alpha[0]),
        rank=int(one.rank[0]) or None,
        directions=int(one.directions[0]),
        ends=int(one.ends[0]),
        bounded=stated.bounded,
        any_law=stated.distribution == "any",
        sources=sources,
        events=events,
        tail=bool(one.tail_moves[0]),
    )


def sized_alike(model: UncertainModel, traits: Traits, *keys: Indices) -> list[Indices]:
    """Groups of targets that agree in all that the bounds depend on, so that each is sized once."""
    whatever_n = [each.norm == "linf" or (each.norm, each.distribution) == ("l2", "normal") for each in model.sets]
    directions = np.where((traits.rank == 1) & np.array(whatever_n, bool)[model.set_of], 0, traits.directions)
    of_the_cone = traits.alpha, traits.rank, directions, traits.ends, traits.tail_moves
    return list(groups(model.set_of, *keys, *of_the_cone, traits.limited, model.equality))
