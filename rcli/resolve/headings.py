"""Match the headings of a history or a covariance to the numbers and parameters that an item selects."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Indices, Terms, first_repeat, mask
from formats.errors import InputError, suggestion
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.resolve.place import member_positions
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import ABSENT, Item, Listed
from rcli.sidecar.table_source import TableSource

_MEMBER = re.compile(r"(?P<text>.*)@(?P<row>\d{1,9})(?:,(?P<col>\d{1,9}))?", re.DOTALL)
_NO_MEMBER = (ABSENT, ABSENT)
_LABELS_SHOWN = 4  # in a message


class Number(NamedTuple):
    """What a column of a table stands for."""

    owner: int  # among the selected constraints; past them, a parameter
    col: int = CONSTANT
    at: tuple[int, int] = _NO_MEMBER


class Headings:
    """The labels that one item's table may use. docs/how-to/use-a-history.md lists their forms."""

    def __init__(self, item: Item, slots: Slots, chosen: Indices, parameters: dict[str, int]) -> None:
        """`chosen` is in the order in which the item lists it, and `parameters` are the item's, by name."""
        problem = slots.with_bound_rows
        self.item = item
        self.slots = slots
        self.first_parameter = len(slots.selected)
        # Owners by name:
        self.parameters = {name: self.first_parameter + k for name, k in parameters.items()}
        self.constraints = dict(zip(decoded(slots.names[chosen]), chosen.tolist(), strict=True))
        self.owners = [*self.constraints.values(), *self.parameters.values()]
        if slots.objective[chosen].any() and problem.objective_name:  # It has a second name, and is the last owner.
            self.constraints.setdefault(problem.objective_name.decode(), len(slots.selected) - 1)

        is_bound = slots.is_bound[chosen]
        self.bounds = set(decoded(slots.names[chosen[is_bound]]))
        # If the item selects just one constraint, a variable's name alone is the label of its coefficient there.
        not_bounds = chosen[~is_bound]
        self.sole_owner = int(not_bounds[0]) if len(not_bounds) == 1 else None
        self.variables = {name: k for k, name in enumerate(decoded(problem.variables.names))}

    def match(self, source: TableSource, table: DataTable) -> tuple[Indices, Terms]:
        """The columns that are used, and their numbers. A parameter has a slot of its own, past the others."""
        found = self._by_position(table) if table.headings is None else self._by_heading(source, table.headings)
        self._refuse_unreached(source, table, {number.owner for number in found.values()})
        faulty = found.keys() & table.faults.keys()
        if faulty:
            raise table.faults[faulty.pop()]
        columns = np.array(list(found))
        terms = self._placed(list(found.values()), table.path)
        repeat = first_repeat(terms.row, terms.col)
        if repeat is not None and table.headings:
            heading = table.headings[columns[repeat]]
            raise InputError(f"'{heading}' stands for the same number as an earlier column. Keep one.", table.path)
        return columns, terms

    def recognise(self, source: TableSource, texts: list[str]) -> set[str]:
        """The texts that would be labels as headings of this table."""
        return {text for text in texts if self._readings(source.names.replace("{}", text))}

    def _readings(self, label: str) -> list[Number]:
        """All that a label can stand for. A name may hold : or @ itself, so there may be several."""
        found = []
        if label in self.parameters:
            found.append(Number(self.parameters[label]))
        for bound in (f"upper:{label}", f"lower:{label}"):
            if bound in self.bounds:
                found.append(Number(self.constraints[bound]))
        found += self._in_constraints(label, _NO_MEMBER)
        member = _MEMBER.fullmatch(label)
        if member:
            at = int(member["row"]), int(member["col"] or ABSENT)
            found += self._in_constraints(member["text"], at)
        return found

    def _in_constraints(self, text: str, at: tuple[int, int]) -> Iterator[Number]:
        """The text read as `constraint`, as `variable`, and as `constraint:variable` at each of its colons."""
        if text in self.constraints:
            yield Number(self.constraints[text], CONSTANT, at)
        if self.sole_owner is not None and text in self.variables:
            yield Number(self.sole_owner, self.variables[text], at)
        for colon in re.finditer(":", text):
            name = text[: colon.start()]
            variable = text[colon.end() :]
            if name in self.constraints and variable in self.variables:
                yield Number(self.constraints[name], self.variables[variable], at)

    def _by_heading(self, source: TableSource, headings: list[str]) -> dict[int, Number]:
        found = {}
        for column, heading in enumerate(headings):
            readings = self._readings(source.names.replace("{}", heading))
            if len(readings) > 1:
                raise InputError(
                    f"The heading '{heading}' can stand for several numbers that the item selects. Use a full label, "
                    "such as `upper:x` or `cap:x`, or split the item.",
                    source.path,
                )
            if readings:
                found[column] = readings[0]
        return found

    def _by_position(self, table: DataTable) -> dict[int, Number]:
        """Columns without labels are one constraint's coefficients, or else the constants of all that is selected."""
        width = table.values.shape[1]
        if len(self.owners) == 1 and self.sole_owner is not None and width == len(self.variables):
            return {col: Number(self.sole_owner, col) for col in range(width)}
        if len(self.owners) == width and not self.item.objective:
            return {column: Number(owner) for column, owner in enumerate(self.owners)}
        raise InputError(
            f"Its {width:,} columns have no labels, and aren't one for each variable or each selected constraint. "
            "Give `labels`.",
            table.path,
        )

    def _placed(self, numbers: list[Number], path: str) -> Terms:
        """The slot and column of each number, with the value 1."""
        slots = self.slots
        owner = np.array([number.owner for number in numbers])
        col = np.array([number.col for number in numbers])
        at = np.array([number.at for number in numbers])
        ones = np.ones(len(numbers))
        slot = slots.count + (owner - self.first_parameter)  # That is right for parameters; the others follow.

        index = np.flatnonzero(owner < self.first_parameter)
        listed = Listed(path, col, at[:, 0], at[:, 1], ones, lines=np.zeros(len(numbers), int))
        try:
            slot[index] = slots.start[owner[index]] + member_positions(listed, slots, index, owner[index])
        except InputError as error:
            raise InputError(f"{error.message} In a label, `at` is written @2 or @1,2.", path) from None
        if (slots.lacks_constant[slot[index]] & (col[index] == CONSTANT)).any():
            raise InputError("A factor has no constant. Name a variable in the label, or drop its @.", path)
        return Terms(slot, col, ones)

    def _refuse_unreached(self, source: TableSource, table: DataTable, reached: set[int]) -> None:
        """Each constraint and parameter that the item selects needs a column."""
        missed = [name for name, owner in (self.constraints | self.parameters).items() if owner not in reached]
        if not missed:
            return
        count = len(set(self.owners) - reached)  # `missed` may hold both names of the objective.
        others = f" or {count - 1:,} more" if count > 1 else ""
        labels = [source.names.replace("{}", heading) for heading in table.headings or []]
        shown = ", ".join(labels[:_LABELS_SHOWN]) + (", ..." if len(labels) > _LABELS_SHOWN else "")
        example = self._example_label(missed[0])
        hint = suggestion(example, [label for label in labels if not self._readings(label)])
        raise InputError(
            f"No column reaches '{missed[0]}'{others}, which the item selects. Its labels are {shown}, and one like "
            f"'{example}' is needed.{hint} "
            'Rename the columns, or add `names`, as in {file: f.csv, names: "w[{}]"}. '
            f"It was read with `layout: {table.layout}`.",
            table.path,
        )

    def _example_label(self, name: str) -> str:
        """A label that reaches what has this name: the name itself, or the sole constraint's first variable."""
        if self.sole_owner is None or self.constraints.get(name) != self.sole_owner:
            return name
        terms = self.slots.terms_of(np.array([self.sole_owner]))
        used = mask(terms.col, self.slots.n + 1)[:-1]
        return self.slots.with_bound_rows.variables.names[used.argmax()].decode()
