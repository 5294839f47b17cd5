"""The nominal numbers in the targets' slots, and how a change to a number moves its row."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats, Indices, Terms, mask
from rcli.model.uncertain import UncertainModel
from rcli.model.units import file_units


def nominal_terms(model: UncertainModel, chosen: Indices) -> Terms:
    """By slot, the nonzeros of these targets after `expand`."""
    row_form = model.row_form
    rows = model.targets[chosen[row_form.constraints.linear[model.targets.constraint[chosen]]]]
    of_rows = row_form.terms(row_form.start[rows.constraint]).moved(rows.first_slot)
    others = Terms.join([model.members, model.factors])
    return Terms.join([of_rows, others[mask(chosen, len(model.targets))[model.target_of_slot[others.row]]]])


def row_units(model: UncertainModel, slot: Indices, col: Indices) -> Floats:
    """How far the term (slot, col) of `row_form` moves when the user's number moves by 1."""
    targets = model.targets
    in_cone = ~model.row_form.constraints.linear[targets.constraint][model.target_of_slot]
    in_objective = mask(targets.first_slot[targets.objective], len(in_cone))
    return file_units(model.problem, col, in_cone[slot], in_objective[slot])


def nominal_values(model: UncertainModel) -> Floats:
    """The user's number that each ξ is added to."""
    single = model.errors.single
    terms = nominal_terms(model, np.unique(model.target_of_slot[single.row]))
    values = terms.at(single.row, single.col) / row_units(model, single.row, single.col)
    return np.append(values + 0.0, model.errors.named.values)
