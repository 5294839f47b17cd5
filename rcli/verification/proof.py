"""Prove that a point holds on the whole set. Every method's proof is tried, whichever method the point came from.

A proof for a cone is a *share*: a t with t·slack + Σ u_j·R_j in the cone for all u in the set. It takes t ≤ 1.
"""

from __future__ import annotations

import itertools
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Floats
from rcli.counterpart.methods import every_form
from rcli.counterpart.methods.base import ConeAtPoint
from rcli.model.sets.ball import Balls
from rcli.model.sets.base import Ball
from rcli.verification.limits import prove_within_limits
from rcli.verification.point import Cut, Point
from rcli.verification.regions import Region
from rcli.verification.scenarios import worst_scenarios
from rcli.verification.worst_case import FEW_STARTS, descend, search

_INSIDE = 1e-13  # how deep in its cone a lenient slack must be to serve as a center
_VERTEX_WORK = 1e7  # what the vertices of one set may cost, in the units of `Region.work`


class Proof(NamedTuple):
    holds: Flags
    margin: Floats  # in the user's units; no point of the set goes below it


def prove(point: Point, lenient: Point, balls: Balls, margins: bool = True) -> Proof:
    """`lenient` is `point` with its tolerance.

    Without `margins`, it stops at the first proof of each cone, and only `holds` can be relied on.
    """
    holds, margin = _prove_on_balls(point, lenient, balls, margins)
    if point.scenarios.any():
        margin = np.where(point.scenarios, worst_scenarios(point).margin, margin)
        holds = np.where(point.scenarios, worst_scenarios(lenient).margin >= 0, holds)
    # What holds on a whole ball holds on the part that limits leave, so they can only improve a proof.
    for cut in point.cuts:
        k = cut.target
        if margins or not holds[k]:
            margin_within, holds_within = prove_within_limits(point, lenient, balls[k : k + 1], cut)
            margin[k] = max(margin[k], margin_within)
            holds[k] = holds[k] or holds_within or _holds_on_narrowed_box(lenient, balls.ball(k), cut)
    return Proof(holds | point.off, np.where(point.off, np.inf, margin))


def _prove_on_balls(point: Point, lenient: Point, balls: Balls, margins: bool) -> Proof:
    """As if no limit cut a set. For a target with scenarios, the result means nothing."""
    margin = _least_margins_of_rows(point, balls)
    holds = _least_margins_of_rows(lenient, balls) >= 0

    @cache
    def found_broken() -> Flags:
        return search(lenient, balls, seed=0, starts=FEW_STARTS).margin < 0

    on_a_ball = ~point.scenarios
    for shape in point.shapes:
        region, targets, members = shape.among(on_a_ball)
        depths = region.margin(lenient.values[members])
        for k, own, depth in zip(targets, members, depths, strict=True):
            ball = balls[k : k + 1]
            values = lenient.values[own]
            moves = lenient.moves_of(k)
            slack = values + max(_INSIDE - depth, 0) * region.inward
            at = ConeAtPoint(*region.as_cone(slack, moves), ball)
            share = _least_share(at, enough=0 if margins else 1)
            holds[k] = depth >= 0 and (share <= 1 or _holds_at_every_vertex(region, values, moves, ball))
            if depth >= 0 and not holds[k] and not found_broken()[k]:
                share = min(share, _least_share(at, enough=1, costly=True))
                holds[k] = share <= 1
            if margins:
                margin[k] = _guaranteed_margin(point, k, region, at, slack, share)
    return Proof(holds, margin)


def _holds_on_narrowed_box(lenient: Point, ball: Ball, cut: Cut) -> bool:
    """The set lies in the box that the limits on single errors leave, so a proof around that box's middle serves."""
    region = lenient.region_of(cut.target)
    if region is None:
        return False
    side = min(ball.radius, ball.box)
    low, high = np.clip([cut.set.lower, cut.set.upper], -side, side)
    moves = lenient.moves_of(cut.target)
    values = lenient.values[lenient.members_of(cut.target)] + (low + high) / 2 @ moves
    depth = region.margin(values)
    if depth < 0:
        return False
    slack = values + max(_INSIDE - float(depth), 0) * region.inward
    spanning = sp.csr_array(sp.diags_array((high - low) / 2) @ moves)
    unit_box = Balls(np.array([np.inf]), np.ones(1), np.array([np.inf]))
    at = ConeAtPoint(*region.as_cone(slack, spanning), unit_box)
    return any(_least_share(at, enough=1, costly=costly) <= 1 for costly in (False, True))


def _least_margins_of_rows(point: Point, balls: Balls) -> Floats:
    """The exact worst margin of each linear target. Cones are taken for rows too, so that one step serves all."""
    rows = replace(point, shapes=[], linear=np.ones(len(point), bool))
    return descend(rows, balls, np.zeros(len(point.owner))).margin


def _least_share(at: ConeAtPoint, enough: float, costly: bool = False) -> float:
    """The least share that the quick forms prove, or else the `costly` ones. It stops at one that is `enough`."""
    least = np.inf if at.moves.nnz else 0.0
    for form in every_form():
        if least > enough and form.costly == costly:
            least = min(least, form.share(at))
    return least


def _guaranteed_margin(point: Point, k: int, region: Region, at: ConeAtPoint, slack: Floats, share: float) -> float:
    """The better of what the triangle inequality leaves of target k's margin, and what a share of `slack` leaves."""
    members = point.members_of(k)
    values = point.values[members]
    by_triangle = region.margin(values) - region.largest_loss(values, point.moves_of(k), at.support)
    in_users_units = slack / region.balance(point.sizes[members])
    return max(float(by_triangle), region.margin_left(values, in_users_units, share))


def _holds_at_every_vertex(region: Region, values: Floats, moves: sp.csr_array, ball: Balls) -> bool:
    """A concave margin is least at a vertex, so a box or an l1 ball around the set is settled by trying each."""
    moves = moves[np.diff(moves.indptr) > 0]
    count = moves.shape[0]
    order = ball.order[0]
    radius = ball.radius[0]
    most_vertices = _VERTEX_WORK / (region.work + region.size)
    polytopes = []  # for each, how its vertices shift the members
    has_box = order == np.inf or np.isfinite(ball.box[0])
    if has_box and count < np.log2(most_vertices):
        side = min(radius, ball.box[0])
        polytopes.append(np.array(list(itertools.product((-side, side), repeat=count))) @ moves)
    if order == 1 and 2 * count < most_vertices:
        polytopes.append(radius * sp.vstack([moves, -moves]).toarray())
    return any((region.margin(values + shifts) >= 0).all() for shifts in polytopes)
