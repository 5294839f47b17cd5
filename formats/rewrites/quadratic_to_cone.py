"""Quadratic rows and objectives as second-order cones."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, offsets, positions, ranges
from formats.builder import Builder
from formats.cones import Kind
from formats.cones.second_order import head_counts
from formats.problem import OBJECTIVE, Constraints, Problem, Quadratic
from formats.rewrites.factor import Factors, factorise
from formats.rewrites.rewritten import Rewritten, chain


def _forms(problem: Problem, index: Indices) -> tuple[Quadratic, Floats]:
    """These rows' quadratic terms with the rows turned to read `≤ 0`, and the sign that turns each."""
    sign = np.where(problem.constraints.kind[index] == Kind.GE, -1.0, 1.0)
    position = np.append(positions(index, len(problem.constraints)), -1)  # The last is for the objective.
    owner = position[problem.quadratic.owner]
    forms = replace(problem.quadratic, owner=owner)[owner >= 0]
    return replace(forms, value=forms.value * sign[forms.owner]), sign


def quadratic_rows(problem: Problem) -> Indices:
    """The constraints that have quadratic terms, other than free rows."""
    has_terms = mask(problem.quadratic.owner, len(problem.constraints) + 1)[:-1]
    return np.flatnonzero(has_terms & (problem.constraints.kind != Kind.FREE))


def _one_sided(table: Constraints) -> Flags:
    return np.isin(table.kind, (Kind.GE, Kind.LE)) & np.isinf(table.width)


@dataclass
class Spelled:
    """Quadratic rows that are second-order cones written out, as MPS and LP files hold them."""

    index: Indices  # the rows
    cones: Constraints
    terms: Terms  # the cones' members


def find_spelled(problem: Problem, index: Indices | None = None) -> Spelled:
    """The rows that spell a cone: ‖Ax‖² + k ≤ a·t² or ‖Ax‖² + k ≤ a·p·q, with k ≥ 0 and heads of known sign.

    The members are the heads, the rows of A, and √k unless it is zero.
    """
    index = quadratic_rows(problem) if index is None else np.intersect1d(index, quadratic_rows(problem))
    table = problem.constraints[index]
    rows = problem.start[index]
    forms, sign = _forms(problem, index)
    constant = sign * problem.b[rows]
    has_linear_terms = np.diff(problem.A.indptr)[rows] > 0
    possible = _one_sided(table) & (table.trigger < 0) & ~has_linear_terms & (constant >= 0)

    # A head term is negative wherever the bounds allow, and its variables are in no other term of the row.
    lower, upper = problem.variables.hull()
    known_sign = np.select([lower >= 0, upper <= 0], [1, -1], 0)
    is_negative = forms.value * known_sign[forms.i] * known_sign[forms.j] < 0
    is_head = is_negative & _shares_no_variable(forms, problem.n)
    possible &= np.bincount(forms.owner[is_head], minlength=len(index)) == 1
    factors = factorise(forms[~is_head & possible[forms.owner]], len(index))
    is_cone = possible & factors.convex

    heads = forms[is_head & is_cone[forms.owner]]
    heads = heads[np.argsort(heads.owner)]
    rotated = heads.i != heads.j
    kind = np.where(rotated, Kind.QR, Kind.Q)
    head_count = head_counts(kind)
    rank = factors.rank[is_cone]
    constant = constant[is_cone]
    has_constant = constant > 0
    size = head_count + rank + np.where(has_constant, 1, 0)
    start = offsets(size)
    scale = np.sqrt(-heads.value / np.where(rotated, 2, 1))  # a·t² = (√a·t)², and a·p·q = 2·√(a/2)p·√(a/2)q.
    members = [
        Terms.of(start[:-1], heads.j, scale * known_sign[heads.j]),
        Terms.of(start[:-1] + 1, heads.i, scale * known_sign[heads.i])[rotated],
        factors.terms.moved(ranges(start[:-1] + head_count, rank)),
        Terms.of(start[1:] - 1, CONSTANT, np.sqrt(constant))[has_constant],
    ]
    return Spelled(index[is_cone], table[is_cone].recast(kind, size), Terms.join(members))


def _shares_no_variable(forms: Quadratic, n: int) -> Flags:
    """Which terms have variables that are in no other term of their form."""
    cross = forms.i != forms.j
    if not cross.any():
        return np.ones(len(forms), bool)
    # Each use of a variable is packed into one integer, form·n + variable: first every i, then the j of cross terms.
    keys = np.append(forms.owner * n + forms.i, (forms.owner * n + forms.j)[cross])
    _, which, uses = np.unique(keys, return_inverse=True, return_counts=True)
    alone = uses[which[: len(forms)]] == 1
    alone[cross] &= uses[which[len(forms) :]] == 1
    return alone


def spelled_cones(problem: Problem, index: Indices | None = None) -> Problem:
    """Replace the rows that spell a cone (among `index`, if given) by that cone."""
    if not len(problem.quadratic):
        return problem
    found = find_spelled(problem, index)
    builder = Builder(problem)
    builder.add(found.cones, found.terms)
    builder.drop(found.index)
    return builder.build()


def convex_factors(problem: Problem, index: Indices) -> Factors:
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


def convex_rows_to_cones(problem: Problem, index: Indices, factors: Factors, balance: Any = 1.0) -> Problem:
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
    new_row = len(problem.constraints)
    owner = np.where(q.owner == OBJECTIVE, new_row, q.owner)
    problem = replace(problem, quadratic=replace(q, owner=owner))
    builder = Builder(problem)
    level = builder.add_variables(1)
    builder.add(Constraints.new(1, Kind.GE if problem.maximize else Kind.LE), Terms.of(0, level, -1))
    builder.add_costs(Terms.of(0, level, 1))
    return Rewritten.extending(problem, builder.build())


def quadratic_rows_to_cones(problem: Problem) -> Problem:
    """Replace every quadratic row by a cone. Refuses one that isn't convex."""
    problem = spelled_cones(problem)
    index = quadratic_rows(problem)
    if len(index):
        # λ near ‖Ax‖ keeps the two heads of like size, which the constant hints at.
        constant = np.abs(problem.b[problem.start[index]])
        balance = np.sqrt(np.where(constant > 0, constant, 1))
        problem = convex_rows_to_cones(problem, index, convex_factors(problem, index), balance)
    return replace(problem, quadratic=problem.quadratic[problem.quadratic.owner == OBJECTIVE])


def all_quadratics_to_cones(problem: Problem) -> Rewritten:
    """Replace the quadratic rows and the objective's quadratic part by cones."""
    return chain(problem, quadratic_rows_to_cones, _objective_to_cone)


def _objective_to_cone(problem: Problem) -> Rewritten:
    if not len(problem.quadratic):
        return Rewritten.unchanged(problem)
    new_row = np.array([len(problem.constraints)])
    to_cone = partial(convex_rows_to_cones, index=new_row, factors=objective_factor(problem))
    return chain(problem, objective_to_row, to_cone)
