"""Write convex quadratic forms as ‖Ax‖²."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats import limits
from formats.arrays import Flags, Floats, Indices, Terms, groups, mask, offsets, ranks
from formats.problem import Quadratic

_TOLERANCE = 1e-8  # on Q − A'A, relative to Q's diagonal: room for a singular Q printed with ten digits
_SMALLEST_PIVOT = 1e-6  # relative to the root of the diagonal; below it, Q counts as singular
_NEGLIGIBLE = 1e-14  # on the same scale; such an entry of A is rounding noise


class Factors(NamedTuple):
    terms: Terms  # the rows of all the factors, one factor after another
    rank: Indices  # each factor's number of rows
    convex: Flags  # the factor of a form that isn't convex has no rows


class Block(NamedTuple):
    """Variables of a quadratic form that its terms couple, directly or through others."""

    variables: Indices
    terms: Indices  # positions in the form
    i: Indices  # each term's row and column in the block
    j: Indices

    def matrix(self, form: Quadratic) -> Floats:
        """The symmetric Q for which x'Qx is the sum of the block's terms."""
        half = np.zeros((len(self.variables), len(self.variables)))
        half[self.i, self.j] = form.value[self.terms] / 2
        return half + half.T


def factorise(forms: Quadratic, count: int) -> Factors:
    """For each form an upper triangle A with A'A = Q, by Cholesky. Columns are reordered only for a singular Q."""
    coupled = mask(forms.owner[forms.i != forms.j], count)
    convex = ~mask(forms.owner[(forms.i == forms.j) & (forms.value < 0)], count)

    # The diagonal forms are factored all at once. The sort key packs the form and the variable.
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
    stacked = [Terms.of(start[owner] + part.row, part.col, part.value) for owner, part in parts]
    return Factors(Terms.join(stacked), rank, convex)


def blocks(form: Quadratic) -> Iterator[Block]:
    """The diagonal blocks of one form: the connected components of its variables."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    support, local = np.unique([form.i, form.j], return_inverse=True)
    i, j = local.reshape(2, -1)
    graph = coo_array((np.ones(len(i)), (i, j)), shape=(len(support), len(support)))
    _, component = connected_components(graph)
    for members, terms in zip(groups(component), groups(component[i]), strict=True):
        yield Block(support[members], terms, np.searchsorted(members, i[terms]), np.searchsorted(members, j[terms]))


def _factor(form: Quadratic) -> Terms | None:
    """One form's A, or None if it isn't convex. Block by block, which keeps a large, sparse form within reach."""
    parts = []
    for block in blocks(form):
        limits.enforce("dense", len(block.variables), "The number of coupled variables in a quadratic form")
        factor = cholesky(block.matrix(form))
        if factor is None:
            return None
        row, col = np.nonzero(factor)
        parts.append(Terms.of(block.variables[row], block.variables[col], factor[row, col]))
    factor_terms = Terms.join(parts)
    _, factor_terms.row = np.unique(factor_terms.row, return_inverse=True)  # numbers the rows from 0
    return factor_terms


def cholesky(matrix: Floats) -> Floats | None:
    """A with A'A = Q and as many rows as Q's rank. None unless Q is semidefinite with a positive diagonal."""
    from scipy.linalg import lapack

    scale = np.sqrt(np.diag(matrix))
    if not (scale > 0).all():
        return None
    factor, failed = lapack.dpotrf(matrix)
    if failed or (np.diag(factor) < _SMALLEST_PIVOT * scale).any():
        pivoted, order, rank, _ = lapack.dpstrf(matrix)
        factor = np.triu(pivoted)[:rank, np.argsort(order)]
    factor[np.abs(factor) < _NEGLIGIBLE * scale] = 0
    residual = np.abs(factor.T @ factor - matrix)
    return factor if (residual <= _TOLERANCE * np.outer(scale, scale)).all() else None
