"""Where both heads of a rotated cone err by shares δ_p and δ_q of themselves, one head can err for both.

Its share is then √(δ_p² + δ_q²), and the other head is certain. docs/explanation/guarantees.md has the proof.
"""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, Terms, mask, sums
from formats.cones import Kind
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.reductions.conic import ConicModel

LEAST_OMEGA = 1.2  # The bound on the risk is proved for Ω² ≥ 2·ln 2.


def with_merged_heads(conic: ConicModel, moves: Magnitudes, p_rows: Indices, omega: Floats) -> Magnitudes:
    """`moves`, with those of q passed to p in each rotated cone where that is safe and can't cost more."""
    row_count = len(conic.problem.b)
    delta_p = _error_shares(conic, moves, p_rows)
    delta_q = _error_shares(conic, moves, p_rows + 1)
    merged = (delta_p > 0) & (delta_q > 0) & (omega >= LEAST_OMEGA) & (omega * (delta_p + delta_q) <= 1)
    factor = np.ones(row_count)
    factor[p_rows[merged]] = np.hypot(delta_p, delta_q)[merged] / delta_p[merged]
    kept = moves[~mask(p_rows[merged] + 1, row_count)[moves.owner]]
    return kept.scaled(factor[kept.owner])


def _error_shares(conic: ConicModel, moves: Magnitudes, rows: Indices) -> Floats:
    """δ for each row that is a single term and whose only move is δ times that term; zero for the others."""
    terms = _with_term_count(conic.problem.terms(rows), 1)
    first = np.searchsorted(moves.owner, rows[terms.row])
    one_move = np.searchsorted(moves.owner, rows[terms.row], side="right") == first + 1
    terms = terms[one_move]
    move = moves[first[one_move]]
    ratio = _known_ratios(conic, move.atom, Atoms.of_columns(terms.col))
    return sums(terms.row, ratio * np.abs(move.weight / terms.value), len(rows))


def _known_ratios(conic: ConicModel, top: Indices, bottom: Indices) -> Floats:
    """|top/bottom| for atoms that are the same, or that a certain equality ties together; otherwise zero.

    `expand` leaves a head as a bare variable, and moves it by the terms of the equality that defines it.
    """
    same = top == bottom
    if same.all():
        return np.ones(len(top))
    problem = conic.problem
    table = problem.constraints
    always_holds = (table.kind == Kind.EQ) & (table.trigger < 0) & ~mask(conic.constraint, len(table))
    terms = _with_term_count(problem.terms(problem.rows(np.flatnonzero(always_holds))), 2)
    terms = terms[np.argsort(terms.row, kind="stable")]
    atoms = Atoms.of_columns(terms.col).reshape(-1, 2)
    sizes = np.abs(terms.value).reshape(-1, 2)
    pairs = map(tuple, np.vstack([atoms, atoms[:, ::-1]]).tolist())
    ratios = np.append(sizes[:, 1] / sizes[:, 0], sizes[:, 0] / sizes[:, 1])
    ratio_of = dict(zip(pairs, ratios.tolist(), strict=True))
    return np.where(same, 1.0, [ratio_of.get(pair, 0.0) for pair in zip(top.tolist(), bottom.tolist(), strict=True)])


def _with_term_count(terms: Terms, count: int) -> Terms:
    """The terms of the rows that have exactly so many."""
    terms = terms[terms.value != 0]
    return terms[np.bincount(terms.row)[terms.row] == count]
