"""Second-order cones and quadratics on the l2 ball, where each direction moves one member.

For 2pq ≥ ‖a‖², with σ_k(x) the 2-norm of member k's moves, and new variables λ, w and r:

    w_k·λ ≥ Ω²σ_k²  (for the tail and for p),    r_k·(τ − w_k) ≥ a_k² + σ_k²,    λ + w_p + Σ r_k ≤ 2p

τ is q − Ω·σ_q. Where one head is uncertain, that is p. A plain cone t ≥ ‖a‖ has p = t − τ/2, with τ free.
Without the σ_k² in the middle, this is the exact counterpart.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, mask, maxima, positions, ranges, sums
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints
from rcli.counterpart import bounds
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import member_moves
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.counterpart.margins.worst_sum import worst_sum
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.largest_radius import largest_radius
from rcli.counterpart.methods.merged_heads import with_merged_heads
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class _Cones:
    """The chosen cones, numbered from 0, and the rows of the problem that hold their p, q and a."""

    def __init__(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        problem = conic.problem
        self.problem = problem
        self.index = conic.constraint[chosen]
        self.table = problem.constraints[self.index]
        self.balls = balls[chosen]
        self.of_row = positions(self.index, len(problem.constraints))[problem.row_owner]
        self.rotated = self.table.kind == Kind.QR
        first = problem.start[self.index]
        moves = member_moves(atoms, *conic.directions_of(chosen)).sorted().collated(2)  # by row
        self.moves = with_merged_heads(conic, moves, first[self.rotated], self.balls.radius[self.rotated])
        moving = mask(self.moves.owner, len(problem.b))

        p_is_second = self.rotated & ~moving[first]
        self.p_rows = np.where(p_is_second, first + 1, first)  # for a plain cone, that of t
        self.q_rows = np.where(p_is_second, first, first + 1)[self.rotated]
        self.moving_p_rows = self.p_rows[moving[self.p_rows]]
        heads = np.where(self.rotated, 2, 1)
        a_rows = ranges(first + heads, self.table.size - heads)
        self.moving_a_rows = a_rows[moving[a_rows]]
        self.certain_a_rows = a_rows[~moving[a_rows]]

    def __len__(self) -> int:
        return len(self.index)

    def moves_of(self, rows: Indices) -> tuple[Magnitudes, Indices]:
        """The moves of these rows, row after row, and how many each has. σ is the norm of a row's."""
        first = np.searchsorted(self.moves.owner, rows)
        length = np.searchsorted(self.moves.owner, rows, side="right") - first
        return self.moves[ranges(first, length)], length

    def relative_errors(self) -> Floats:
        """For each cone, about the largest Ω·Δ of a member as a share of that member's coefficients; at most 1."""
        rows = np.unique(self.moves.owner)
        terms = self.problem.terms(rows)
        nominal_square = sums(terms.row, terms.value**2, len(rows))
        error_square = sums(np.searchsorted(rows, self.moves.owner), self.moves.weight**2, len(rows))
        by_row = np.sqrt(error_square / np.maximum(nominal_square, error_square))
        return usable_scale(np.minimum(self.balls.radius * maxima(self.of_row[rows], by_row, len(self)), 1))


class _ByMultiplier(Form):
    counts_variance: bool  # whether a_k² comes with σ_k²

    def takes(self, traits: Traits) -> Flags:
        return traits.second_order & (traits.norm == "l2") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, conic: ConicModel, chosen: Flags, balls: Balls) -> None:
        cones = _Cones(atoms, conic, chosen, balls)
        plain = np.flatnonzero(~cones.rotated)
        free_tau = new_variables(atoms.builder, len(plain)).moved(plain)
        tau = Terms.join([free_tau, _q_less_its_margin(atoms, cones)])
        lam, w_a, w_p = _add_lambda_and_w(atoms, cones)
        r = self._add_r(atoms, cones, tau, w_a)
        spent = Terms.join([free_tau, lam, w_p, r.moved(cones.of_row[cones.moving_a_rows])])
        _replace_cones(atoms.builder, cones, spent, tau)

    def _add_r(self, atoms: Atoms, cones: _Cones, tau: Terms, w_a: Terms) -> Terms:
        """Demand r_k·(τ − w_k) ≥ a_k² + σ_k² of each moving a_k. Returns r, with a row for each of those."""
        rows = cones.moving_a_rows
        cone = cones.of_row[rows]
        r = new_variables(atoms.builder, len(rows))
        tau_less_w = Terms.join([tau.pick(cone), w_a.scaled(-1)])
        if self.counts_variance:
            sigma, length = cones.moves_of(rows)
        else:
            sigma = cones.moves[:0]
            length = np.zeros(len(rows), int)
        added = cones.table[cone].derived(Kind.QR, size=length + 3)
        atoms.builder.add_cones(added, [r.scaled(0.5), tau_less_w, cones.problem.terms(rows)], atoms.signed(sigma))
        return r


def _q_less_its_margin(atoms: Atoms, cones: _Cones) -> Terms:
    """The τ = q − Ω·σ_q of the rotated cones, with a row for each cone."""
    moves = cones.moves[mask(cones.q_rows, len(cones.problem.b))[cones.moves.owner]]
    margin = worst_sum(atoms, replace(moves, owner=cones.of_row[moves.owner]), cones.balls)
    q = cones.problem.terms(cones.q_rows).moved(np.flatnonzero(cones.rotated))
    return Terms.join([q, margin.scaled(-1)])


def _add_lambda_and_w(atoms: Atoms, cones: _Cones) -> tuple[Terms, Terms, Terms]:
    """Demand w_k·λ ≥ Ω²σ_k² of each moving a_k and p. Returns λ by cone, the w of each moving a_k, and w_p by cone."""
    builder = atoms.builder
    rows = np.append(cones.moving_a_rows, cones.moving_p_rows)
    cone = cones.of_row[rows]
    unit = cones.relative_errors()  # λ and w are as small as the errors, so they are in units of those.
    lam = new_variables(builder, len(cones))
    w = new_variables(builder, len(rows))
    sigma, length = cones.moves_of(rows)
    omega_sigma = sigma.scaled(np.repeat((cones.balls.radius / unit)[cone], length))
    added = Constraints.new(len(rows), Kind.QR, size=length + 2)
    builder.add_cones(added, [w, lam.pick(cone).scaled(0.5)], atoms.signed(omega_sigma))

    w = w.scaled(unit[cone])
    of_a = w.row < len(cones.moving_a_rows)
    return lam.scaled(unit), w[of_a], w[~of_a].moved(cone)


def _replace_cones(builder: Builder, cones: _Cones, spent: Terms, tau: Terms) -> None:
    """What is left of p holds the certain a_k: (2p − spent)·τ ≥ Σ a_k². That cone takes the place of the user's."""
    problem = cones.problem
    p_left = Terms.join([problem.terms(cones.p_rows), spent.scaled(-0.5)])
    tail_size = np.bincount(cones.of_row[cones.certain_a_rows], minlength=len(cones))
    added = replace(cones.table.recast(Kind.QR, 2 + tail_size), implicit=np.zeros(len(cones), bool))
    builder.add_cones(added, [p_left, tau], problem.terms(cones.certain_a_rows))
    builder.drop(cones.index)


class Chernoff(_ByMultiplier):
    method = "tight"
    counts_variance = True
    bounds = ("chernoff", "chi-square")

    def takes(self, traits: Traits) -> Flags:
        return super().takes(traits) & traits.tail_moves

    def events(self, traits: Traits) -> Indices:
        return np.maximum(traits.moving_heads, 1)

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # The S-lemma's proof covers these solutions.

    def risk_at(self, at: ConeAtPoint, bounded: bool) -> float:
        omega, events = largest_radius(at, self.counts_variance)
        return bounds.chernoff(bounds.Risk(bounded=bounded, events=events), omega)


class SLemma(_ByMultiplier):
    method = "exact"
    counts_variance = False
    bounds = ("chi-square",)

    def takes(self, traits: Traits) -> Flags:
        return super().takes(traits) & (traits.moving_heads < 2) & ~traits.limited

    def share(self, at: ConeAtPoint) -> float:
        omega = at.euclidean_radius
        if omega is None:
            return math.inf
        largest = largest_radius(at, self.counts_variance).omega
        return omega / largest if largest else math.inf
