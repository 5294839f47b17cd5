"""Any cone on a polytope: a convex constraint holds on the set if it holds at each vertex."""

from __future__ import annotations

import math
from functools import cache

import numpy as np
import scipy.sparse as sp

from formats.arrays import Flags, Indices, Terms
from formats.builder import Builder
from formats.limits import limit
from rcli.counterpart.bounds import UNCOUNTED
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.methods.base import ConeAtPoint, ExactForm
from rcli.counterpart.methods.moves import Moves, moves_by_target
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.model.sets.base import Ball
from rcli.model.sets.vertices import budget_of, cut_vertices, vertex_count, vertices
from rcli.reductions.conic import ConicModel

# `tight` stops past any of these.
FEW_VERTICES = 256
FEW_MEMBERS = 20_000  # in the copies of one constraint
FEW_MEMBERS_IN_ALL = 200_000

_MOST_COUNTED_FACES = 40  # as a power of two; with more, their sum bounds nothing


class VertexCopies(ExactForm):
    bounds = ("faces", "chi-square")
    costly = True
    cuts_its_set = True

    def fits(self, traits: Traits) -> Flags:
        return (traits.cone != "lp") & traits.on_a_polytope

    def too_large(self, traits: Traits) -> Flags:
        return self.fits(traits) & (traits.vertices * traits.size > limit("exact_size"))

    def stays_small(self, traits: Traits, among: Flags) -> Flags:
        members = traits.vertices * traits.size
        small = among & (traits.vertices <= FEW_VERTICES) & (members <= FEW_MEMBERS)
        smallest_first = np.flatnonzero(small)[np.argsort(members[small], kind="stable")]
        small[smallest_first] = np.cumsum(members[smallest_first]) <= FEW_MEMBERS_IN_ALL
        return small

    def events(self, traits: Traits) -> Indices:
        count = traits.directions
        slanted = np.where(traits.on_a_box | (count == 1), 0, 2 ** np.minimum(count, _MOST_COUNTED_FACES))
        return np.where(count <= _MOST_COUNTED_FACES, 2 * count + slanted, UNCOUNTED)

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        of_whole_set = cache(vertices)
        for moves in moves_by_target(conic, chosen):
            ball = balls.ball(moves.target)
            points = _within_limits(conic, moves, ball)
            _add_copies(atoms.builder, conic, moves, of_whole_set(ball, moves.count) if points is None else points)

    def share(self, at: ConeAtPoint) -> float:
        ball = at.ball.ball(0)
        moves = at.moves[np.diff(at.moves.indptr) > 0]
        count = moves.shape[0]
        if vertex_count(count, budget_of(ball, count)) * at.cone.size > limit("exact_size"):
            return math.inf
        shifts = (vertices(ball, count) @ moves).toarray()
        return float(np.maximum(-at.cone.depth(shifts, at.slack).min(), 0))


def _within_limits(conic: ConicModel, moves: Moves, ball: Ball) -> sp.csr_array | None:
    """The vertices of the target's set, if limits cut it."""
    if conic.limits is None:
        return None
    limits = conic.limits.of_target(conic.source[moves.target])
    if not len(limits.bound):
        return None
    # Errors that the limits tie to the target's own shape the set too.
    tied = np.append(moves.errors, np.setdiff1d(limits.matrix.indices, moves.errors))
    points = cut_vertices(ball, limits.matrix[:, tied].toarray(), limits.bound)
    return sp.csr_array(np.unique(points[:, : moves.count].toarray(), axis=0))


def _add_copies(builder: Builder, conic: ConicModel, moves: Moves, points: sp.csr_array) -> None:
    """The constraint itself serves the first point."""
    problem = conic.problem
    index = conic.constraint[moves.target]
    rows = problem.rows(np.array([index]))
    weight = sp.coo_array(points[:, moves.direction])  # of each term, at each point
    terms = moves.terms[weight.col].scaled(weight.data)
    point = weight.row.astype(int)
    builder.amend(terms[point == 0].moved(rows))

    copied = np.full(points.shape[0] - 1, index)
    table = problem.constraints[copied]
    copies = table.derived(
        table.kind, size=table.size, weights=table.weights, trigger=table.trigger, trigger_value=table.trigger_value
    )
    shifts = Terms((point - 1) * len(rows) + terms.row, terms.col, terms.value)[point > 0]
    builder.add(copies, problem.terms(problem.rows(copied)), shifts)


VERTEX_COPIES = VertexCopies()
