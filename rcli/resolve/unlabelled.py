"""Numbers of the model that are no errors of their own, though an observation may name them."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

from formats.names import decoded
from formats.registry import FORMATS
from rcli.model.labels import number_labels, observed_labels
from rcli.resolve.resolve import Resolved
from rcli.resolve.select import OBJECTIVE_NAME
from rcli.sidecar.spec import SIDES


class Number(NamedTuple):
    label: str
    meaning: str  # for a message
    value: float  # as the file writes it


class Unlabelled:
    """Finds them by the labels that they would have as errors."""

    def __init__(self, resolved: Resolved) -> None:
        self.model = resolved.model
        self.problem = resolved.model.problem
        self.sidecar = resolved.sidecar

    def find(self, heading: str) -> Number | None:
        for template in ("{}", *(table.names for table in self.sidecar.tables)):
            label = template.replace("{}", heading)
            number = self._parameter(label) or self._constant(label) or self._of_a_variable(label)
            if number:
                return number
        return None

    def moved_by(self, number: Number) -> str | None:
        """The label of a parameter or a direction that moves the number. None if it is certain."""
        changes = self.model.errors.observed().changes()
        errors = changes.error[number_labels(self.model, changes.slot, changes.col) == number.label.encode()]
        return observed_labels(self.model)[errors[0]].decode() if len(errors) else None

    @cached_property
    def _rows(self) -> dict[str, int]:
        """The row of each linear constraint."""
        table = self.problem.constraints
        first_rows = self.problem.start[:-1][table.linear]
        return dict(zip(decoded(table.names[table.linear]), first_rows.tolist(), strict=True))

    @cached_property
    def _columns(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(decoded(self.problem.variables.names))}

    def _parameter(self, label: str) -> Number | None:
        parameters = self.sidecar.parameters
        if parameters is None or label.encode() not in parameters.names:
            return None
        return Number(label, f"The parameter '{label}'", parameters.value[parameters.names == label.encode()][0])

    def _constant(self, label: str) -> Number | None:
        if label not in self._rows:
            return None
        value = self.problem.b[self._rows[label]] * FORMATS[self.problem.format].constant_sign
        return Number(label, f"The constant of '{label}'", value + 0.0)  # Adding zero turns −0.0 into 0.0.

    def _of_a_variable(self, label: str) -> Number | None:
        """A bound, a cost or a coefficient. Names may hold colons themselves, so each colon is tried."""
        parts = label.split(":")
        for k in range(1, len(parts)):
            owner = ":".join(parts[:k])
            column = self._columns.get(":".join(parts[k:]))
            if column is None:
                continue
            if owner in SIDES:
                return Number(label, f"The bound '{label}'", getattr(self.problem.variables, owner)[column])
            if owner == OBJECTIVE_NAME.decode():
                return Number(label, f"The cost '{label}'", self.problem.c[column])
            if owner in self._rows:
                return Number(label, f"The coefficient '{label}'", self.problem.A[self._rows[owner], column])
        return None
