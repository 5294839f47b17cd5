"""Substitute the equalities that feed a cone's plain variables, to reach the cone's real data.

A variable v is *defined* by the equality a·v + g(x) = 0 if it only relays that value to a cone. Then v = −g(x)/a.
docs/sidecar.md lists the conditions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, runs
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import spelled_cones


class Definitions(NamedTuple):
    equality: Array  # for each variable and then the constant, the name of the equality that defines it, or ""
    defined: Array  # likewise, whether there is one
    terms: Terms  # row i is the definition of variable i


def find_definitions(problem: Problem) -> Definitions:
    problem = spelled_cones(problem)
    table, matrix = problem.constraints, problem.A.tocoo()
    uses = Terms.of(matrix.row, matrix.col, matrix.data)
    constraint = problem.row_owner[uses.row]
    is_quadratic = mask(problem.quadratic.owner, len(table) + 1)[:-1]
    in_equality = ((table.kind == Kind.EQ) & (table.trigger < 0) & ~is_quadratic)[constraint]
    relays = _only_relays(problem, uses, in_equality) & _bounded_by_its_cone_alone(problem, uses)

    # An equality defines one variable. With two candidates, it is only a constraint on them.
    pivots = uses[in_equality & relays[uses.col]]
    first, count = runs(pivots.row)
    pivots = pivots[first[count == 1]]

    g = problem.terms(pivots.row)
    g = g[g.col != pivots.col[g.row]]
    equality = np.zeros(problem.n + 1, table.names.dtype)
    equality[pivots.col] = table.names[problem.row_owner[pivots.row]]
    return Definitions(equality, mask(pivots.col, problem.n + 1), g.scaled(-1 / pivots.value[g.row]).moved(pivots.col))


def _only_relays(problem: Problem, uses: Terms, in_equality: Array) -> Array:
    """Which variables are continuous, cost nothing, and stand in one cone, one equality and nowhere else."""
    table, variables, n, q = problem.constraints, problem.variables, problem.n, problem.quadratic
    constraint = problem.row_owner[uses.row]
    in_cone = ~table.linear[constraint]
    cones = np.bincount(np.unique(constraint[in_cone] * n + uses.col[in_cone]) % n, minlength=n)
    equalities = np.bincount(uses.col[in_equality], minlength=n)
    in_inequality = ~in_cone & ~in_equality & (table.kind[constraint] != Kind.FREE)
    elsewhere = np.concatenate([uses.col[in_inequality], q.i, q.j, *(members.columns for members in problem.sos)])
    plain = ~variables.integer & ~variables.semi & (problem.c == 0)
    return plain & (cones == 1) & (equalities == 1) & ~mask(elsewhere, n)


def _bounded_by_its_cone_alone(problem: Problem, uses: Terms) -> Array:
    """Which variables have no bound but the sign that they get from being the head of a cone."""
    variables, n = problem.variables, problem.n
    is_head = np.zeros(len(problem.b), bool)
    for cone, _, rows in problem.cone_groups():
        is_head[rows] = cone.nonnegative
    signing = uses[(is_head & (np.diff(problem.A.indptr) == 1) & (problem.b <= 0))[uses.row]]
    kept_positive, kept_negative = mask(signing.col[signing.value > 0], n), mask(signing.col[signing.value < 0], n)
    free_below = np.isinf(variables.lower) | (kept_positive & (variables.lower <= 0))
    free_above = np.isinf(variables.upper) | (kept_negative & (variables.upper >= 0))
    return free_below & free_above


def substitute(terms: Terms, replaced: Array, definitions: Definitions) -> Terms:
    """What the `replaced` terms turn into."""
    terms = terms[replaced & (terms.col != CONSTANT)]
    inserted = definitions.terms.pick(terms.col)
    return inserted.scaled(terms.value[inserted.row]).moved(terms.row)
