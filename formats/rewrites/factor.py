"""Write convex quadratic forms as ‖Ax‖²."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats import limits
from formats.arrays import Array, Terms, groups, mask, offsets, ranks
from formats.problem import Quadratic

_TOLERANCE = 1e-8  # on Q − A'A, relative to Q's diagonal: room for a singular Q printed with ten digits


class Factors(NamedTuple):
    terms: Terms  # the rows of all the factors, one factor after another
    rank: Array
    convex: Array  # the factor of a form that isn't convex has no rows


def factorise(forms: Quadratic, count: int) -> Factors:
    """For each form an upper triangle A with A'A = Q, by Cholesky. Columns are reordered only for a singular Q."""
    coupled = mask(forms.owner[forms.i != forms.j], count)
    convex = ~mask(forms.owner[(forms.i == forms.j) & (forms.value < 0)], count)
    squares = forms[(convex & ~coupled)[forms.owner]]
    squares = squares[np.argsort(squares.owner * (forms.i.max(initial=0) + 1) + squares.i, kind="stable")]
    rank = np.bincount(squares.owner, minlength=count)
    parts = [(squares.owner, Terms.of(ranks(squares.owner), squares.i, np.sqrt(squares.value)))]
    general = forms[(convex & coupled)[forms.owner]]
    for group in groups(general.owner):
        owner = general.owner[group[0]]
        factor = _factor(general[group])
        convex[owner] = factor is not None
        if factor is not None:
            rank[owner] = factor.row.max() + 1
            parts.append((owner, factor))
    start = offsets(rank)
    return Factors(Terms.join([Terms.of(start[owner] + t.row, t.col, t.value) for owner, t in parts]), rank, convex)


def blocks(form: Quadratic) -> Iterator[tuple[Array, Array, Array, Array]]:
    """Each set of coupled variables, its terms, and the row and column of each term within the set."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    support, local = np.unique([form.i, form.j], return_inverse=True)
    i, j = local.reshape(2, -1)
    component = connected_components(coo_array((np.ones(len(i)), (i, j)), shape=(len(support),) * 2))[1]
    for members, terms in zip(groups(component), groups(component[i]), strict=True):
        yield support[members], terms, np.searchsorted(members, i[terms]), np.searchsorted(members, j[terms])


def _factor(form: Quadratic) -> Terms | None:
    """Variables that share no term are factored apart, which keeps a large, sparse form within reach."""
    parts = []
    for members, terms, i, j in blocks(form):
        limits.enforce("dense", len(members), "The number of coupled variables in a quadratic form")
        matrix = np.zeros((len(members), len(members)))
        matrix[i, j] = form.value[terms] / 2
        factor = cholesky(matrix + matrix.T)
        if factor is None:
            return None
        row, col = np.nonzero(factor)
        parts.append(Terms.of(members[row], members[col], factor[row, col]))
    factor_terms = Terms.join(parts)
    factor_terms.row = np.unique(factor_terms.row, return_inverse=True)[1]
    return factor_terms


def cholesky(matrix: Array) -> Array | None:
    from scipy.linalg import lapack

    scale = np.sqrt(np.diag(matrix))
    if not (scale > 0).all():
        return None
    factor, failed = lapack.dpotrf(matrix)
    if failed or (np.diag(factor) < 1e-6 * scale).any():
        pivoted, order, rank, _ = lapack.dpstrf(matrix)
        factor = np.triu(pivoted)[:rank, np.argsort(order)]
    factor[np.abs(factor) < 1e-14 * scale] = 0
    return factor if (np.abs(factor.T @ factor - matrix) <= _TOLERANCE * np.outer(scale, scale)).all() else None
