"""The vertices of a set that is a polytope, {u : ‖u‖∞ ≤ side and ‖u‖₁ ≤ budget·side}, which limits may cut."""

from __future__ import annotations

import math
from itertools import combinations, product

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from rcli.model.sets.base import Ball

MOST_CUT_ERRORS = 10  # Cutting works with the set's faces, and a budget has 2^N of them.
_BUDGET_DECIMALS = 12  # Γ·Ω/Ω may just miss a whole number.
_ON_A_FACE = 1e-10  # in units of the side
_COUNTLESS = 10**18


def budget_of(ball: Ball, count: int) -> float:
    """How many of `count` errors can be at their ends at once; NaN if the set is round."""
    side = min(ball.radius, ball.box)
    if count <= 1 or not side or ball.radius >= side * ball.corner(count):
        return count
    return round(ball.radius / side, _BUDGET_DECIMALS) if ball.order == 1 else math.nan


def vertex_count(count: int, budget: float) -> float:
    """Infinite for a round set, and for more than could ever be listed."""
    if math.isnan(budget) or budget > math.log2(_COUNTLESS):
        return math.inf
    spent = math.ceil(budget)
    vertices = math.comb(count, spent) * 2**spent * (spent if budget % 1 else 1)
    return float(vertices) if vertices < _COUNTLESS else math.inf


def most_vertices(count: int) -> float:
    """The largest `vertex_count` of any budget."""
    if math.isinf(vertex_count(count, count)):
        return math.inf
    return max((vertex_count(count, spent + 0.5) for spent in range(count)), default=1)


def vertices(ball: Ball, count: int) -> sp.csr_array:
    """One to a row."""
    budget = budget_of(ball, count)
    spent = math.ceil(budget)
    if not spent:
        return sp.csr_array((1, count))
    values = np.array(list(product((1.0, -1.0), repeat=spent)))
    if budget % 1:  # One of the errors gets only the rest of the budget.
        values = (values[:, None] * np.where(np.eye(spent), budget % 1, 1)).reshape(-1, spent)
    supports = np.array(list(combinations(range(count), spent)))
    data = min(ball.radius, ball.box) * np.tile(values.ravel(), len(supports))
    columns = np.repeat(supports, len(values), axis=0).ravel()
    return sp.csr_array((data, columns, np.arange(0, len(data) + 1, spent)), shape=(len(data) // spent, count))


def cut_vertices(ball: Ball, matrix: Floats, bound: Floats) -> sp.csr_array:
    """The vertices of the set's part with matrix·u ≤ bound, by the double description method."""
    count = matrix.shape[1]
    side = min(ball.radius, ball.box)
    if not side:
        return sp.csr_array((1, count))
    points = vertices(ball, count).toarray() / side
    on_face = np.hstack([points, -points]) > 1 - _ON_A_FACE
    budget = budget_of(ball, count)
    if budget < count:
        signs = np.array(list(product((1.0, -1.0), repeat=count)))
        on_face = np.hstack([on_face, points @ signs.T > budget - _ON_A_FACE])
    for normal, offset in zip(matrix, bound / side, strict=True):
        excess = (points @ normal - offset) / (np.abs(normal).max() or 1)
        inner = np.flatnonzero(excess < -_ON_A_FACE)
        outer = np.flatnonzero(excess > _ON_A_FACE)
        faces = on_face.astype(np.float32)
        # An edge lies on count − 1 faces or more, and no third vertex lies on all of those.
        i, j = np.nonzero(faces[inner] @ faces[outer].T >= count - 1)
        shared = faces[inner[i]] * faces[outer[j]]
        is_edge = (shared @ faces.T == shared.sum(axis=1, keepdims=True)).sum(axis=1) == 2
        start = inner[i[is_edge]]
        end = outer[j[is_edge]]
        way = excess[start] / (excess[start] - excess[end])
        crossings = points[start] + way[:, None] * (points[end] - points[start])

        kept = excess <= _ON_A_FACE
        on_cut = np.append(excess[kept] >= -_ON_A_FACE, np.ones(len(crossings), bool))
        points = np.vstack([points[kept], crossings])
        on_face = np.column_stack([np.vstack([on_face[kept], shared[is_edge] > 0]), on_cut])
    return sp.csr_array(side * np.where(np.abs(points) > _ON_A_FACE, points, 0))
