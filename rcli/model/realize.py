"""The plain problem that an uncertain model becomes once its errors are known."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Terms, mask
from formats.builder import Builder, keep_constraints
from formats.cones import Kind
from formats.problem import Problem, Quadratic
from formats.rewrites.objective import row_to_objective
from rcli.model.numbers import row_units
from rcli.model.uncertain import UncertainModel


def realize(model: UncertainModel, errors: Floats) -> Problem:
    targets = model.targets
    changes = model.errors.observed().changes()
    shift = changes.delta * errors[changes.error] * row_units(model, changes.slot, changes.col)
    moves = Terms(changes.slot, changes.col, shift)
    target = model.target_of_slot[moves.row]
    member = moves.row - targets.first_slot[target]
    in_factor = targets.quadratic[target] & (member > 0)

    builder = Builder(_without_uncertain_squares(model))
    row = model.row_form.start[targets.constraint[target]] + member
    product = moves.col - model.problem.n
    builder.amend(replace(moves, row=row)[~in_factor & (product < 0)])
    pairs = model.products[product[product >= 0]]
    builder.add_quadratic(Quadratic(targets.constraint[target[product >= 0]], pairs.i, pairs.j, shift[product >= 0]))
    _add_squares(builder, model, Terms.join([model.factors, moves[in_factor]]))
    problem = builder.build()
    return in_users_form(model, replace(problem, quadratic=problem.quadratic.summed()))


def _without_uncertain_squares(model: UncertainModel) -> Problem:
    q = model.row_form.quadratic
    replaced = np.isin(q.owner, model.targets.constraint[model.targets.quadratic])
    return replace(model.row_form, quadratic=q[~replaced])


def _add_squares(builder: Builder, model: UncertainModel, factors: Terms) -> None:
    """Multiply out each ‖Ax + a‖² = x'A'Ax + 2a'Ax + a'a, which a `≥` row subtracts."""
    row_form = model.row_form
    for k in np.flatnonzero(model.targets.quadratic).tolist():
        constraint = model.targets.constraint[k]
        sign = -1 if row_form.constraints.kind[constraint] == Kind.GE else 1
        rows = model.targets.first_slot[k] + np.arange(1, model.targets.size[k])
        A, a = factors.pick(rows).split((len(rows), row_form.n))
        gram = sp.tril(A.T @ A, format="coo")
        value = sign * np.where(gram.row == gram.col, 1, 2) * gram.data
        builder.add_quadratic(
            Quadratic(np.full(gram.nnz, constraint), gram.row.astype(int), gram.col.astype(int), value)
        )
        columns = np.append(np.arange(row_form.n), CONSTANT)
        builder.amend(Terms.of(row_form.start[constraint], columns, sign * np.append(2 * (a @ A), a @ a)))


def in_users_form(model: UncertainModel, row_form: Problem) -> Problem:
    """The inverse of the row form: its added rows become the objective and the bounds again."""
    problem = row_form if model.objective_row is None else row_to_objective(row_form, model.objective_row)
    origin = problem.constraints.origin
    own = origin < len(model.problem.constraints)

    # Each of the other rows says a·x + b ≤ 0 or ≥ 0, and so bounds x by −b/a.
    row = problem.start[:-1][~own]
    column = problem.A.indices[problem.A.indptr[row]]
    a = problem.A.data[problem.A.indptr[row]]
    is_upper = (problem.constraints.kind[~own] == Kind.LE) == (a > 0)
    bound = np.zeros((2, problem.n))
    bound[is_upper.astype(int), column] = -problem.b[row] / a
    variables = replace(
        problem.variables,
        lower=np.where(mask(column[~is_upper], problem.n), bound[0], problem.variables.lower),
        upper=np.where(mask(column[is_upper], problem.n), bound[1], problem.variables.upper),
    )
    return keep_constraints(replace(problem, variables=variables), np.flatnonzero(own)[np.argsort(origin[own])])
