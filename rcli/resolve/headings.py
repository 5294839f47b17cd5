"""Match the headings of a history or a covariance to the numbers and parameters that an item selects."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, first_repeat, mask
from formats.errors import InputError, suggestion
from formats.names import decoded
from formats.tables.table import DataTable
from rcli.resolve.place import member_positions
from rcli.resolve.select import Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import ABSENT, Item, Listed, TableSource

_MEMBER = re.compile(r"(.*)@(\d{1,9})(?:,(\d{1,9}))?", re.DOTALL)


class Number(NamedTuple):
    owner: int  # among the selected constraints; past them, a parameter
    col: int = CONSTANT
    at: tuple[int, int] = (ABSENT, ABSENT)


class Headings:
    def __init__(self, item: Item, slots: Slots, selector: Selector, chosen: Array, parameters: dict[str, int]) -> None:
        """`chosen` is in the order in which the item lists it."""
        self.item = item
        self.slots = slots
        self.selector = selector
        self.count = len(slots.selected)
        self.parameters = {name: self.count + k for name, k in parameters.items()}
        self.constraints = dict(zip(decoded(slots.names[chosen]), chosen.tolist(), strict=True))
        self.owners = [*self.constraints.values(), *self.parameters.values()]
        is_bound = slots.is_bound[chosen]
        self.bounds = set(decoded(slots.names[chosen[is_bound]]))
        self.only = int(chosen[~is_bound][0]) if (~is_bound).sum() == 1 else None
        if slots.objective[chosen].any() and slots.nominal.objective_name:
            self.constraints.setdefault(slots.nominal.objective_name.decode(), self.count - 1)
        self.variables = {name: k for k, name in enumerate(decoded(slots.nominal.variables.names))}

    def _readings(self, label: str) -> list[Number]:
        found = [Number(self.parameters[label])] if label in self.parameters else []
        found += [Number(self.constraints[name]) for name in self.bounds & {f"upper:{label}", f"lower:{label}"}]
        spellings = [(label, (ABSENT, ABSENT))]
        if member := _MEMBER.fullmatch(label):
            spellings.append((member[1], (int(member[2]), int(member[3] or ABSENT))))
        for text, at in spellings:
            if text in self.constraints:
                found.append(Number(self.constraints[text], CONSTANT, at))
            if self.only is not None and text in self.variables:
                found.append(Number(self.only, self.variables[text], at))
            for colon in re.finditer(":", text):
                name = text[: colon.start()]
                variable = text[colon.end() :]
                if name in self.constraints and variable in self.variables:
                    found.append(Number(self.constraints[name], self.variables[variable], at))
        return found

    def _by_heading(self, source: TableSource, headings: list[str]) -> dict[int, Number]:
        found = {}
        for column, heading in enumerate(headings):
            label = source.names.replace("{}", heading)
            readings = self._readings(label)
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
        width = table.values.shape[1]
        if len(self.owners) == 1 and self.only is not None and width == len(self.variables):
            return {col: Number(self.only, col) for col in range(width)}
        if len(self.owners) == width and not self.item.objective:
            return dict(enumerate(map(Number, self.owners)))
        raise InputError(
            f"Its {width:,} columns have no labels, and aren't one for each variable or each selected constraint. "
            "Give `labels`.",
            table.path,
        )

    def match(self, source: TableSource, table: DataTable) -> tuple[Array, Terms]:
        """The columns that are used, and their numbers. A parameter has a slot of its own, past the others."""
        found = self._by_position(table) if table.headings is None else self._by_heading(source, table.headings)
        self._refuse_unreached(source, table, {number.owner for number in found.values()})
        for column in found.keys() & table.faults.keys():
            raise table.faults[column]
        owner, col, at = (np.array(part) for part in zip(*found.values(), strict=True))
        slot = owner - self.count + len(self.slots.owner)
        real = np.flatnonzero(owner < self.count)
        listed = Listed(table.path, col, at[:, 0], at[:, 1], np.ones(len(col)), lines=np.zeros(len(col), int))
        try:
            slot[real] = self.slots.start[owner[real]] + member_positions(listed, self.slots, real, owner[real])
        except InputError as error:
            raise InputError(f"{error.message} In a label, `at` is written @2 or @1,2.", table.path) from None
        if (
            self.slots.in_factor[slot[real]] & (col[real] == CONSTANT) & (self.slots.substituted == 0)[owner[real]]
        ).any():
            raise InputError("A factor has no constant. Name a variable in the label, or drop its @.", table.path)
        columns = np.array(list(found))
        if (repeat := first_repeat(slot, col)) is not None and table.headings:
            heading = table.headings[columns[repeat]]
            raise InputError(f"'{heading}' stands for the same number as an earlier column. Keep one.", table.path)
        return columns, Terms(slot, col, np.ones(len(col)))

    def _refuse_unreached(self, source: TableSource, table: DataTable, reached: set[int]) -> None:
        missed = [name for name, k in (self.constraints | self.parameters).items() if k not in reached]
        if not missed:
            return
        headings = [source.names.replace("{}", heading) for heading in table.headings or []]
        others = f" or {len(set(self.owners) - reached) - 1:,} more" if len(set(self.owners) - reached) > 1 else ""
        example = missed[0]
        if self.only is not None and self.constraints.get(missed[0]) == self.only:
            terms = self.slots.terms_of(np.array([self.only]))
            used = mask(terms.col, len(self.variables) + 1)[:-1]
            example = self.slots.nominal.variables.names[used.argmax()].decode()
        raise InputError(
            f"No column reaches '{missed[0]}'{others}, which the item selects. Its labels are {', '.join(headings[:4])}"
            f"{', ...' if len(headings) > 4 else ''}, and one like '{example}' is needed."
            f"{suggestion(example, [heading for heading in headings if not self._readings(heading)])} "
            'Rename the columns, or add `names`, as in {file: f.csv, names: "w[{}]"}.',
            table.path,
        )
