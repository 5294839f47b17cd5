"""Work out which errors each adjustable variable sees."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Indices, Terms, Texts, groups, ranges
from formats.errors import Location
from formats.names import NameIndex
from rcli.choices import SCENARIOS
from rcli.model.graphs import components
from rcli.model.information import Information
from rcli.model.labels import observed_labels
from rcli.model.uncertain import UncertainModel
from rcli.resolve.select import Names, meaning_of
from rcli.resolve.stages.adjustable import AdjustableVariables
from rcli.sidecar.spec import Adjustable


def information_of(
    model: UncertainModel, adjustable: AdjustableVariables, items: list[Adjustable], norm: str
) -> Information:
    """The model's targets must include every constraint that holds an adjustable variable."""
    labels = observed_labels(model)
    _refuse_repeated(model, labels)
    one_part = np.zeros(model.problem.n, int)
    every_error = Terms.of(0, np.arange(model.errors.observable), 1)
    unpruned = _information(model, adjustable, items, labels, one_part, every_error)
    if model.recourse == "free":  # It has no slopes to save.
        return unpruned
    part, relevant = _relevant_errors(model, adjustable.variable, norm)
    return replace(_information(model, adjustable, items, labels, part, relevant), unpruned=unpruned)


def _information(
    model: UncertainModel,
    adjustable: AdjustableVariables,
    items: list[Adjustable],
    labels: Texts,
    part: Indices,
    relevant: Terms,
) -> Information:
    """Each variable sees at most the errors that `relevant` pairs with its `part`."""
    stages, rank = np.unique(model.errors.stage, return_inverse=True)
    first = np.zeros(len(adjustable.variable), int)
    end = np.zeros(len(adjustable.variable), int)
    earliest, past_latest = _stages_seen(items, adjustable, stages)
    runs = [np.zeros(0, int)]
    listed = 0
    for own, visible in _visible_errors(items, adjustable, Names(labels, "error"), relevant):
        # A part and a stage are packed into one key. In the order of those keys, what a variable sees is one run.
        key = visible.row * len(stages) + rank[visible.col]
        order = np.argsort(key, kind="stable")
        start_of_part = part[adjustable.variable[own]] * len(stages)
        first[own] = listed + np.searchsorted(key[order], start_of_part + earliest[own])
        end[own] = listed + np.searchsorted(key[order], start_of_part + past_latest[own])
        runs.append(visible.col[order])
        listed += len(order)
    return Information(
        variable=adjustable.variable,
        stage=adjustable.stage,
        first=first,
        count=end - first,
        errors=np.concatenate(runs),
        item=adjustable.item,
        locations=tuple(Location(item.node.path, item.node.line) for item in items),
    )


def _refuse_repeated(model: UncertainModel, labels: Texts) -> None:
    repeats = NameIndex(labels).repeats
    if len(repeats):
        raise model.refuse(f"Two errors have the label '{labels[repeats[0]].decode()}'. Rename one.")


def _visible_errors(
    items: list[Adjustable], adjustable: AdjustableVariables, labels: Names, relevant: Terms
) -> Iterator[tuple[Indices, Terms]]:
    """For each distinct `observes`: its variables, as positions in `adjustable`, and what it leaves of `relevant`."""
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for number, item in enumerate(items):
        alike[None if item.observes is None else tuple(map(meaning_of, item.observes))].append(number)
    of_item = {int(adjustable.item[own[0]]): own for own in groups(adjustable.item)}
    by_error = np.argsort(relevant.col, kind="stable")
    start = np.searchsorted(relevant.col[by_error], np.arange(len(labels.names) + 1))
    for numbers in alike.values():
        own = np.concatenate([np.zeros(0, int), *(of_item[number] for number in numbers if number in of_item)])
        observes = items[numbers[0]].observes
        if observes is None:
            yield own, relevant
        else:
            observed = labels.all(observes)
            yield own, relevant[np.sort(by_error[ranges(start[observed], start[observed + 1] - start[observed])])]


def _stages_seen(items: list[Adjustable], adjustable: AdjustableVariables, stages: Indices) -> tuple[Indices, Indices]:
    """As positions in `stages`, the first that each variable sees, and one past the last."""
    lag = np.array([item.lag for item in items], int)[adjustable.item]
    memory = np.array([len(stages) if item.memory is None else item.memory for item in items], int)[adjustable.item]
    end = np.searchsorted(stages, adjustable.stage - lag, side="right")
    return np.maximum(end - memory, 0), end


def _relevant_errors(model: UncertainModel, variables: Indices, norm: str) -> tuple[Indices, Terms]:
    """Each variable's part of the model, and the pairs of a part (as row) and an error that can matter to it.

    Adjustable variables link constraints into parts. An error matters to a part if it moves a constraint there, or
    if a table or a limit ties it to one that does.
    """
    targets = model.targets
    uses = model.coefficients_of(variables).moved(model.target_of_slot)
    changes = model.errors.observed().changes()
    moved = Terms(model.target_of_slot[changes.slot], changes.error, changes.delta)
    links_nothing = targets.objective & _objective_splits(model, norm)
    uses = uses[~links_nothing[uses.row]]
    moved = moved[~links_nothing[moved.row]]

    holds = sp.csr_array((np.ones(len(uses)), (uses.row, uses.col)), shape=(len(targets), model.problem.n))
    part_of_target, part_of_variable = components(holds)
    group = _tied_groups(model)
    # A part and a group are packed into one key, to find the distinct pairs.
    keys = np.unique(part_of_target[moved.row] * len(group) + group[moved.col])
    touched = Terms.of(*np.divmod(keys, len(group)), 1)
    touched = touched[np.isin(touched.row, part_of_variable[uses.col])]
    in_group = Terms.of(group, np.arange(len(group)), 1)
    return part_of_variable, in_group.pick(touched.col).moved(touched.row)


def _objective_splits(model: UncertainModel, norm: str) -> bool:
    """Whether no part can hedge a cost in another, so that the objective links none of them."""
    linear = not (model.targets.objective & model.targets.quadratic).any()
    if model.aim == "expected":
        return linear or norm != SCENARIOS  # The mean of a square counts its variance too.
    return linear and norm == "linf"  # On a box, the worst cases of separate parts come together.


def _tied_groups(model: UncertainModel) -> Indices:
    """A number for each ξ. Errors that say something of one another have the same."""
    errors = model.errors
    tables = errors.named.tables
    rows = [Terms.of(k, errors.columns_of(table), 1) for k, table in enumerate(tables)]
    ties = Terms.join([Terms.of(), *rows]).split((len(tables), errors.observable))[0]
    if model.limits:
        ties = sp.vstack([ties, model.limits.matrix], format="csr")
    return components(ties)[1] if ties.nnz else np.arange(errors.observable)
