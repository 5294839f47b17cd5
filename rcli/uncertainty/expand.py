"""Substitute the equalities that feed a cone's plain variables, to reach the cone's real data."""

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
    """Find the variables that only relay an equality's value to a cone. docs/sidecar.md lists the conditions."""
    problem = spelled_cones(problem)
    table, variables, n, q = problem.constraints, problem.variables, problem.n, problem.quadratic
    entries = problem.A.tocoo()
    row, col, value = entries.row, entries.col, entries.data
    owner = problem.row_owner[row]
    plain_equality = (table.kind == Kind.EQ) & (table.trigger < 0) & ~mask(q.owner, len(table) + 1)[:-1]
    in_cone, in_equality = ~table.linear[owner], plain_equality[owner]
    elsewhere = [
        col[~in_cone & ~in_equality & (table.kind[owner] != Kind.FREE)],
        q.i,
        q.j,
        *(s.columns for s in problem.sos),
    ]
    cones = np.bincount(np.unique(owner[in_cone] * n + col[in_cone]) % n, minlength=n)

    nonnegative = np.zeros(len(problem.b), bool)
    for cone, _, rows in problem.cone_groups():
        nonnegative[rows] = cone.nonnegative
    head = (nonnegative & (np.diff(problem.A.indptr) == 1) & (problem.b <= 0))[row]
    free_below = np.isinf(variables.lower) | (mask(col[head & (value > 0)], n) & (variables.lower <= 0))
    free_above = np.isinf(variables.upper) | (mask(col[head & (value < 0)], n) & (variables.upper >= 0))
    candidate = ~variables.integer & ~variables.semi & (problem.c == 0) & free_below & free_above & (cones == 1)
    candidate &= (np.bincount(col[in_equality], minlength=n) == 1) & ~mask(np.concatenate(elsewhere), n)

    at = np.flatnonzero(in_equality & candidate[col])
    first, count = runs(row[at])
    at = at[first[count == 1]]
    terms = problem.terms(row[at])
    terms = terms[terms.col != col[at][terms.row]]
    equality = np.zeros(n + 1, table.names.dtype)
    equality[col[at]] = table.names[owner[at]]
    return Definitions(
        equality, mask(col[at], n + 1), terms.scaled(-1 / value[at][terms.row]).moved(col[at].astype(int))
    )


def substitute(terms: Terms, replaced: Array, definitions: Definitions) -> Terms:
    """What the `replaced` terms turn into."""
    terms = terms[replaced & (terms.col != CONSTANT)]
    inserted = definitions.terms.pick(terms.col)
    return inserted.scaled(terms.value[inserted.row]).moved(terms.row)
