"""Quadratic rows and objectives as second-order cones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, mask, offsets, positions, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.problem import OBJECTIVE, Constraints, Problem, Quadratic
from formats.rewrites.factor import Factors, factorise
from formats.rewrites.rewritten import Rewritten, chain


def _forms(problem: Problem, index: Array) -> tuple[Quadratic, Array]:
    """These rows' quadratic terms with the rows turned to read `≤ 0`, and the sign that turns each."""
    sign = np.where(problem.constraints.kind[index] == Kind.GE, -1.0, 1.0)
    owner = np.append(positions(index, len(problem.constraints)), -1)[problem.quadratic.owner]
    forms = replace(problem.quadratic, owner=owner)[owner >= 0]
    return replace(forms, value=forms.value * sign[forms.owner]), sign


def quadratic_rows(problem: Problem) -> Array:
    has_terms = mask(problem.quadratic.owner, len(problem.constraints) + 1)[:-1]
    return np.flatnonzero(has_terms & (problem.constraints.kind != Kind.FREE))


def _one_sided(table: Constraints) -> Array:
    return np.isin(table.kind, (Kind.GE, Kind.LE)) & np.isinf(table.width)


@dataclass
class Spelled:
    index: Array
    cones: Constraints
    terms: Terms


def find_spelled(problem: Problem, index: Array | None = None) -> Spelled:
    """The rows that spell a cone: ‖Ax‖² + k ≤ a·t² or ‖Ax‖² + k ≤ a·p·q, with k ≥ 0 and heads of known sign.

    The members are the heads, the rows of A, and √k unless it is zero.
    """
    index = quadratic_rows(problem) if index is None else np.intersect1d(index, quadratic_rows(problem))
    table = problem.constraints[index]
    rows = problem.start[index]
    forms, sign = _forms(problem, index)
    constant = sign * problem.b[rows]
    possible = _one_sided(table) & (table.trigger < 0) & (np.diff(problem.A.indptr)[rows] == 0) & (constant >= 0)
    lower, upper = problem.variables.hull()
    side = np.select([lower >= 0, upper <= 0], [1, -1], 0)
    # A head term is negative wherever the bounds allow, and its variables are in no other term of the row.
    apart = np.ones(len(forms), bool)
    if (cross := forms.i != forms.j).any():
        keys = np.append(forms.owner * problem.n + forms.i, (forms.owner * problem.n + forms.j)[cross])
        _, which, uses = np.unique(keys, return_inverse=True, return_counts=True)
        apart = uses[which[: len(forms)]] == 1
        apart[cross] &= uses[which[len(forms) :]] == 1
    is_head = apart & (forms.value * side[forms.i] * side[forms.j] < 0)
    possible &= np.bincount(forms.owner[is_head], minlength=len(index)) == 1
    factors = factorise(forms[~is_head & possible[forms.owner]], len(index))
    chosen = np.flatnonzero(possible & factors.convex)
    heads = forms[is_head & (possible & factors.convex)[forms.owner]]
    heads = heads[np.argsort(heads.owner)]
    rotated = heads.i != heads.j
    rank = factors.rank[chosen]
    constant = constant[chosen]
    size = 1 + rotated + rank + (constant > 0)
    start = offsets(size)
    scale = np.sqrt(-heads.value / np.where(rotated, 2, 1))
    terms = [
        Terms.of(start[:-1], heads.j, scale * side[heads.j]),
        Terms.of(start[:-1] + 1, heads.i, scale * side[heads.i])[rotated],
        factors.terms.moved(ranges(start[:-1] + 1 + rotated, rank)),
        Terms.of(start[1:] - 1, CONSTANT, np.sqrt(constant))[constant > 0],
    ]
    return Spelled(index[chosen], table[chosen].recast(np.where(rotated, Kind.QR, Kind.Q), size), Terms.join(terms))


def spelled_cones(problem: Problem, index: Array | None = None) -> Problem:
    """Replace the rows that spell a cone (among `index`, if given) by that cone."""
    if not len(problem.quadratic):
        return problem
    found = find_spelled(problem, index)
    builder = Builder(problem)
    builder.add(found.cones, found.terms)
    builder.drop(found.index)
    return builder.build()


def convex_factors(problem: Problem, index: Array) -> Factors:
    """The A of each of these rows, read as ‖Ax‖² + b·x + c ≤ 0. Refuses a row that isn't convex."""
    if not len(index):
        return Factors(Terms.of(), np.zeros(0, int), np.zeros(0, bool))
    factors = factorise(_forms(problem, index)[0], len(index))
    table = problem.constraints[index]
    nonconvex = np.flatnonzero(~(factors.convex & _one_sided(table)))
    if len(nonconvex):
        k = nonconvex[0]
        cause = "its matrix is not semidefinite on that side" if _one_sided(table)[k] else "it is bounded on both sides"
        raise problem.refuse(
            f"The quadratic row {problem.label(index[k])} is not convex: {cause}. "
            "rcli carries such a row through MPS, but can't protect, solve or convert it. "
            "If it is meant as a cone, give its head a lower bound of 0."
        )
    switched = index[table.trigger >= 0]
    if len(switched):
        raise problem.refuse(
            f"The quadratic row {problem.label(switched[0])} has an indicator, which a cone can't have."
        )
    return factors


def objective_factor(problem: Problem) -> Factors:
    """The A of ‖Ax‖², the quadratic part of the objective when it is minimised."""
    q = problem.quadratic[problem.quadratic.owner == OBJECTIVE]
    factors = factorise(replace(q, owner=np.zeros(len(q), int), value=problem.sense * q.value), 1)
    if not factors.convex[0]:
        name = f" '{problem.objective_name.decode()}'" if problem.objective_name else ""
        when = " when maximised" if problem.maximize else ""
        raise problem.refuse(
            f"The quadratic objective{name} is not convex{when}. "
            "rcli carries it through MPS, but can't protect, solve or convert it."
        )
    return factors


def convex_rows_to_cones(problem: Problem, index: Array, factors: Factors, balance: Any = 1.0) -> Problem:
    """‖Ax‖² + g ≤ 0 becomes (−g/(λ√2), λ/√2, Ax) ∈ QR, for any `balance` λ > 0. The cones come last, in order."""
    table = problem.constraints[index]
    balance = np.broadcast_to(balance, len(index))
    linear = problem.terms(problem.start[index])
    slope = np.where(table.kind == Kind.GE, 1, -1) / (balance * np.sqrt(2))
    heads = [linear.scaled(slope[linear.row]), Terms.of(np.arange(len(index)), CONSTANT, balance / np.sqrt(2))]
    builder = Builder(problem)
    builder.add_cones(table.recast(Kind.QR, 2 + factors.rank), heads, factors.terms)
    builder.drop(index)
    return builder.build()


def objective_to_row(problem: Problem) -> Rewritten:
    """Bound the objective's quadratic part by a new variable, in a new last row."""
    q = problem.quadratic
    problem = replace(
        problem, quadratic=replace(q, owner=np.where(q.owner == OBJECTIVE, len(problem.constraints), q.owner))
    )
    builder = Builder(problem)
    level = builder.add_variables(1)
    builder.add(Constraints.new(1, Kind.GE if problem.maximize else Kind.LE), Terms.of(0, level, -1))
    builder.add_costs(Terms.of(0, level, 1))
    return Rewritten.extending(problem, builder.build())


def quadratic_rows_to_cones(problem: Problem) -> Problem:
    problem = spelled_cones(problem)
    if len(index := quadratic_rows(problem)):
        # λ near ‖Ax‖ keeps the two heads of like size, which the constant hints at.
        constant = np.abs(problem.b[problem.start[index]])
        problem = convex_rows_to_cones(
            problem, index, convex_factors(problem, index), np.sqrt(np.where(constant > 0, constant, 1))
        )
    return replace(problem, quadratic=problem.quadratic[problem.quadratic.owner == OBJECTIVE])


def all_quadratics_to_cones(problem: Problem) -> Rewritten:
    return chain(problem, quadratic_rows_to_cones, _objective_to_cone)


def _objective_to_cone(problem: Problem) -> Rewritten:
    if not len(problem.quadratic):
        return Rewritten.unchanged(problem)
    new_row = np.array([len(problem.constraints)])
    to_cone = partial(convex_rows_to_cones, index=new_row, factors=objective_factor(problem))
    return chain(problem, objective_to_row, to_cone)
