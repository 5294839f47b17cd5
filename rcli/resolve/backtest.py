"""Match a table of what happened to the errors of a sidecar."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from formats.arrays import Array, mask
from formats.errors import InputError, located
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.model.errors import ErrorTable
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.resolve.histories import doubts, without_gaps
from rcli.resolve.resolve import Resolved
from rcli.resolve.tables import unmatched
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import TableSource
from rcli.sidecar.table_source import TableFile
from rcli.sidecar.tree import from_python


class Backtest(NamedTuple):
    error: Array  # the ξ of each column
    rows: Array
    warnings: list[str]


class Labels:
    """Finds errors by their labels, or by headings as the sidecar's own tables spell them."""

    def __init__(self, resolved: Resolved, names: str = "{}") -> None:
        self.labels = observed_labels(resolved.model)
        self.templates = dict.fromkeys([names, *(table.names for table in resolved.sidecar.tables)])
        self.exact: dict[str, list[int]] = defaultdict(list)
        self.bare: dict[str, list[int]] = defaultdict(list)
        for error, label in enumerate(decoded(self.labels)):
            self.exact[label].append(error)
            if ":" in label:
                self.bare[label.split(":", 1)[1]].append(error)

    def find(self, heading: str, path: str) -> int | None:
        for known in (self.exact, self.bare):
            for template in self.templates:
                found = known.get(template.replace("{}", heading), [])
                if len(found) > 1:
                    labels = " or ".join(f"'{label}'" for label in decoded(self.labels[found[:2]]))
                    raise InputError(f"'{heading}' can stand for {labels}. Use a full label.", path)
                if found:
                    return found[0]
        return None


def read_backtest(resolved: Resolved, given: Any, holds: str | None = None) -> Backtest:
    """Its columns hold values, unless it or the sidecar's history of the same errors says that they are errors."""
    from rcli.sidecar.tables import read_history

    if holds and not isinstance(given, dict):
        given = {"data" if hasattr(given, "ndim") else "file": given}
    if holds:
        given = given | {"holds": holds}
    node = from_python({"history": given}, "--history").fields(["history"])["history"]
    source: TableSource = TableFile(history=True).read(node, "")
    with Sources() as sources:
        table = read_history(source, sources)
    model = resolved.model
    labels = Labels(resolved, source.names)
    first = len(model.errors.single)
    column, error = _matched(table, labels)
    holds_values = np.full(len(labels.labels), source.holds == "values")
    if not (isinstance(node.value, dict) and "holds" in node.value):
        for history in model.errors.named.tables:
            holds_values[first + history.error] = True if history.rows is None else history.holds_values
    values = nominal_values(model)[error]
    rows = table.values[:, column] - values * holds_values[error]
    history = without_gaps(ErrorTable(table.path, error, rows=rows, holds_values=holds_values[error]))
    warnings = [located(doubt, table.path, None) for doubt in doubts(history, labels.labels[error], values)]
    known = table.skippable.union(column.tolist())
    if left := [heading for k, heading in enumerate(table.headings or []) if k not in known]:
        warnings.append(unmatched(left, table.path))
    if len(absent := labels.labels[~mask(error, len(labels.labels))]):
        others = f" or {len(absent) - 1:,} more" if len(absent) > 1 else ""
        message = f"It has no column for '{absent[0].decode()}'{others}, so the backtest holds those errors at zero."
        warnings.append(located(message, table.path, None))
    assert history.rows is not None
    return Backtest(error, history.rows, warnings)


def _matched(table: DataTable, labels: Labels) -> tuple[Array, Array]:
    if table.headings is None:
        raise InputError("Its columns have no labels. Give `{data: ..., labels: [...]}`.", table.path)
    found: dict[int, int] = {}
    for column, heading in enumerate(table.headings):
        error = labels.find(heading, table.path)
        if error is not None and column in table.faults:
            raise table.faults[column]
        if error in found:
            raise InputError(f"'{heading}' stands for the same error as an earlier column. Keep one.", table.path)
        if error is not None:
            found[error] = column
    if not found:
        example = f", such as '{labels.labels[0].decode()}'" if len(labels.labels) else ""
        raise InputError(f"None of its columns is the label of an error{example}.", table.path)
    return np.array(list(found.values())), np.array(list(found))
