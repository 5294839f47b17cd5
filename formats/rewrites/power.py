"""Power cones as three-member power cones, or as second-order cones.

Cones with the same weights are rewritten together: row k of each `Terms` here belongs to the k-th cone of a batch.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from formats.arrays import Indices, Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem
from formats.rewrites.rewritten import Rewritten

LARGEST_DENOMINATOR = 10**6  # The tower of cones has a level for each of its bits.
_SAME_WEIGHT = 1e-14  # A fraction this near a weight differs from it only by rounding.
# Adds constraints that say Π bases^weights ≥ |tail|, for a batch of cones with the same weights.
_AddMean = Callable[[Builder, Constraints, tuple[float, ...], list[Terms], Terms], None]


def power_to_triples(problem: Problem) -> Rewritten:
    """Π p_j^w_j ≥ ‖x‖ becomes a chain of cones p^a·u^(1−a) ≥ |v|, which is what most solvers take."""
    table = problem.constraints
    index = table.where(Kind.POW)
    base_counts = np.array([len(weights) for weights in problem.weights], int)
    is_triple = (table.size[index] == 3) & (base_counts[table.weights[index]] == 2)
    return _rewrite(problem, index[~is_triple], _add_chain)


def power_to_second_order(problem: Problem) -> Rewritten:
    """Replace every power cone by second-order cones. Refuses weights that are no fractions."""
    return _rewrite(problem, problem.constraints.where(Kind.POW), _add_tower)


def _rewrite(problem: Problem, chosen: Indices, add_mean: _AddMean) -> Rewritten:
    """Bound a long tail's norm by one variable, and leave the geometric mean above it to `add_mean`."""
    if not len(chosen):
        return Rewritten.unchanged(problem)
    builder = Builder(problem)
    for cone, index, rows in problem.cone_groups(chosen):
        table = problem.constraints[index]
        base_count = len(cone.weights)
        tail_length = cone.size - base_count
        tail = problem.terms(rows[:, base_count:].ravel())
        if tail_length > 1:
            norm = _new_variables(builder, len(index))
            builder.add_cones(table.derived(Kind.Q, size=tail_length + 1), [norm], tail)
            tail = norm
        bases = [problem.terms(rows[:, j]) for j in range(base_count)]
        if base_count == 1:
            builder.add_cones(table.derived(Kind.Q, size=2, names=table.names), [bases[0], tail])
        else:
            add_mean(builder, table, cone.weights, bases, tail)
    builder.drop(chosen)
    return Rewritten.extending(problem, builder.build())


def _new_variables(builder: Builder, count: int) -> Terms:
    """A new nonnegative variable for each cone of a batch."""
    return Terms.of(np.arange(count), builder.add_variables(count, lower=0), 1)


def _add_chain(builder: Builder, table: Constraints, weights: tuple[float, ...], bases: list[Terms], t: Terms) -> None:
    """Split off one base at a time: p_j^w_j · u^(w_(j+1) + ...) ≥ |t|, where u is at most the mean of the rest."""
    for j, base in enumerate(bases[:-1]):
        u = bases[-1] if j == len(bases) - 2 else _new_variables(builder, len(table))
        pair = builder.weights_index((weights[j], sum(weights[j + 1 :])))
        builder.add_cones(table.derived(Kind.POW, size=3, weights=pair), [base, u, t])
        t = u


def _add_tower(builder: Builder, table: Constraints, weights: tuple[float, ...], bases: list[Terms], t: Terms) -> None:
    """With weights k_j/D, pad Π p_j^k_j ≥ t^D with t up to a power of two, and take geometric means in pairs.

    A factor at level l stands for 2^l equal ones, so p_j enters at each level where k_j has a binary 1.
    """
    counts = _whole_weights(weights)
    if counts is None:
        name = table.names[0].decode()
        which = repr(name) if name else "of the lp norm"
        raise builder.base.refuse(
            f"The power cone {which} has weights {weights}, which are no fractions with a denominator up to "
            f"{LARGEST_DENOMINATOR:,}, so second-order cones can't stand for it. Round the exponent, or write CBF."
        )
    levels = (sum(counts) - 1).bit_length()
    padding = 2**levels - sum(counts)
    if padding:  # A base must be nonnegative, so a bound on |t| takes the place of t.
        bound = _new_variables(builder, len(table))
        for sign in (1, -1):
            builder.add(table.derived(Kind.GE), bound, t.scaled(sign))
        bases = [*bases, bound]
        counts = [*counts, padding]
        t = bound
    means: list[Terms] = []
    for level in range(levels):
        entering = [base for base, count in zip(bases, counts, strict=True) if count & (1 << level)]
        factors = means + entering
        is_top = level == levels - 1
        means = [t if is_top else _new_variables(builder, len(table)) for _ in factors[::2]]
        for p, q, mean in zip(factors[::2], factors[1::2], means, strict=True):
            cones = table.derived(Kind.QR, size=3, names=table.names if is_top else b"")
            builder.add_cones(cones, [p.scaled(0.5), q, mean])  # pq ≥ mean²


def _whole_weights(weights: tuple[float, ...]) -> list[int] | None:
    """Whole numbers in the proportion of the weights, if there are any."""
    fractions = []
    for weight in weights:
        share = weight / sum(weights)
        fraction = Fraction(share).limit_denominator(LARGEST_DENOMINATOR)
        if fraction == 0 or abs(fraction - share) > _SAME_WEIGHT:
            return None
        fractions.append(fraction)
    if sum(fractions) != 1:
        return None
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * denominator) for fraction in fractions]
