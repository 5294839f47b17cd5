"""Substitute the equalities that feed plain variables to a cone or to squares, to reach the real data.

A variable v is *defined* by the equality a·v + g(x) = 0 if it only relays that value to one cone, or to the quadratic
part of one row. Then v = −g(x)/a. docs/reference/sidecar.md lists the conditions.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, Terms, Texts, mask, runs, sums
from formats.cones import Kind
from formats.problem import Problem
from formats.rewrites.quadratic_to_cone import spelled_cones

_COPY = "Give the member a free variable of its own, set by an equality of its own"


class Obstacle(NamedTuple):
    """What keeps some variables from being defined."""

    variables: Flags
    reason: str
    cure: str


class Definitions(NamedTuple):
    """The first three arrays have an element for each variable, and a last one for the constant."""

    equality: Texts  # the name of the equality that defines it, or ""
    for_cone: Flags  # it is defined, and stands in a cone
    for_squares: Flags  # it is defined, and stands in a quadratic part
    terms: Terms  # row i is the definition of variable i
    defining: Indices  # for each variable, the constraint that defines it, or -1
    pivot: Floats  # its coefficient a there
    fed: Indices  # the constraint whose cone or squares it stands in; the objective is one past the last
    problem: Problem  # with the rows that spell cones as those cones
    unused_rows: Indices  # in `problem`, the equalities that define nothing
    auxiliary: Flags  # the variables that are continuous, without a cost, in one equality and in no inequality
    obstacles: list[Obstacle]


class _Uses(NamedTuple):
    """Where each variable stands."""

    cones: Indices  # in how many
    squares: Indices  # in the quadratic parts of how many rows, or of the objective
    equalities: Indices  # in how many of those that may define it
    in_other_row: Flags
    discrete: Flags


def find_definitions(problem: Problem, uncertain: Flags) -> Definitions:
    """The constraints that `uncertain` marks define nothing: a substitution would leave their errors behind."""
    numbered = replace(problem.constraints, origin=np.arange(len(uncertain), dtype=np.int32))
    problem = spelled_cones(replace(problem, constraints=numbered))
    n = problem.n
    matrix = problem.A.tocoo()
    nonzeros = Terms.of(matrix.row, matrix.col, matrix.data)
    may_define = _plain_equalities(problem) & ~uncertain[problem.constraints.origin]
    uses = _uses(problem, nonzeros, may_define)
    obstacles = _obstacles(problem, nonzeros, uses)
    is_candidate = ~np.any([obstacle.variables for obstacle in obstacles], axis=0)
    # A candidate that stays undefined has this reason left.
    obstacles.append(Obstacle(is_candidate, "that equality could define another variable just as well", _COPY))

    # An equality defines one variable. With two candidates, it is only a constraint on them. A cone's come first.
    candidates = nonzeros[may_define[problem.row_owner][nonzeros.row] & is_candidate[nonzeros.col]]
    for_cone = _alone_in_their_rows(candidates[uses.cones[candidates.col] > 0])
    for_squares = _alone_in_their_rows(candidates)
    for_squares = for_squares[uses.squares[for_squares.col] > 0]
    pivots = Terms.join([for_cone, for_squares])  # the terms a·v

    g = problem.terms(pivots.row)
    g = g[g.col != pivots.col[g.row]]
    names = problem.constraints.names
    equality = np.zeros(n + 1, names.dtype)
    equality[pivots.col] = names[problem.row_owner[pivots.row]]
    defining = np.full(n, -1)
    defining[pivots.col] = problem.constraints.origin[problem.row_owner[pivots.row]]
    return Definitions(
        defining=defining,
        pivot=sums(pivots.col, pivots.value, n),
        fed=_fed_constraints(problem, nonzeros),
        equality=equality,
        for_cone=mask(for_cone.col, n + 1),
        for_squares=mask(for_squares.col, n + 1),
        terms=g.scaled(-1 / pivots.value[g.row]).moved(pivots.col),
        problem=problem,
        unused_rows=np.setdiff1d(problem.start[:-1][may_define], pivots.row),
        auxiliary=~uses.discrete & (problem.c == 0) & ~uses.in_other_row & (uses.equalities == 1),
        obstacles=obstacles,
    )


def _fed_constraints(problem: Problem, nonzeros: Terms) -> Indices:
    origin = np.append(problem.constraints.origin, len(problem.constraints))
    q = problem.quadratic
    fed = np.full(problem.n, -1)
    fed[q.i] = origin[q.owner]
    fed[q.j] = origin[q.owner]
    in_cones = nonzeros[~problem.constraints.linear[problem.row_owner[nonzeros.row]]]
    fed[in_cones.col] = origin[problem.row_owner[in_cones.row]]
    return fed


def _plain_equalities(problem: Problem) -> Flags:
    """The constraints that are linear equalities without an indicator."""
    table = problem.constraints
    quadratic = mask(problem.quadratic.owner, len(table) + 1)[:-1]  # The last is the objective.
    return (table.kind == Kind.EQ) & (table.trigger < 0) & ~quadratic


def _uses(problem: Problem, nonzeros: Terms, may_define: Flags) -> _Uses:
    table = problem.constraints
    n = problem.n
    q = problem.quadratic
    constraint = problem.row_owner[nonzeros.row]
    in_equality = may_define[constraint]
    in_cone = ~table.linear[constraint]
    in_other_row = ~in_cone & ~in_equality & (table.kind[constraint] != Kind.FREE)
    in_sos = mask(np.concatenate([np.zeros(0, int), *(members.columns for members in problem.sos)]), n)
    return _Uses(
        cones=_owner_count(constraint[in_cone], nonzeros.col[in_cone], n),
        squares=_owner_count(np.tile(q.owner + 1, 2), np.append(q.i, q.j), n),  # The objective's −1 becomes 0.
        equalities=np.bincount(nonzeros.col[in_equality], minlength=n),
        in_other_row=mask(nonzeros.col[in_other_row], n),
        discrete=problem.variables.integer | problem.variables.semi | in_sos,
    )


def _obstacles(problem: Problem, nonzeros: Terms, uses: _Uses) -> list[Obstacle]:
    """A warning gives the first that applies."""
    fed = uses.cones + uses.squares
    has_bound = ~_bounded_by_its_cone_alone(problem, nonzeros)
    return [
        Obstacle(
            fed == 0, "it is a definition's variable, and `expand` goes one level deep", "Merge the two equalities"
        ),
        Obstacle(uses.discrete, "it is integer, semi-continuous or in an ordered set", _COPY),
        Obstacle(problem.c != 0, "it has a cost", _COPY),
        Obstacle(fed > 1, "it stands in several cones or quadratics", _COPY),
        Obstacle(uses.in_other_row, "it stands in another row too", _COPY),
        Obstacle(uses.equalities != 1, "it stands in several equalities", _COPY),
        Obstacle(has_bound, "it has a bound (in MPS, a lower bound of 0 is the default)", "Make it free (FR in MPS)"),
    ]


def _owner_count(owner: Indices, col: Indices, n: int) -> Indices:
    """How many different owners each variable has. A pair of the two is packed into one key."""
    pairs = np.unique(owner.astype(np.int64) * n + col)
    return np.bincount(pairs % n, minlength=n)


def _alone_in_their_rows(terms: Terms) -> Terms:
    first, count = runs(terms.row)
    return terms[first[count == 1]]


def _bounded_by_its_cone_alone(problem: Problem, nonzeros: Terms) -> Flags:
    """Which variables have no bound but the sign that they get from being the head of a cone."""
    variables = problem.variables
    n = problem.n
    is_head = np.zeros(len(problem.b), bool)
    for cone, _, rows in problem.cone_groups():
        is_head[rows] = cone.nonnegative
    # A head a·v + b ≥ 0 with b ≤ 0 gives v the sign of a.
    fixes_a_sign = is_head & (np.diff(problem.A.indptr) == 1) & (problem.b <= 0)
    heads = nonzeros[fixes_a_sign[nonzeros.row]]
    kept_positive = mask(heads.col[heads.value > 0], n)
    kept_negative = mask(heads.col[heads.value < 0], n)
    free_below = np.isinf(variables.lower) | (kept_positive & (variables.lower <= 0))
    free_above = np.isinf(variables.upper) | (kept_negative & (variables.upper >= 0))
    return free_below & free_above


def substitute(terms: Terms, definitions: Definitions) -> Terms:
    """What these terms of defined variables turn into."""
    inserted = definitions.terms.pick(terms.col)
    return inserted.scaled(terms.value[inserted.row]).moved(terms.row)
