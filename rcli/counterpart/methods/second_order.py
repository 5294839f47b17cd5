"""Second-order cones and quadratics on the l2 ball, where each direction moves one member.

For 2pq ≥ ‖a‖², with σ_k(x) the 2-norm of member k's moves, and new variables λ, w and r:

    w_k·λ ≥ Ω²σ_k²  (for the tail and for p),    r_k·(τ − w_k) ≥ a_k² + σ_k²,    λ + w_p + Σ r_k ≤ 2p

τ is q − Ω·σ_q. Where one head is uncertain, that is p. A plain cone t ≥ ‖a‖ has p = t − τ/2, with τ free.
Without the σ_k² in the middle, this is the exact counterpart.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from formats.arrays import Array, Terms, mask, positions, ranges, sums
from formats.cones import Kind
from formats.cones.second_order import SecondOrder
from formats.problem import Constraints
from rcli.counterpart.margins.atoms import Atoms
from rcli.counterpart.margins.directions import member_moves
from rcli.counterpart.margins.magnitudes import Magnitudes
from rcli.counterpart.margins.worst_sum import worst_sum
from rcli.counterpart.methods.base import ConeAtPoint, Form
from rcli.counterpart.methods.traits import Traits
from rcli.model.sets.ball import Balls
from rcli.reductions.added_variables import new_variables, usable_scale
from rcli.reductions.conic import ConicModel


class _ByMultiplier(Form):
    counts_variance: bool  # whether a_k² comes with σ_k²

    def takes(self, traits: Traits) -> Array:
        second_order = np.isin(traits.kind, (Kind.Q, Kind.QR)) & (traits.size > 1)
        return second_order & (traits.norm == "l2") & traits.one_member & ~traits.custom_center

    def add(self, atoms: Atoms, model: ConicModel, chosen: Array, balls: Balls) -> None:
        builder = atoms.builder
        problem = model.problem
        moves = member_moves(atoms, *model.directions_of(chosen)).sorted().collated(2)
        moving = mask(moves.owner, len(problem.b))
        index = model.constraint[chosen]
        omega = balls.radius[chosen]
        table = problem.constraints[index]
        first = problem.start[index]
        count = len(index)
        rotated = table.kind == Kind.QR
        swapped = rotated & ~moving[first]
        p_row = first + swapped
        q_row = np.where(rotated, first + 1 - swapped, -1)
        tail_row = ranges(first + 1 + rotated, table.size - 1 - rotated)
        cone_of_row = positions(index, len(problem.constraints))[problem.row_owner]
        uncertain = tail_row[moving[tail_row]]
        certain = tail_row[~moving[tail_row]]

        plain = np.flatnonzero(~rotated)
        free_tau = new_variables(builder, len(plain)).moved(plain)
        of_q = moves[mask(q_row[rotated], len(moving))[moves.owner]]
        q_margin = worst_sum(atoms, Magnitudes(cone_of_row[of_q.owner], of_q.atom, of_q.weight), balls[chosen])
        q = problem.terms(q_row[rotated]).moved(np.flatnonzero(rotated))
        tau = Terms.join([free_tau, q, q_margin.scaled(-1)])

        # λ and w are as small as the errors, so they are in units of those: δ, relative to the cone's own numbers.
        delta = _relative_errors(model, index, moves, cone_of_row, omega)
        weighted = np.append(uncertain, p_row[moving[p_row]])  # the members that have a w
        cone = cone_of_row[weighted]
        lam = new_variables(builder, count)
        w = new_variables(builder, len(weighted))
        sigma, length = _moves_of(moves, weighted)
        cones = Constraints.new(len(w), Kind.QR, size=length + 2)
        scaled_sigma = sigma.scaled(np.repeat((omega / delta)[cone], length))
        builder.add_cones(cones, [w, lam.pick(cone).scaled(0.5)], atoms.signed(scaled_sigma))
        w = w.scaled(delta[cone])
        lam = lam.scaled(delta)

        r = new_variables(builder, len(uncertain))
        heads = [r.scaled(0.5), Terms.join([tau.pick(cone[: len(r)]), w[: len(r)].scaled(-1)])]
        sigma, length = _moves_of(moves, uncertain) if self.counts_variance else (moves[:0], np.zeros(len(r), int))
        cones = table[cone[: len(r)]].derived(Kind.QR, size=length + 3)
        builder.add_cones(cones, [*heads, problem.terms(uncertain)], atoms.signed(sigma))

        # What is left of p holds the certain members, in a cone that takes the place of the user's.
        spent = Terms.join([free_tau, lam, w[len(r) :].moved(cone), r.moved(cone)])
        left = Terms.join([problem.terms(p_row), spent.scaled(-0.5)])
        cones = table.recast(Kind.QR, 2 + np.bincount(cone_of_row[certain], minlength=count))
        cones.implicit = np.zeros(count, bool)
        builder.add_cones(cones, [left, tau], problem.terms(certain))
        builder.drop(index)

    def largest_radius(self, at: ConeAtPoint) -> tuple[float, int]:
        """The largest Ω for which the form holds at this point, and how many heads of a rotated cone move."""
        cone = at.cone
        moves = at.moves
        if not isinstance(cone, SecondOrder) or cone.size == 1 or (np.diff(moves.indptr) > 1).any():
            return 0.0, 0
        variance = sums(moves.indices, moves.data**2, cone.size)
        tail = variance[cone.heads :]
        squares = at.slack[cone.heads :] ** 2 + (tail if self.counts_variance else 0)
        if cone.heads == 1:
            return _best_multiplier(lambda theta: at.slack[0] ** 2 / (theta + variance[0]), squares, tail, variance), 1

        def given(p: int, tau: float) -> float:
            product = 2 * at.slack[p] * tau
            spread = variance[p] * tau**2
            return _best_multiplier(lambda theta: product / theta - spread / theta**2, squares, tail, variance)

        if not variance[:2].all():
            p = int(variance[1] > 0)
            return given(p, at.slack[1 - p]), 1
        from scipy.optimize import brentq

        def with_both(p: int) -> float:
            q = at.slack[1 - p]
            sigma = math.sqrt(variance[1 - p])
            if not given(p, q):
                return 0.0
            excess = lambda omega: given(p, max(q - omega * sigma, 0)) - omega  # noqa: E731
            return float(brentq(excess, 0, q / sigma, xtol=1e-300, rtol=1e-9)) * (1 - 2e-9)

        return max(with_both(0), with_both(1)), 2


class Chernoff(_ByMultiplier):
    method = "tight"
    counts_variance = True
    bounds = ("chernoff", "chi-square")

    def takes(self, traits: Traits) -> Array:
        return super().takes(traits) & traits.tail_moves

    def events(self, traits: Traits) -> Array:
        return np.maximum(traits.moving_heads, 1)

    def share(self, at: ConeAtPoint) -> float:
        return math.inf  # The S-lemma's proof covers these solutions.

    def risk_at(self, at: ConeAtPoint, bounded: bool) -> float:
        radius, heads = self.largest_radius(at)
        return max(heads, 1) * math.exp(-radius * radius / 2)


class SLemma(_ByMultiplier):
    method = "exact"
    counts_variance = False
    bounds = ("chi-square",)

    def takes(self, traits: Traits) -> Array:
        return super().takes(traits) & (traits.moving_heads < 2)

    def share(self, at: ConeAtPoint) -> float:
        omega = at.euclidean_radius
        radius = 0.0 if omega is None else self.largest_radius(at)[0]
        return omega / radius if omega is not None and radius else math.inf


def _moves_of(moves: Magnitudes, rows: Array) -> tuple[Magnitudes, Array]:
    """The moves of these rows, row after row, and how many each has."""
    first = np.searchsorted(moves.owner, rows)
    length = np.searchsorted(moves.owner, rows, side="right") - first
    return moves[ranges(first, length)], length


def _relative_errors(model: ConicModel, index: Array, moves: Magnitudes, cone_of_row: Array, omega: Array) -> Array:
    """For each cone, the largest Ω·Δ of a member as a share of that member's coefficients."""
    rows = np.unique(moves.owner)
    terms = model.problem.terms(rows)
    size = sums(terms.row, terms.value**2, len(rows))
    spread = sums(np.searchsorted(rows, moves.owner), moves.weight**2, len(rows))
    share = np.zeros(len(index))
    np.maximum.at(share, cone_of_row[rows], np.sqrt(spread / np.maximum(size, spread)))
    return usable_scale(np.minimum(omega * share, 1))


def _best_multiplier(room: Callable[[Array], Array], squares: Array, tail: Array, variance: Array) -> float:
    """With θ = τλ/Ω² the form reads Ω² ≤ room(θ) − Σ squares_k/(θ − σ_k²). Any θ above every σ_k² gives a true Ω."""
    floor = tail.max(initial=0)
    low = -60.0
    high = 60.0
    best = 0.0
    for _ in range(7):
        exponent = np.linspace(low, high, 41)
        above = variance.max() * np.exp(exponent)
        with np.errstate(all="ignore"):
            gain = room(floor + above)
            cost = (squares / (above[:, None] + (floor - tail))).sum(axis=1)
            square = np.nan_to_num(gain - cost - 1e-14 * cost, nan=-np.inf)
        k = int(square.argmax())
        low = exponent[max(k - 1, 0)]
        high = exponent[min(k + 1, 40)]
        best = max(best, square[k])
    return math.sqrt(best)
