"""Refuse an equality that can't absorb some error, and say which variable would have to see it."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Terms, mask, owners, sums
from rcli.model.labels import observed_labels
from rcli.model.uncertain import Uncertainty
from rcli.sidecar.spec import NO_STAGE

_MOST_ROUNDS = 200


def refuse_lost_balances(uncertainty: Uncertainty) -> None:
    """Follow each error through the equalities, for as long as they leave its slopes no choice."""
    rules = uncertainty.rules
    target_of = uncertainty.target_of_slot
    assert rules is not None
    count = len(rules.unit)
    table = uncertainty.problem.constraints[uncertainty.targets.constraint]
    kept = uncertainty.equality & (table.trigger < 0)
    changes = uncertainty.errors.observed().changes()
    uses = uncertainty.coefficients()
    changes = changes[kept[target_of[changes.slot]]]
    uses = uses[kept[target_of[uses.row]]]
    if not len(changes):
        return
    slope = Terms(rules.variable, np.arange(len(rules.error)), rules.error).pick(uses.col)
    both = [target_of[uses.row[slope.row]] * count + slope.value, target_of[changes.slot] * count + changes.error]
    keys, pair = np.unique(np.concatenate(both), return_inverse=True)
    own = pair[len(slope) :]
    pair = pair[: len(slope)]
    matrix = sp.csr_array((uses.value[slope.row], (pair, slope.col)), shape=(len(keys), len(rules.error)))
    # Only whether a rest is zero matters, so the sign of a format's constants doesn't.
    # How far a coefficient moves its row isn't known.
    rest = sums(own, np.where(changes.col == CONSTANT, changes.delta, np.nan), len(keys))
    size = np.abs(rest)
    by_coefficient = np.isnan(rest)
    row = owners(np.diff(matrix.indptr))
    column = matrix.indices
    value = matrix.data
    for _ in range(_MOST_ROUNDS):
        unknowns = np.bincount(row, minlength=len(keys))
        lost = (unknowns == 0) & (by_coefficient | (np.abs(rest) > 1e-9 * size))
        if lost.any():
            raise uncertainty.sidecar.node.error(_lost(uncertainty, *divmod(int(keys[lost][0]), count)))
        by_coefficient &= False  # Later on, the variables that it multiplies might make up for it.
        alone = unknowns[row] == 1
        if not alone.any():
            return
        forced = np.zeros(len(rules.error))
        forced[column[alone]] = -rest[row[alone]] / value[alone]
        known = mask(column[alone], len(forced))[column]
        rest += sums(row[known], value[known] * forced[column[known]], len(keys))
        size += sums(row[known], np.abs(value[known] * forced[column[known]]), len(keys))
        row = row[~known]
        column = column[~known]
        value = value[~known]


def _lost(uncertainty: Uncertainty, target: int, error: int) -> str:
    rules = uncertainty.rules
    problem = uncertainty.problem
    assert rules is not None
    columns = problem.A[problem.start[uncertainty.targets.constraint[[target]]]].indices
    blind = np.setdiff1d(columns, rules.variable[rules.error == error])
    blind = blind[~problem.variables.integer[blind]]
    waiting = blind[np.isin(blind, rules.adjustable)]
    names = " or ".join(
        f"'{name.decode()}'" for name in problem.variables.names[waiting if len(waiting) else blind][:3]
    )
    stage = uncertainty.errors.stage[error]
    cure = "Its other equalities leave its variables no freedom. Add one that can take up the difference."
    if len(waiting):
        when = "has no stage" if stage == NO_STAGE else f"is of stage {stage}"
        cure = f"{names} would have to see that error, which {when}. Check the stages, `lag`, `memory` and `observes`."
    elif len(blind):
        cure = f"{names} would have to see that error, and so be listed under `adjustable`."
    name = uncertainty.targets.names[target].decode()
    label = observed_labels(uncertainty)[error].decode()
    return f"The equality '{name}' can't absorb the error '{label}'. {cure}"
