"""Prove that a point holds on the whole set. Every method's proof is tried, whichever method the point came from."""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.model.sets.ball import Balls
from rcli.verification.limited_sets import proven_within, worst_scenarios
from rcli.verification.point import Point
from rcli.verification.regions import Region
from rcli.verification.worst_case import descend, search

_INSIDE = 1e-13  # how deep in its cone a judged slack must be to serve as a center
_VERTEX_WORK = 1e7


class Proof(NamedTuple):
    holds: Array
    margin: Array  # in the user's units; no point of the set goes below it


def prove(point: Point, judged: Point, balls: Balls, margins: bool = True) -> Proof:
    """`judged` is `point` with its tolerance. Without `margins`, it stops at the first proof of each cone."""
    zero = np.zeros(len(point.owner))
    whole = point
    if point.scenarios.any():
        point = replace(point, shapes=[shape.among(~point.scenarios) for shape in point.shapes])
    rows_only = [_rows_of(each) for each in (point, judged)]
    # What holds on a whole ball holds on any part that limits leave.
    margin, holds = descend(rows_only[0], balls, zero).margin, descend(rows_only[1], balls, zero).margin >= 0
    is_broken = cache(lambda: search(judged, balls, seed=0, starts=2).margin < 0)
    for region, index, members in point.shapes:
        depths = region.margin(judged.values[members])
        for k, own, depth in zip(index, members, depths, strict=True):
            ball = balls[k : k + 1]
            moves = judged.moves_of(k)
            slack = judged.values[own] + max(_INSIDE - depth, 0) * region.inward
            at = ConeAtPoint(*region.as_cone(slack, moves), ball)
            share = _least_share(at, enough=0 if margins else 1)
            holds[k] = depth >= 0 and (share <= 1 or _holds_at_every_vertex(region, judged.values[own], moves, ball))
            if depth >= 0 and not holds[k] and not is_broken()[k]:
                share = min(share, _least_share(at, enough=1, costly=True))
                holds[k] = share <= 1
            if margins:
                values = point.values[own]
                unbalanced = slack / region.balance(point.sizes[own])
                by_triangle = region.margin(values) - region.largest_loss(values, point.moves_of(k), at.support)
                margin[k] = max(by_triangle, region.margin_left(values, unbalanced, share))
    if point.scenarios.any():
        margin = np.where(point.scenarios, worst_scenarios(whole).margin, margin)
        holds = np.where(point.scenarios, worst_scenarios(judged).margin >= 0, holds)
    for cut in point.cuts:
        if margins or not holds[cut.target]:
            found, enough = proven_within(point, judged, balls, cut)
            margin[cut.target] = max(margin[cut.target], found)
            holds[cut.target] = holds[cut.target] or enough
    return Proof(holds | point.off, np.where(point.off, np.inf, margin))


def _rows_of(point: Point) -> Point:
    """The point with each cone taken for a row, so that one exact step serves the real rows."""
    return replace(point, shapes=[], linear=np.ones(len(point), bool))


def _least_share(at: ConeAtPoint, enough: float, costly: bool = False) -> float:
    least = np.inf if at.moves.nnz else 0.0
    for form in every_form():
        if least > enough and form.costly == costly:
            least = min(least, form.share(at))
    return least


def _holds_at_every_vertex(region: Region, values: Array, moves: sp.csr_array, ball: Balls) -> bool:
    """A concave margin is least at a vertex, so a box or a diamond with few of them is settled by trying each."""
    moves = moves[np.diff(moves.indptr) > 0]
    count = moves.shape[0]
    order = ball.order[0]
    radius = ball.radius[0]
    side = min(radius, ball.box[0])  # The set lies in this box, and in the diamond if its order is 1.
    most = _VERTEX_WORK / (region.work + region.size)
    candidates = []
    if count < np.log2(most) and (order == np.inf or np.isfinite(ball.box[0])):
        candidates.append(np.array(list(itertools.product((-side, side), repeat=count))) @ moves)
    if order == 1 and 2 * count < most:
        candidates.append(radius * sp.vstack([moves, -moves]).toarray())
    return any((region.margin(values + shifts) >= 0).all() for shifts in candidates)
