"""Match a table of what happened to the errors of a sidecar."""

from __future__ import annotations

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from formats.arrays import Array, mask
from formats.errors import InputError, located
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.model.errors import Record
from rcli.model.labels import observed_labels
from rcli.model.uncertain import Uncertainty
from rcli.resolve.histories import doubts, without_gaps
from rcli.resolve.records import unmatched
from rcli.resolve.slots import Slots
from rcli.sidecar.sources import Sources
from rcli.sidecar.spec import TableSource
from rcli.sidecar.table_source import TableFile
from rcli.sidecar.tree import from_python


class Backtest(NamedTuple):
    error: Array  # the ξ of each column
    rows: Array
    warnings: list[str]


def model_values(uncertainty: Uncertainty) -> Array:
    """The number in the model that each ξ is added to."""
    single = uncertainty.errors.single
    targets = uncertainty.targets
    own = np.zeros(0)
    if len(single):
        origin = uncertainty.problem.constraints.origin[targets.constraint]
        with Sources() as sources:
            slots = Slots(
                uncertainty.nominal, origin, uncertainty.profiles, sources, len(uncertainty.original.constraints)
            )
        target = uncertainty.target_of_slot[single.row]
        own = slots.numbers(slots.start[target] + single.row - targets.first_slot[target], single.col)
    return np.append(own, uncertainty.errors.named.values)


class Labels:
    """Finds errors by their labels, or by headings as the sidecar's own tables spell them."""

    def __init__(self, uncertainty: Uncertainty, names: str = "{}") -> None:
        self.labels = observed_labels(uncertainty)
        self.templates = dict.fromkeys([names, *(table.names for table in uncertainty.sidecar.tables)])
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


def read_backtest(uncertainty: Uncertainty, history: Any) -> Backtest:
    """Its columns hold values, unless it or the sidecar's history of the same errors says that they are errors."""
    from rcli.sidecar.tables import read_history

    node = from_python({"history": history}, "--history").fields(["history"])["history"]
    source: TableSource = TableFile(history=True).read(node, "")
    with Sources() as sources:
        table = read_history(source, sources)
    labels = Labels(uncertainty, source.names)
    first = len(uncertainty.errors.single)
    column, error = _matched(table, labels)
    holds_values = np.full(len(labels.labels), source.holds == "values")
    if not (isinstance(node.value, dict) and "holds" in node.value):
        for record in uncertainty.errors.named.records:
            holds_values[first + record.error] = True if record.rows is None else record.holds_values
    values = model_values(uncertainty)[error]
    rows = table.values[:, column] - values * holds_values[error]
    record = without_gaps(Record(table.path, error, rows=rows, holds_values=holds_values[error]))
    warnings = [located(doubt, table.path, None) for doubt in doubts(record, labels.labels[error], values)]
    known = table.skippable.union(column.tolist())
    if left := [heading for k, heading in enumerate(table.headings or []) if k not in known]:
        warnings.append(unmatched(left, table.path))
    if len(absent := labels.labels[~mask(error, len(labels.labels))]):
        others = f" or {len(absent) - 1:,} more" if len(absent) > 1 else ""
        message = f"It has no column for '{absent[0].decode()}'{others}, so the backtest holds those errors at zero."
        warnings.append(located(message, table.path, None))
    assert record.rows is not None
    return Backtest(error, record.rows, warnings)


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
