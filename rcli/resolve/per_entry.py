"""`relative` and `absolute`: a Δ for each nonzero of the data."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms
from rcli.choices import PARTS
from rcli.resolve.select import Names
from rcli.resolve.slots import Slots
from rcli.resolve.zeros import zero_constants
from rcli.sidecar.spec import Item

_LARGEST_DENOMINATOR = 100  # of a round number
_ROUND_TOLERANCE = 1e-9


@cache
def _round_fractions() -> Floats:
    """Every round number from 0 to 1, sorted."""
    return np.unique(np.concatenate([np.arange(q + 1) / q for q in range(1, _LARGEST_DENOMINATOR + 1)]))


def is_round(values: Floats) -> Flags:
    """Whether each is some k/q with a small q. Ben-Tal and Nemirovski took such numbers as exact."""
    fractions = _round_fractions()
    fractional_part = np.abs(values) % 1
    next_round = fractions[np.searchsorted(fractions, fractional_part - _ROUND_TOLERANCE)]
    return next_round <= fractional_part + _ROUND_TOLERANCE


def in_parts(slots: Slots, terms: Terms, parts: frozenset[str]) -> Flags:
    """Which terms belong to any of these parts. A factor's constant belongs to the part `constant`."""
    by_slot = np.where(slots.in_factor[terms.row], "factor" in parts, "coefficients" in parts)
    return np.where(terms.col == CONSTANT, "constant" in parts, by_slot)


def nonzero_deltas(item: Item, slots: Slots, chosen: Indices, variables: Names) -> Terms:
    """By slot and column, the Δ that an item gives to each nonzero of the chosen constraints."""
    is_bound = slots.is_bound[chosen]
    terms = slots.terms_of(chosen[~is_bound])
    if len(item.parts) < len(PARTS):
        terms = terms[in_parts(slots, terms, item.parts)]
    if item.variables is not None:
        terms = terms[(terms.col == CONSTANT) | variables.selects(item.variables, terms.col)]
    sizes = replace(terms, value=np.abs(terms.value / slots.units(terms)))  # of the numbers in the file
    if item.skip_round:
        sizes = sizes[~is_round(sizes.value)]
    if item.include_zeros:
        sizes = Terms.join([sizes, Terms.of(zero_constants(slots, chosen), CONSTANT, 0)])
    if is_bound.any():  # A bound is selected by itself, so it moves even if it is zero or round.
        slot = slots.start[chosen[is_bound]]
        bounds = slots.file_values(slot, np.full(len(slot), CONSTANT))
        sizes = Terms.join([sizes, Terms.of(slot, CONSTANT, np.abs(bounds))])
    return deltas(item, sizes)


def deltas(item: Item, sizes: Terms) -> Terms:
    """The Δ that `relative` or `absolute` gives to numbers of these sizes."""
    if item.relative is not None:
        return sizes.scaled(item.relative)
    return replace(sizes, value=np.full(len(sizes), item.absolute))
