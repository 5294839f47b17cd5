"""List the vertices of a set that limits cut, if it is small.

At a vertex, some m of the limits and the budget are tight, and they settle m of the u. The other u are −1, 0 or 1.
"""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import combinations, product

import numpy as np

from formats.arrays import Floats
from rcli.recourse.over_set.polytope import Polytope

_MOST_ERRORS = 40
_MOST_SYSTEMS = 20_000
_MOST_CANDIDATES = 5_000_000
_SLACK = 1e-10
_DECIMALS = 9  # Points that agree this far are one.


@lru_cache(maxsize=1)
def cut_vertices(polytope: Polytope) -> Floats | None:
    """One to a row. None if it would take too long to find them."""
    n = len(polytope)
    limits = len(polytope.limits.bound)
    if n > _MOST_ERRORS:
        return None
    is_box = polytope.budget >= n
    most_nonzeros = int(polytope.budget)
    shapes = [(m, spends) for spends in range(1 if is_box else 2) for m in range(spends, min(limits + spends, n) + 1)]
    systems = [math.comb(limits, m - spends) * math.comb(n, m) * 2 ** (m * spends) for m, spends in shapes]
    corners = [
        2 ** (n - m) if is_box else sum(math.comb(n - m, k) * 2**k for k in range(most_nonzeros + 1)) for m, _ in shapes
    ]
    if sum(systems) > _MOST_SYSTEMS or sum(map(math.prod, zip(systems, corners, strict=True))) > _MOST_CANDIDATES:
        return None

    found = []
    for m, spends in shapes:
        rest = _corners(n - m) if is_box else _ternary(n - m, most_nonzeros)
        for settled in combinations(range(n), m):
            base = np.zeros((len(rest), n))
            base[:, np.setdiff1d(np.arange(n), settled)] = rest
            base = np.clip(base, -1.0 * polytope.falls, 1.0 * polytope.rises)
            for tight in combinations(range(limits), m - spends):
                found += _settle(polytope, base, list(settled), list(tight))
    points = np.concatenate(found)
    return points[np.unique(points.round(_DECIMALS) + 0.0, axis=0, return_index=True)[1]]


def _settle(polytope: Polytope, base: Floats, settled: list[int], tight: list[int]) -> list[Floats]:
    """The vertices at which these limits are tight, and the budget too if there is one more u to settle."""
    P = polytope.limits.matrix.toarray()
    q = polytope.limits.bound
    matrices = [P[tight][:, settled]]
    right = q[tight] - base @ P[tight].T
    if len(settled) > len(tight):
        matrices = [np.vstack([matrices[0], signs]) for signs in product((1, -1), repeat=len(settled))]
        right = np.column_stack([right, polytope.budget - np.abs(base).sum(axis=1)])
    is_between = (base == 0) & polytope.rises & polytope.falls
    is_between[:, settled] = False
    found = []
    for matrix in matrices:
        if settled and np.linalg.matrix_rank(matrix) < len(settled):
            continue
        values = right @ np.linalg.inv(matrix).T
        in_box = ((values <= polytope.rises[settled] + _SLACK) & (-values <= polytope.falls[settled] + _SLACK)).all(1)
        u = base[in_box]
        u[:, settled] = values[in_box]
        left = polytope.budget - np.abs(u).sum(axis=1)
        is_inside = (left >= -_SLACK) & (u @ P.T <= q + _SLACK).all(axis=1)
        # While some of the budget is left, a u that is between its ends can move both ways.
        found.append(u[is_inside & ((left <= _SLACK) | ~is_between[in_box].any(axis=1))])
    return found


def _corners(count: int) -> Floats:
    return 1.0 - 2 * (np.arange(2**count)[:, None] >> np.arange(count) & 1)


def _ternary(count: int, most_nonzeros: int) -> Floats:
    blocks = []
    for size in range(min(most_nonzeros, count) + 1):
        signs = _corners(size)
        for support in combinations(range(count), size):
            blocks.append(np.zeros((len(signs), count)))
            blocks[-1][:, list(support)] = signs
    return np.concatenate(blocks)
