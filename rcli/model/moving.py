"""The user's problem, with the numbers that move for many errors at once. `realize` does that for one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices
from formats.cones import Kind
from formats.exports.addresses import BOUND_ROWS, LINEAR, OBJECTIVE_ROW, Addresses, Effects
from formats.exports.compare import exact_differences
from formats.problem import Problem
from rcli.model.errors import Changes
from rcli.model.numbers import row_units
from rcli.model.realize import in_users_form
from rcli.model.uncertain import UncertainModel


class Moves(NamedTuple):
    """In sample s, the number at numbers[i] differs from its nominal value by change[s, i]."""

    numbers: Addresses
    change: Floats


@dataclass(frozen=True, eq=False)
class MovingProblem:
    model: UncertainModel
    nominal: Problem  # at zero error, with the user's variables and constraints in their order
    effects: Effects | None  # of a unit of each ξ; None if some number isn't affine in ξ, as under a square

    @classmethod
    def of(cls, model: UncertainModel) -> MovingProblem:
        changes = model.errors.observed().changes()
        target = model.target_of_slot[changes.slot]
        member = changes.slot - model.targets.first_slot[target]
        if (model.targets.quadratic[target] & (member > 0)).any():
            return cls(model, model.realize(np.zeros(model.errors.observable)), None)
        nominal = in_users_form(model, model.row_form)
        return cls(model, nominal, _effects(model, nominal, changes, target, member))

    def moves(self, errors: Floats) -> Moves:
        """`errors` has a row of ξ for each sample."""
        if self.effects is not None:
            return Moves(self.effects.numbers, errors @ self.effects.matrix)
        found = [exact_differences(self.nominal, self.model.realize(each)) for each in errors]
        effects = Effects.of([(each.key, each.delta) for each in found], self.nominal.n)
        return Moves(effects.numbers, effects.matrix.toarray())


def _effects(model: UncertainModel, nominal: Problem, changes: Changes, target: Indices, member: Indices) -> Effects:
    """The changes are to rows of `row_form`, some of which stand for the objective and for bounds."""
    delta = changes.delta * row_units(model, changes.slot, changes.col)
    origin = np.minimum(model.origin[target], len(nominal.constraints))
    numbers = Addresses(nominal.start[origin] + member, changes.col.copy(), np.full(len(changes), LINEAR))
    numbers.row[model.targets.objective[target]] = OBJECTIVE_ROW

    is_product = changes.col >= nominal.n
    products = model.products[changes.col[is_product] - nominal.n]
    numbers.col[is_product] = products.i
    numbers.partner[is_product] = products.j

    # The row a·x + b of a bound puts that bound at −b/a.
    is_bound = model.targets.bound[target]
    row_form = model.row_form
    constraint = model.targets.constraint[target[is_bound]]
    first_term = row_form.A.indptr[row_form.start[constraint]]
    a = row_form.A.data[first_term]
    is_upper = (row_form.constraints.kind[constraint] == Kind.LE) == (a > 0)
    numbers.row[is_bound] = np.where(is_upper, BOUND_ROWS["upper"], BOUND_ROWS["lower"])
    numbers.col[is_bound] = row_form.A.indices[first_term]
    delta[is_bound] /= -a

    keys, number = np.unique(numbers.keys(nominal.n), return_inverse=True)
    matrix = sp.csr_array((delta, (changes.error, number)), shape=(model.errors.observable, len(keys)))
    return Effects(Addresses.of_keys(keys, nominal.n), matrix)
