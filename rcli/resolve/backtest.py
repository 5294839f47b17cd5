"""Match a table of what happened to the errors of a sidecar."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from formats.arrays import Flags, Floats, Indices, Texts, mask
from formats.errors import InputError, located
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.model.errors import ErrorTable
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.model.uncertain import UncertainModel
from rcli.resolve.histories import without_gaps
from rcli.resolve.resolve import Resolved
from rcli.resolve.table_warnings import history_warnings
from rcli.resolve.tables import unused_columns
from rcli.sidecar.sources import Sources
from rcli.sidecar.table_source import TableFile, TableSource
from rcli.sidecar.tree import Node, from_python


class Backtest(NamedTuple):
    error: Indices  # the ξ of each column
    rows: Floats  # errors, with a row for each sample
    warnings: list[str]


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
        for errors_by_text in (self._by_label, self._by_variable):
            for template in self._templates:
                found = errors_by_text.get(template.replace("{}", heading), [])
                if len(found) > 1:
                    first, second = decoded(self.labels[found[:2]])
                    raise InputError(f"'{heading}' can stand for '{first}' or '{second}'. Use a full label.", path)
                if found:
                    return found[0]
        return None


def read_backtest(resolved: Resolved, given: Any, holds: str | None = None) -> Backtest:
    """Read a history, given as a sidecar gives one.

    Its columns hold values, unless it or the sidecar's history of the same errors says that they are errors.
    """
    from rcli.sidecar.tables import read_history

    node = _as_node(given, holds)
    source: TableSource = TableFile(history=True).read(node, "")
    with Sources() as sources:
        table = read_history(source, sources)
    labels = Labels(resolved, source.names)
    column, error = _matched(table, labels)

    if isinstance(node.value, dict) and "holds" in node.value:
        holds_values = np.full(len(error), source.holds == "values")
    else:
        holds_values = _recorded_as_values(resolved.model)[error]
    values = nominal_values(resolved.model)[error]
    rows = table.values[:, column] - np.where(holds_values, values, 0)
    history = without_gaps(ErrorTable(table.path, error, rows=rows, holds_values=holds_values))
    assert history.rows is not None
    warnings = [
        *history_warnings(history, labels.labels[error], values),
        *unused_columns(table, set(column.tolist())),
        *_absent_errors(labels.labels, error, table.path),
    ]
    return Backtest(error, history.rows, warnings)


def _as_node(given: Any, holds: str | None) -> Node:
    """`--history` and `--holds` as the value of a sidecar's `history`."""
    if holds:
        if not isinstance(given, dict):
            is_array = hasattr(given, "ndim")
            given = {"data": given} if is_array else {"file": given}
        given = given | {"holds": holds}
    return from_python({"history": given}, "--history").fields(["history"])["history"]


def _recorded_as_values(model: UncertainModel) -> Flags:
    """True for each ξ, unless a history of the sidecar holds it as errors."""
    as_values = np.ones(model.errors.observable, bool)
    for table in model.errors.named.tables:
        if table.rows is not None:
            as_values[model.errors.columns_of(table)] = table.holds_values
    return as_values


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
