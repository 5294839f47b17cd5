"""Second-order cones as matrix inequalities.

t ≥ ‖x‖ is the arrow matrix [[t, x'], [x, tI]] ⪰ 0, and 2pq ≥ ‖x‖² is [[2p, x'], [x, qI]] ⪰ 0. A solver pays the
cube of a block's order, so a long tail is first cut into pieces: ‖piece_k‖ ≤ u_k, and the cone holds u.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from formats.arrays import Indices, Terms, offsets, owners, packed, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.second_order import head_counts
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten, chain

LONGEST_TAIL = 16  # chosen with benchmarks/lmi_form.py


def cones_to_lmis(problem: Problem, longest_tail: int = LONGEST_TAIL) -> Rewritten:
    """Replace every second-order cone by arrow matrices of an order up to `longest_tail` + 1."""
    return chain(problem, partial(_cut_tails, longest=longest_tail), _cones_to_arrows)


def _cones_to_arrows(problem: Problem) -> Problem:
    index = problem.constraints.where(Kind.Q, Kind.QR)
    if not len(index):
        return problem
    table = problem.constraints[index]
    rotated = table.kind == Kind.QR
    heads = head_counts(table.kind)
    tails = table.size - heads
    size = packed(tails + 1, 0)
    start = offsets(size)[:-1]
    first_head = problem.start[index]
    corner = problem.terms(first_head)
    # Member k of a tail, from 1, goes to (k, 0), and a copy of the cone's last head to (k, k).
    cone = owners(tails)
    k = ranges(1, tails)
    last_head = (first_head + heads - 1)[cone]
    builder = Builder(problem)
    builder.add(
        table.recast(Kind.PSD, size),
        corner.scaled(np.where(rotated, 2, 1)[corner.row]).moved(start),
        problem.terms(last_head).moved(start[cone] + packed(k, k)),
        problem.terms(last_head + k).moved(start[cone] + packed(k, 0)),
    )
    builder.drop(index)
    return builder.build()


def _cut_tails(original: Problem, longest: int) -> Rewritten:
    """Cut tails until none is too long. The norms of a very long one's pieces are such a tail again."""
    problem = original
    while True:
        table = problem.constraints
        too_long = np.isin(table.kind, (Kind.Q, Kind.QR)) & (table.size - head_counts(table.kind) > longest)
        if not too_long.any():
            return Rewritten.extending(original, problem)
        problem = _cut_once(problem, np.flatnonzero(too_long), longest)


def _cut_once(problem: Problem, index: Indices, longest: int) -> Problem:
    """Cut the tails of these cones into pieces of nearly equal length, and put the pieces' norms in their place."""
    table = problem.constraints[index]
    first = problem.start[index]
    heads = head_counts(table.kind)
    tails = table.size - heads
    pieces = (tails + longest - 1) // longest
    cone = owners(pieces)
    lengths = (tails[cone] + ranges(0, pieces)) // pieces[cone]  # ⌊(n + k)/p⌋ for k < p adds up to n.
    builder = Builder(problem)
    norms = Terms.of(np.arange(len(cone)), builder.add_variables(len(cone)), 1)
    tail_members = problem.terms(ranges(first + heads, tails))
    builder.add_cones(table[cone].derived(Kind.Q, size=lengths + 1), [norms], tail_members)
    start = offsets(heads + pieces)[:-1]
    builder.add(
        replace(table, size=heads + pieces),
        problem.terms(ranges(first, heads)).moved(ranges(start, heads)),
        norms.moved(ranges(start + heads, pieces)),
    )
    builder.drop(index)
    return builder.build()
