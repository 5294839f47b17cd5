"""Give the waiting variables their slopes."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Terms, mask
from formats.builder import Builder
from formats.errors import located
from formats.names import NameIndex, compose, unused
from formats.problem import Problem
from rcli.model.labels import observed_labels
from rcli.model.uncertain import Rules, Uncertainty
from rcli.resolve.adjustable import Waiting, relevant_errors, slopes
from rcli.sidecar.spec import NO_STAGE, Settings


def with_slopes(uncertainty: Uncertainty, waiting: Waiting, settings: Settings) -> Uncertainty:
    """Its targets are, for now, all the constraints that hold an error or a waiting variable."""
    errors = uncertainty.errors
    labels = observed_labels(uncertainty)
    n = uncertainty.nominal.n
    if len(repeats := NameIndex(labels).repeats):
        raise uncertainty.sidecar.node.error(f"Two errors have the label '{labels[repeats[0]].decode()}'. Rename one.")
    expected = settings.get("aim") == "expected"
    rules = Rules(waiting.variable, waiting.stage, waiting.variable, waiting.variable, errors.units(), n, expected)
    uses = replace(uncertainty, rules=rules).coefficients()
    changes = errors.observed().changes()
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
    first = len(uncertainty.errors.single)
    records = uncertainty.errors.named.records
    rows = Terms.join([Terms.of(), *(Terms.of(k, first + record.error, 1) for k, record in enumerate(records))])
    ties = rows.split((len(records), len(uncertainty.errors.stage)))[0]
    return sp.vstack([ties, uncertainty.limits.matrix], format="csr") if uncertainty.limits else ties


def _warnings(uncertainty: Uncertainty, waiting: Waiting, variable: Array, labels: Array) -> list[str]:
    messages = []
    unstaged = labels[uncertainty.errors.stage == NO_STAGE]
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
        variable = uncertainty.nominal.variables.names[bad.col[0]]
        owner = uncertainty.target_of_slot[bad.slot[0]]
        name = uncertainty.targets.names[owner].decode()
        raise uncertainty.sidecar.node.error(
            f"'{variable.decode()}' is adjustable, and its coefficient in '{name}' is uncertain, which would multiply "
            "errors together. Keep that coefficient certain with `parts: [constant]` or `variables`, or leave the "
            "variable out of `adjustable`."
        )
