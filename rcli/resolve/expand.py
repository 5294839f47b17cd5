"""Substitute the equalities that feed plain variables to a cone or to squares, to reach the real data.

A variable v is *defined* by the equality a·v + g(x) = 0 if it only relays that value to one cone, or to the quadratic
part of one row. Then v = −g(x)/a. docs/sidecar.md lists the conditions.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, runs
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import spelled_cones


class Obstacle(NamedTuple):
    """What keeps some variables from being defined."""

    variables: Array
    reason: str
    cure: str


class Definitions(NamedTuple):
    equality: Array  # for each variable and then the constant, the name of the equality that defines it, or ""
    for_cone: Array  # likewise, whether it is defined and stands in a cone
    for_squares: Array  # likewise, in a quadratic part
    terms: Terms  # row i is the definition of variable i
    problem: Problem
    unused_rows: Array  # in `problem`, the equalities that define nothing
    auxiliary: Array  # continuous, without a cost, in one equality and in no inequality
    obstacles: list[Obstacle]


def find_definitions(problem: Problem) -> Definitions:
    problem = spelled_cones(problem)
    table = problem.constraints
    matrix = problem.A.tocoo()
    variables = problem.variables
    n = problem.n
    q = problem.quadratic
    uses = Terms.of(matrix.row, matrix.col, matrix.data)
    constraint = problem.row_owner[uses.row]
    is_equality = (table.kind == Kind.EQ) & (table.trigger < 0) & ~mask(q.owner, len(table) + 1)[:-1]
    in_equality = is_equality[constraint]
    in_cone = ~table.linear[constraint]
    in_other_row = mask(uses.col[~in_cone & ~in_equality & (table.kind[constraint] != Kind.FREE)], n)
    cones = _owner_count(constraint[in_cone], uses.col[in_cone], n)
    squares = _owner_count(np.tile(q.owner + 1, 2), np.append(q.i, q.j), n)
    equalities = np.bincount(uses.col[in_equality], minlength=n)
    in_sos = mask(np.concatenate([np.zeros(0, int), *(members.columns for members in problem.sos)]), n)
    discrete = variables.integer | variables.semi | in_sos
    copy = "Give the member a free variable of its own, set by an equality of its own"
    obstacles = [
        Obstacle(
            cones + squares == 0,
            "it is a definition's variable, and `expand` goes one level deep",
            "Merge the two equalities",
        ),
        Obstacle(discrete, "it is integer, semi-continuous or in an ordered set", copy),
        Obstacle(problem.c != 0, "it has a cost", copy),
        Obstacle(cones + squares > 1, "it stands in several cones or quadratics", copy),
        Obstacle(in_other_row, "it stands in another row too", copy),
        Obstacle(equalities != 1, "it stands in several equalities", copy),
        Obstacle(
            ~_bounded_by_its_cone_alone(problem, uses),
            "it has a bound (in MPS, a lower bound of 0 is the default)",
            "Make it free (FR in MPS)",
        ),
    ]
    relays = ~np.any([obstacle.variables for obstacle in obstacles], axis=0)
    obstacles.append(Obstacle(relays, "that equality could define another variable just as well", copy))

    # An equality defines one variable. With two candidates, it is only a constraint on them. A cone's come first.
    candidates = uses[in_equality & relays[uses.col]]
    for_cone = _alone(candidates[cones[candidates.col] > 0])
    for_squares = _alone(candidates)
    for_squares = for_squares[squares[for_squares.col] > 0]
    pivots = Terms.join([for_cone, for_squares])

    g = problem.terms(pivots.row)
    g = g[g.col != pivots.col[g.row]]
    equality = np.zeros(n + 1, table.names.dtype)
    equality[pivots.col] = table.names[problem.row_owner[pivots.row]]
    return Definitions(
        equality=equality,
        for_cone=mask(for_cone.col, n + 1),
        for_squares=mask(for_squares.col, n + 1),
        terms=g.scaled(-1 / pivots.value[g.row]).moved(pivots.col),
        problem=problem,
        unused_rows=np.setdiff1d(problem.start[:-1][is_equality], pivots.row),
        auxiliary=~discrete & (problem.c == 0) & ~in_other_row & (equalities == 1),
        obstacles=obstacles,
    )


def _owner_count(owner: Array, col: Array, n: int) -> Array:
    """How many different owners each variable has."""
    return np.bincount(np.unique(owner.astype(np.int64) * n + col) % n, minlength=n)


def _alone(terms: Terms) -> Terms:
    first, count = runs(terms.row)
    return terms[first[count == 1]]


def _bounded_by_its_cone_alone(problem: Problem, uses: Terms) -> Array:
    """Which variables have no bound but the sign that they get from being the head of a cone."""
    variables = problem.variables
    n = problem.n
    is_head = np.zeros(len(problem.b), bool)
    for cone, _, rows in problem.cone_groups():
        is_head[rows] = cone.nonnegative
    signing = uses[(is_head & (np.diff(problem.A.indptr) == 1) & (problem.b <= 0))[uses.row]]
    kept_positive = mask(signing.col[signing.value > 0], n)
    kept_negative = mask(signing.col[signing.value < 0], n)
    free_below = np.isinf(variables.lower) | (kept_positive & (variables.lower <= 0))
    free_above = np.isinf(variables.upper) | (kept_negative & (variables.upper >= 0))
    return free_below & free_above


def substitute(terms: Terms, replaced: Array, definitions: Definitions) -> Terms:
    """What the `replaced` terms turn into."""
    terms = terms[replaced & (terms.col != CONSTANT)]
    inserted = definitions.terms.pick(terms.col)
    return inserted.scaled(terms.value[inserted.row]).moved(terms.row)
