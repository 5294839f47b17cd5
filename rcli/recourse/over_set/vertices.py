"""List the vertices at which a plan can be at its worst, if they are few.

`rcli.model.sets.vertices` gives all of a set's vertices at once. These come one by one, and only the harmful ones.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import combinations, product

import numpy as np

from formats.arrays import Flags, Floats, Indices
from rcli.recourse.over_set.cut_vertices import cut_vertices
from rcli.recourse.over_set.polytope import Polytope

MOST_VERTICES = 200_000  # Each takes a few pivots, where the proof by a MILP takes a node for every few.


def vertices(polytope: Polytope, harms_up: Flags, harms_down: Flags) -> Iterator[Floats] | None:
    """None if they are too many. A u goes only the ways in which it can do harm."""
    if polytope.is_cut:
        points = cut_vertices(polytope)
        return None if points is None or len(points) > MOST_VERTICES else iter(points)
    up = polytope.rises & harms_up
    down = polytope.falls & harms_down
    ways = up.astype(int) + down
    moving = np.flatnonzero(ways)
    # Where a limit bars one of two harmful ways, zero is an end of the range too.
    may_rest = (ways == 1) & harms_up & harms_down
    resting = np.flatnonzero(may_rest)
    restless = np.setdiff1d(moving, resting)
    budget = min(polytope.budget, len(moving))
    spent = math.ceil(budget)  # how many u are nonzero at a vertex that uses the whole budget
    fraction = budget % 1
    sizes_of_rest = range(spent - len(restless))

    count = _signed_subsets(ways[moving], spent) * (spent if fraction else 1)
    count += sum(math.comb(len(resting), size) for size in sizes_of_rest) * math.prod(ways[restless].tolist())
    if count > MOST_VERTICES:
        return None
    signs = [[1.0] * int(rises) + [-1.0] * int(falls) for rises, falls in zip(up, down, strict=True)]

    def signed(support: Indices) -> Iterator[Floats]:
        for chosen in product(*(signs[j] for j in support)):
            u = np.zeros(len(polytope))
            u[support] = chosen
            yield u

    def listed() -> Iterator[Floats]:
        for support in combinations(moving.tolist(), spent):
            for u in signed(np.array(support, int)):
                if not fraction:
                    yield u
                    continue
                for j in support:
                    partial = u.copy()
                    partial[j] *= fraction
                    yield partial
        for size in sizes_of_rest:
            for support in combinations(resting.tolist(), size):
                yield from signed(np.append(restless, support).astype(int))

    return listed()


def _signed_subsets(ways: Indices, size: int) -> int:
    """In how many ways this many u can be chosen, each with a sign."""
    both = int((ways == 2).sum())
    single = len(ways) - both
    counts = range(max(size - single, 0), min(both, size) + 1)
    return sum(math.comb(both, k) * math.comb(single, size - k) << k for k in counts)
