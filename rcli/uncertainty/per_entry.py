"""`relative` and `absolute`: a Δ for each nonzero of the data."""

from __future__ import annotations

from dataclasses import replace
from functools import cache

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask
from rcli.choices import PARTS
from rcli.sidecar.spec import Item
from rcli.uncertainty.data import Data
from rcli.uncertainty.select import Names


@cache
def _fractions() -> Array:
    return np.unique(np.concatenate([np.arange(denominator + 1) / denominator for denominator in range(1, 101)]))


def is_round(values: Array) -> Array:
    """Whether each is some k/q with q ≤ 100, to 1e-9. Ben-Tal and Nemirovski took such numbers as exact."""
    part = np.abs(values) % 1
    return _fractions()[np.searchsorted(_fractions(), part - 1e-9)] <= part + 1e-9


def in_parts(data: Data, terms: Terms, parts: frozenset[str]) -> Array:
    part = np.select([data.in_factor[terms.row], terms.col == CONSTANT], [2, 1], 0)
    return np.array([name in parts for name in PARTS])[part]


def every_nonzero(item: Item, data: Data, chosen: Array, variables: Names) -> Terms:
    terms = data.terms_of(chosen)
    if len(item.parts) < len(PARTS):
        terms = terms[in_parts(data, terms, item.parts)]
    if item.variables is not None:
        columns = np.concatenate([[CONSTANT], *(found for found, _ in variables.match(item.variables))])
        terms = terms[mask(columns, data.nominal.n + 1)[terms.col]]
    if item.skip_round:
        terms = terms[~is_round(terms.value / data.units(terms.row, terms.col))]
    if item.relative is not None:
        return replace(terms, value=item.relative * np.abs(terms.value))
    return replace(terms, value=np.abs(data.units(terms.row, terms.col)) * (item.absolute or 0))
