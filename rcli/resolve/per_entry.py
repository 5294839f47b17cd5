"""`relative` and `absolute`: a Δ for each nonzero of the data."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask
from rcli.choices import PARTS
from rcli.resolve.select import Names
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import Item


@cache
def _fractions() -> Array:
    return np.unique(np.concatenate([np.arange(denominator + 1) / denominator for denominator in range(1, 101)]))


def is_round(values: Array) -> Array:
    """Whether each is some k/q with q ≤ 100, to 1e-9. Ben-Tal and Nemirovski took such numbers as exact."""
    part = np.abs(values) % 1
    return _fractions()[np.searchsorted(_fractions(), part - 1e-9)] <= part + 1e-9


def in_parts(slots: Slots, terms: Terms, parts: frozenset[str]) -> Array:
    part = np.select([terms.col == CONSTANT, slots.in_factor[terms.row]], [1, 2], 0)
    return np.array([name in parts for name in PARTS])[part]


def every_nonzero(item: Item, slots: Slots, chosen: Array, variables: Names) -> Terms:
    terms = slots.terms_of(chosen[~slots.is_bound[chosen]])
    if len(item.parts) < len(PARTS):
        terms = terms[in_parts(slots, terms, item.parts)]
    if item.variables is not None:
        columns = np.concatenate([[CONSTANT], *(found for found, _ in variables.match(item.variables))])
        terms = terms[mask(columns, slots.nominal.n + 1)[terms.col]]
    sizes = replace(terms, value=np.abs(terms.value / slots.units(terms)))  # of the numbers in the file
    if item.skip_round:
        sizes = sizes[~is_round(sizes.value)]
    if slots.is_bound[chosen].any():  # A bound is selected by itself, so it moves even if it is zero or round.
        slot = slots.start[chosen[slots.is_bound[chosen]]]
        bounds = Terms.of(slot, CONSTANT, np.abs(slots.numbers(slot, np.full(len(slot), CONSTANT))))
        sizes = Terms.join([sizes, bounds])
    return deltas(item, sizes)


def deltas(item: Item, sizes: Terms) -> Terms:
    if item.relative is not None:
        return sizes.scaled(item.relative)
    return replace(sizes, value=np.full(len(sizes), item.absolute))
