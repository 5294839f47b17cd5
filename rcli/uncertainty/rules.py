"""Give the waiting variables their slopes, and refuse what no rule can do."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, owners, sums
from formats.builder import Builder
from formats.errors import located
from formats.names import NameIndex, compose, unused
from formats.problem import Problem
from rcli.sidecar.spec import NO_STAGE, Settings
from rcli.uncertainty.labels import observed_labels
from rcli.uncertainty.model import Rules, Uncertainty
from rcli.uncertainty.waiting import Waiting, relevant_errors, slopes

_MOST_ROUNDS = 200


def with_slopes(uncertainty: Uncertainty, waiting: Waiting, settings: Settings) -> Uncertainty:
    """Its targets are, for now, all the constraints that hold an error or a waiting variable."""
    errors, labels, n = uncertainty.errors, observed_labels(uncertainty), uncertainty.nominal.n
    if len(repeats := NameIndex(labels).repeats):
        raise uncertainty.sidecar.node.error(f"Two errors have the label '{labels[repeats[0]].decode()}'. Rename one.")
    expected = settings.get("aim") == "expected"
    rules = Rules(waiting.variable, waiting.stage, waiting.variable, waiting.variable, errors.units(), n, expected)
    uses, changes = replace(uncertainty, rules=rules).coefficients(), errors.observed().changes()
    uses = uses.moved(uncertainty.target_of_slot)
    moved = Terms(uncertainty.target_of_slot[changes.slot], changes.error, changes.delta)
    # On a box the worst cases of separate parts come together, so a cost in one can't be hedged in another.
    targets = uncertainty.targets
    separate = targets.objective & (expected | (~targets.quadratic & (settings.get("norm") == "linf")))
    part, relevant = relevant_errors(uses[~separate[uses.row]], moved[~separate[moved.row]], _ties(uncertainty), n)
    variable, error = slopes(uncertainty.sidecar, waiting, part, relevant, errors.stage, labels)
    names = compose(unused(b"_s", uncertainty.nominal.variables.names), np.arange(len(variable)))

    def extended(problem: Problem) -> Problem:
        builder = Builder(problem)
        builder.add_variables(len(names), names=names)
        return builder.build()

    return replace(
        uncertainty,
        nominal=extended(uncertainty.nominal),
        problem=extended(uncertainty.problem),
        rules=replace(rules, variable=variable, error=error),
        warnings=(*uncertainty.warnings, *_warnings(uncertainty, waiting, variable, labels)),
    )


def _ties(uncertainty: Uncertainty) -> sp.csr_array:
    first, records = len(uncertainty.errors.single), uncertainty.errors.named.records
    rows = Terms.join([Terms.of(), *(Terms.of(k, first + record.error, 1) for k, record in enumerate(records))])
    ties = rows.split((len(records), len(uncertainty.errors.stage)))[0]
    return sp.vstack([ties, uncertainty.limits.matrix], format="csr") if uncertainty.limits else ties


def _warnings(uncertainty: Uncertainty, waiting: Waiting, variable: Array, labels: Array) -> list[str]:
    messages, unstaged = [], labels[uncertainty.errors.stage == NO_STAGE]
    if len(unstaged) and (waiting.stage != NO_STAGE).all():
        others = f" and {len(unstaged) - 1:,} more have" if len(unstaged) > 1 else " has"
        messages.append(
            f"The error '{unstaged[0].decode()}'{others} no stage, so no variable reacts. "
            "If one should, put {stage} in the item's pattern, or add `stage:`."
        )
    elif not len(variable):
        messages.append("No adjustable variable sees an error that matters to it, so the plan is a fixed one.")
    return [located(message, uncertainty.sidecar.node.path, None) for message in messages]


def refuse_uncertain_recourse(uncertainty: Uncertainty, waiting: Waiting) -> None:
    changes = uncertainty.errors.observed().changes()
    bad = changes[mask(waiting.variable, uncertainty.nominal.n + 1)[changes.col]]
    if len(bad):
        variable, owner = uncertainty.nominal.variables.names[bad.col[0]], uncertainty.target_of_slot[bad.slot[0]]
        name = uncertainty.targets.names[owner].decode()
        raise uncertainty.sidecar.node.error(
            f"'{variable.decode()}' is adjustable, and its coefficient in '{name}' is uncertain, which would multiply "
            "errors together. Keep that coefficient certain with `parts: [constant]` or `variables`, or leave the "
            "variable out of `adjustable`."
        )


def refuse_lost_balances(uncertainty: Uncertainty) -> None:
    """Follow each error through the equalities, for as long as they leave its slopes no choice."""
    rules, target_of = uncertainty.rules, uncertainty.target_of_slot
    assert rules is not None
    count, table = len(rules.unit), uncertainty.problem.constraints[uncertainty.targets.constraint]
    kept = uncertainty.equality & (table.trigger < 0)
    changes, uses = uncertainty.errors.observed().changes(), uncertainty.coefficients()
    changes, uses = changes[kept[target_of[changes.slot]]], uses[kept[target_of[uses.row]]]
    if not len(changes):
        return
    slope = Terms(rules.variable, np.arange(len(rules.error)), rules.error).pick(uses.col)
    both = [target_of[uses.row[slope.row]] * count + slope.value, target_of[changes.slot] * count + changes.error]
    keys, pair = np.unique(np.concatenate(both), return_inverse=True)
    own, pair = pair[len(slope) :], pair[: len(slope)]
    matrix = sp.csr_array((uses.value[slope.row], (pair, slope.col)), shape=(len(keys), len(rules.error)))
    # Only whether a rest is zero matters, so the sign of a format's constants doesn't.
    # How far a coefficient moves its row isn't known.
    rest = sums(own, np.where(changes.col == CONSTANT, changes.delta, np.nan), len(keys))
    size, by_coefficient, row = np.abs(rest), np.isnan(rest), owners(np.diff(matrix.indptr))
    column, value = matrix.indices, matrix.data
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
        row, column, value = row[~known], column[~known], value[~known]


def _lost(uncertainty: Uncertainty, target: int, error: int) -> str:
    rules, problem = uncertainty.rules, uncertainty.problem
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
    name, label = uncertainty.targets.names[target].decode(), observed_labels(uncertainty)[error].decode()
    return f"The equality '{name}' can't absorb the error '{label}'. {cure}"
