"""Power cones as three-member power cones, or as second-order cones."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction

import numpy as np

from formats.arrays import Terms
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import Constraints, Problem
from formats.rewrites.rewritten import Rewritten

LARGEST_DENOMINATOR = 10**6
# Adds constraints that say Π bases^weights ≥ |tail|, for a batch of cones with the same weights.
_Mean = Callable[[Builder, Constraints, tuple[float, ...], list[Terms], Terms], None]


def _fresh(builder: Builder, count: int) -> Terms:
    return Terms.of(np.arange(count), builder.add_variables(count, lower=0), 1)


def _rewrite(problem: Problem, chosen: np.ndarray, mean: _Mean) -> Rewritten:
    if not len(chosen):
        return Rewritten.unchanged(problem)
    builder = Builder(problem)
    for cone, index, rows in problem.cone_groups(chosen):
        table = problem.constraints[index]
        k = len(cone.weights)
        tail = problem.terms(rows[:, k:].ravel())
        if cone.size > k + 1:
            norm = _fresh(builder, len(index))
            builder.add_cones(table.derived(Kind.Q, size=cone.size - k + 1), [norm], tail)
            tail = norm
        bases = [problem.terms(rows[:, j]) for j in range(k)]
        if k == 1:
            builder.add_cones(table.derived(Kind.Q, size=2, names=table.names), [bases[0], tail])
        else:
            mean(builder, table, cone.weights, bases, tail)
    builder.drop(chosen)
    return Rewritten.extending(problem, builder.build())


def power_to_triples(problem: Problem) -> Rewritten:
    """Π p_j^w_j ≥ ‖x‖ becomes a chain of cones p^a·u^(1−a) ≥ |v|, which is what most solvers take."""

    def triples(
        builder: Builder, table: Constraints, weights: tuple[float, ...], bases: list[Terms], tail: Terms
    ) -> None:
        for j, base in enumerate(bases[:-1]):
            rest = bases[-1] if j == len(bases) - 2 else _fresh(builder, len(table))
            pair = builder.weights_index((weights[j], sum(weights[j + 1 :])))
            builder.add_cones(table.derived(Kind.POW, size=3, weights=pair), [base, rest, tail])
            tail = rest

    table = problem.constraints
    index = table.where(Kind.POW)
    lengths = np.array([len(weights) for weights in problem.weights], int)
    return _rewrite(problem, index[(table.size[index] != 3) | (lengths[table.weights[index]] != 2)], triples)


def power_to_second_order(problem: Problem) -> Rewritten:
    """With weights k_j/D, pad Π p_j^k_j ≥ t^D with t up to a power of two, and take geometric means in pairs."""

    def tower(
        builder: Builder, table: Constraints, weights: tuple[float, ...], bases: list[Terms], tail: Terms
    ) -> None:
        counts = _whole_weights(weights)
        if counts is None:
            name = table.names[0].decode()
            raise problem.refuse(
                f"The power cone {f'{name!r}' if name else 'of the lp norm'} has weights {weights}, which are no "
                f"fractions with a denominator up to {LARGEST_DENOMINATOR:,}, so second-order cones can't stand for "
                "it. Round the exponent, or write CBF."
            )
        levels = (sum(counts) - 1).bit_length()
        if padding := (1 << levels) - sum(counts):
            bound = _fresh(builder, len(table))
            for sign in (1, -1):
                builder.add(table.derived(Kind.GE), bound, tail.scaled(sign))
            bases = [*bases, bound]
            counts = [*counts, padding]
            tail = bound
        carried: list[Terms] = []
        for level in range(levels):
            factors = carried + [base for base, count in zip(bases, counts, strict=True) if count >> level & 1]
            last = level == levels - 1
            carried = [tail if last else _fresh(builder, len(table)) for _ in factors[::2]]
            for p, q, mean in zip(factors[::2], factors[1::2], carried, strict=True):
                cones = table.derived(Kind.QR, size=3, names=table.names if last else b"")
                builder.add_cones(cones, [p.scaled(0.5), q, mean])

    return _rewrite(problem, problem.constraints.where(Kind.POW), tower)


def _whole_weights(weights: tuple[float, ...]) -> list[int] | None:
    """Whole numbers in the proportion of the weights, if there are any."""
    shares = [weight / sum(weights) for weight in weights]
    fractions = [Fraction(share).limit_denominator(LARGEST_DENOMINATOR) for share in shares]
    close = all(abs(fraction - share) <= 1e-14 and fraction for fraction, share in zip(fractions, shares, strict=True))
    if not close or sum(fractions) != 1:
        return None
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * denominator) for fraction in fractions]
