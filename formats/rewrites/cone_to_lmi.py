"""Second-order cones as matrix inequalities.

t ≥ ‖x‖ is the arrow matrix [[t, x'], [x, tI]] ⪰ 0, and 2pq ≥ ‖x‖² is [[2p, x'], [x, qI]] ⪰ 0. A solver pays the
cube of a block's order, so a long tail is first cut into pieces: ‖piece_k‖ ≤ u_k, and the cone holds u.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from formats.arrays import Terms, offsets, owners, packed, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.rewritten import Rewritten, chain

LONGEST_TAIL = 16  # chosen with benchmarks/lmi_form.py


def cones_to_lmis(problem: Problem, longest_tail: int = LONGEST_TAIL) -> Rewritten:
    return chain(problem, partial(_cut_tails, longest=longest_tail), _cones_to_arrows)


def _cones_to_arrows(problem: Problem) -> Problem:
    index = problem.constraints.where(Kind.Q, Kind.QR)
    if not len(index):
        return problem
    table = problem.constraints[index]
    rotated = table.kind == Kind.QR
    tails = table.size - 1 - rotated
    size = packed(tails + 1, 0)
    start, head = offsets(size)[:-1], problem.start[index]
    cone = owners(tails)
    k = ranges(1, tails)
    corner = problem.terms(head)
    builder = Builder(problem)
    builder.add(
        table.recast(Kind.PSD, size),
        corner.scaled(np.where(rotated, 2, 1)[corner.row]).moved(start),
        problem.terms((head + rotated)[cone]).moved(start[cone] + packed(k, k)),
        problem.terms((head + rotated)[cone] + k).moved(start[cone] + packed(k, 0)),
    )
    builder.drop(index)
    return builder.build()


def _cut_tails(original: Problem, longest: int) -> Rewritten:
    problem = original
    while True:
        table = problem.constraints
        heads = np.where(table.kind == Kind.QR, 2, 1)
        index = np.flatnonzero(np.isin(table.kind, (Kind.Q, Kind.QR)) & (table.size - heads > longest))
        if not len(index):
            return Rewritten.extending(original, problem)
        table = table[index]
        heads = heads[index]
        first = problem.start[index]
        tails = table.size - heads
        pieces = -(-tails // longest)
        cone = owners(pieces)
        k = ranges(0, pieces)
        builder = Builder(problem)
        norms = Terms.of(np.arange(len(cone)), builder.add_variables(len(cone)), 1)
        lengths = (tails[cone] + k) // pieces[cone]
        builder.add_cones(
            table[cone].derived(Kind.Q, size=lengths + 1), [norms], problem.terms(ranges(first + heads, tails))
        )
        start = offsets(heads + pieces)[:-1]
        builder.add(
            replace(table, size=heads + pieces),
            problem.terms(ranges(first, heads)).moved(ranges(start, heads)),
            norms.moved(ranges(start + heads, pieces)),
        )
        builder.drop(index)
        problem = builder.build()
