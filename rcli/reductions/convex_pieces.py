"""Write a convex quadratic form and its changes with a few convex pieces. `quadratic_terms.py` has the formula."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh

from formats import limits
from formats.arrays import Floats, Indices, Terms, groups
from formats.problem import Quadratic

_NEGLIGIBLE = 1e-9  # of a matrix whose diagonal is 1
_SHARE = 1 - 1e-6  # of what the pieces could take from the form, so that rounding leaves the rest convex


class Split(NamedTuple):
    piece_count: int
    pieces: Quadratic  # owned by piece
    rest: Quadratic
    in_nominal: Indices  # the pieces that add up to the form, with the rest
    coefficients: Terms  # c_jk, by piece and z


def split_by_scenario(nominal: Quadratic, changes: Quadratic, scenarios: int) -> Split:
    """One piece is the whole form in one scenario. The owner of each of the `changes` is its scenario's z."""
    z, piece = np.unique(changes.owner, return_inverse=True)
    has_nominal = len(z) < scenarios  # Some scenario leaves the form as it is.
    count = len(z) + has_nominal
    copies = nominal[np.tile(np.arange(len(nominal)), count)]
    copies = replace(copies, owner=np.repeat(np.arange(count), len(nominal)))
    pieces = Quadratic.join([copies, replace(changes, owner=piece)]).summed()
    coefficients = Terms.of(np.arange(len(z)), z, 1)
    if not has_nominal:
        return Split(count, pieces, Quadratic(), z[:0], coefficients)
    return Split(count, pieces, Quadratic(), np.array([len(z)]), Terms.join([coefficients, Terms.of(len(z), z, -1)]))


def split_into_pieces(nominal: Quadratic, changes: Quadratic) -> Split | None:
    """None if the smallest change could make the form lose its convexity."""
    both = Quadratic.join([nominal, changes])
    crossed = both[both.i != both.j]
    coupled = np.union1d(crossed.i, crossed.j)
    if not np.isin([changes.i, changes.j], nominal.i[nominal.i == nominal.j]).all():
        return None

    # The square of a variable that no product ties to another is a piece by itself.
    alone = changes[~np.isin(changes.i, coupled)]
    is_piece = np.isin(nominal.i, alone.i)
    squares = nominal[is_piece]
    squares = replace(squares[np.argsort(squares.i)], owner=np.arange(len(squares)))
    piece = np.searchsorted(squares.i, alone.i)
    coefficients = Terms(piece, alone.owner, alone.value / squares.value[piece])
    split = Split(len(squares), squares, nominal[~is_piece], squares.owner, coefficients)
    others = changes[np.isin(changes.i, coupled)]
    return _with_coupled_pieces(split, others, coupled) if len(others) else split


def _with_coupled_pieces(split: Split, changes: Quadratic, variables: Indices) -> Split:
    """Each Q_j is the difference of two convex parts. All parts take the same, largest, multiple θ from the form."""
    limits.enforce("dense", len(variables), "The number of variables in uncertain quadratic terms")
    inside = np.isin(split.rest.i, variables)
    form = _matrix(split.rest[inside], variables)
    scale = np.sqrt(np.where(form.diagonal() > 0, form.diagonal(), 1))
    form /= np.outer(scale, scale)

    parts: list[Quadratic] = []
    coefficients = []
    total = np.zeros_like(form)
    for own in groups(changes.owner):
        change = changes[own]
        support = np.union1d(change.i, change.j)
        at = np.searchsorted(variables, support)
        values, vectors = np.linalg.eigh(_matrix(change, support) / np.outer(scale[at], scale[at]))
        for sign in (1, -1):
            kept = sign * values > _NEGLIGIBLE * np.abs(values).max()
            if kept.any():
                part = vectors[:, kept] * np.abs(values[kept]) @ vectors[:, kept].T
                total[np.ix_(at, at)] += part
                coefficients.append(Terms.of(split.piece_count + len(parts), change.owner[0], sign))
                parts.append(_terms(part * np.outer(scale[at], scale[at]), support, split.piece_count + len(parts)))

    theta = _SHARE / eigh(total, form + _NEGLIGIBLE * np.eye(len(form)), eigvals_only=True)[-1]
    values, vectors = np.linalg.eigh(form - theta * total)
    rest = vectors * np.maximum(values, 0) @ vectors.T * np.outer(scale, scale)
    pieces = Quadratic.join(parts)
    count = split.piece_count + len(parts)
    return Split(
        piece_count=count,
        pieces=Quadratic.join([split.pieces, replace(pieces, value=theta * pieces.value)]),
        rest=Quadratic.join([split.rest[~inside], _terms(rest, variables, 0)]),
        in_nominal=np.arange(count),
        coefficients=Terms.join([split.coefficients, Terms.join(coefficients).scaled(1 / theta)]),
    )


def _matrix(terms: Quadratic, variables: Indices) -> Floats:
    """The symmetric Q of x'Qx, over these variables."""
    matrix = np.zeros((len(variables), len(variables)))
    np.add.at(matrix, (np.searchsorted(variables, terms.i), np.searchsorted(variables, terms.j)), terms.value / 2)
    return matrix + matrix.T


def _terms(matrix: Floats, variables: Indices, owner: int) -> Quadratic:
    """The inverse of `_matrix`."""
    i, j = np.nonzero(np.tril(matrix))
    return Quadratic(np.full(len(i), owner), variables[i], variables[j], np.where(i == j, 1, 2) * matrix[i, j])
