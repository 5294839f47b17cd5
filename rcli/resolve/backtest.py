"""Match a table of what happened to the errors of a sidecar."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, Texts, mask
from formats.errors import InputError, and_more, located
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.model.uncertain import UncertainModel
from rcli.resolve.histories import without_gaps
from rcli.resolve.odd_columns import odd_column_warnings
from rcli.resolve.resolve import Resolved
from rcli.resolve.table_warnings import history_warnings
from rcli.resolve.tables import history_errors, unused_columns
from rcli.resolve.weights import require_weights
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import history_option, with_keys


class Backtest(NamedTuple):
    error: Indices  # the ξ of each column
    rows: Floats  # errors, with a row for each sample
    warnings: list[str]

    def all_errors(self, observable: int) -> Floats:
        """The rows with a column for every ξ. One that the backtest lacks is zero."""
        errors = np.zeros((len(self.rows), observable))
        errors[:, self.error] = self.rows
        return errors


class Labels:
    """Finds errors by their labels, or by headings as the sidecar's own tables spell them."""

    def __init__(self, resolved: Resolved, template: str = "{}") -> None:
        """A template turns a heading into a label. This one is tried before those of the sidecar's tables."""
        self.labels = observed_labels(resolved.model)
        self._templates = dict.fromkeys([template, *(table.names for table in resolved.sidecar.tables)])
        self._by_label: dict[str, list[int]] = defaultdict(list)
        self._by_variable: dict[str, list[int]] = defaultdict(list)  # by the `x` of `cap:x` or `upper:x`
        for error, label in enumerate(decoded(self.labels)):
            self._by_label[label].append(error)
            _, colon, variable = label.partition(":")
            if colon:
                self._by_variable[variable].append(error)

    def find(self, heading: str, path: str) -> int | None:
        """The ξ that a heading stands for, if any. An ambiguous one is refused."""
        found = self._readings(heading)
        if len(found) > 1:
            first, second = decoded(self.labels[found[:2]])
            raise InputError(f"'{heading}' can stand for '{first}' or '{second}'. Use a full label.", path)
        return found[0] if found else None

    def recognise(self, texts: list[str]) -> set[str]:
        """The texts that stand for errors."""
        return set(filter(self._readings, texts))

    def _readings(self, heading: str) -> list[int]:
        for errors_by_text in (self._by_label, self._by_variable):
            for template in self._templates:
                if found := errors_by_text.get(template.replace("{}", heading)):
                    return found
        return []


def read_backtest(resolved: Resolved, given: Any, holds: str | None = None) -> Backtest:
    """Read a history, given as a sidecar gives one.

    Where it has no `holds` or `scale`, each column takes that of the sidecar's history of the same error.
    """
    from rcli.sidecar.tables import read_history

    keys = _as_keys(given, holds)
    source = history_option(keys)
    labels = Labels(resolved, source.names)
    weights = source.weights or next((each.weights for each in resolved.sidecar.tables if each.weights), None)
    with Sources() as sources:
        table = read_history(replace(source, weights=weights), sources, labels.recognise)
    require_weights(table, source.weights)
    if table.weights is not None:
        message = f"A backtest counts each row once, so the weights in '{weights}' are NOT used."
        table = replace(table, weights=None, warnings=[*table.warnings, located(message, table.path, None)])
    column, error = _matched(table, labels)

    holds_values, scale = _as_recorded(resolved.model.drawn_from or resolved.model)
    if keys.get("holds") is not None:
        holds_values[:] = source.holds == "values"
    if keys.get("scale") is not None:
        scale[:] = source.scale
    values = nominal_values(resolved.model)[error]
    history = without_gaps(history_errors(table, column, error, values, holds_values[error], scale[error]))
    history = replace(history, scale_group=_kinds(resolved.model, scale)[error])
    assert history.rows is not None
    warnings = [
        *table.warnings,
        *_summaries(table),
        *odd_column_warnings(history, labels.labels[error], values),
        *history_warnings(history, labels.labels[error], values),
        *unused_columns(table, set(column.tolist())),
        *_absent_errors(labels.labels, error, table.path),
    ]
    return Backtest(error, history.rows, warnings)


def _as_keys(given: Any, holds: str | None) -> dict[str, Any]:
    """`--history` and `--holds` as the keys of a sidecar's `history`."""
    given = with_keys(given, "--history")
    if not isinstance(given, Mapping):
        given = {"data": given} if isinstance(given, list) or hasattr(given, "ndim") else {"file": given}
    return {**given, "holds": holds} if holds else dict(given)


def _as_recorded(model: UncertainModel) -> tuple[Flags, Floats]:
    """For each ξ, whether the sidecar's history holds it as values, and its scale. Without one, True and 1."""
    as_values = np.ones(model.errors.observable, bool)
    scale = np.ones(model.errors.observable)
    for table in model.errors.named.tables:
        if table.rows is not None:
            as_values[model.errors.columns_of(table)] = table.holds_values
            scale[model.errors.columns_of(table)] = table.scale
    return as_values, scale


def _kinds(model: UncertainModel, scale: Floats) -> Indices:
    """A number for each ξ. Those with one scale have the same, but for the objective's, which an export may negate."""
    changes = model.errors.observed().changes()
    in_objective = np.append(model.targets.objective, False)[model.target_of_slot[changes.slot]]
    return 2 * np.unique(scale, return_inverse=True)[1] + mask(changes.error[in_objective], len(scale))


def _summaries(table: DataTable) -> Iterator[str]:
    if table.summaries:
        subject = f"'{table.summaries[0]}'{and_more(len(table.summaries))}"
        yield located(f"The backtest leaves out {subject}, as a summary is no observation.", table.path, None)


def _absent_errors(labels: Texts, present: Indices, path: str) -> Iterator[str]:
    absent = labels[~mask(present, len(labels))]
    if len(absent):
        others = f" or {len(absent) - 1:,} more" if len(absent) > 1 else ""
        message = f"It has no column for '{absent[0].decode()}'{others}, so the backtest holds those errors at zero."
        yield located(message, path, None)


def _matched(table: DataTable, labels: Labels) -> tuple[Indices, Indices]:
    """The columns that stand for errors, and the ξ of each."""
    if table.headings is None:
        raise InputError("Its columns have no labels. Give `{data: ..., labels: [...]}`.", table.path)
    column_of: dict[int, int] = {}
    for column, heading in enumerate(table.headings):
        error = labels.find(heading, table.path)
        if error is None:
            continue
        if column in table.faults:
            raise table.faults[column]
        if error in column_of:
            raise InputError(f"'{heading}' stands for the same error as an earlier column. Keep one.", table.path)
        column_of[error] = column
    if not column_of:
        example = f", such as '{labels.labels[0].decode()}'" if len(labels.labels) else ""
        raise InputError(f"None of its columns is the label of an error{example}.", table.path)
    return np.array(list(column_of.values())), np.array(list(column_of))
