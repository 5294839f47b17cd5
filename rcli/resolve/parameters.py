"""Find the numbers that each parameter moves."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from formats.arrays import CONSTANT, Array, Terms, first_repeat, groups, mask, positions
from formats.cones import Kind
from formats.errors import InputError, located
from rcli.model.errors import Changes
from rcli.resolve.place import member_positions
from rcli.resolve.select import Names, Selector
from rcli.resolve.slots import Slots
from rcli.sidecar.spec import PLACE_KINDS, SIDES, Item, Listed, Sidecar
from rcli.sidecar.tree import Node

Pairs = tuple[Array, Array]  # a place, and a constraint or variable that it names


class ParameterPlaces:
    """The places of the parameters that some item selects."""

    def __init__(self, sidecar: Sidecar, selector: Selector) -> None:
        assert sidecar.parameters is not None
        self.given = sidecar.parameters
        self.selector = selector
        self.names = Names(self.given.names, "parameter")
        self.of_item = {item: self.names.all(item.parameters) for item in sidecar.items}
        self.used = mask(np.concatenate(list(self.of_item.values())), len(self.given.names))
        self.places = self.given.places[self.used[self.given.places.parameter]]
        self.bounds = {side: self._bounds(side) for side in SIDES}
        self.pairs: Pairs = np.zeros(0, int), np.zeros(0, int)

    def _node(self, k: int, column: Array) -> Node:
        return Node(column[k].decode(), self.given.paths[self.places.file[k]], int(self.places.line[k]) or None)

    def _error(self, k: int, message: str) -> InputError:
        name = self.given.names[self.places.parameter[k]].decode()
        return self._node(k, self.places.owner).error(f"Parameter '{name}': {message}")

    def _of_kind(self, kind: str) -> Array:
        return np.flatnonzero(self.places.kind == PLACE_KINDS.index(kind))

    def _matched(self, index: Array, found: Array, match: Callable[[Node], Array]) -> Pairs:
        """`found` is what each place names outright, or -1 for those that are left to `match`."""
        places = [index[found >= 0]]
        things = [found[found >= 0]]
        rest = index[found < 0]
        for alike in groups(self.places.owner[rest]):
            matches = match(self._node(rest[alike[0]], self.places.owner))
            places.append(np.repeat(rest[alike], len(matches)))
            things.append(np.tile(matches, len(alike)))
        return np.concatenate(places), np.concatenate(things)

    def _bounds(self, side: str) -> Pairs:
        index = self._of_kind(f"{side}_bound")
        selector = self.selector
        found = selector.variables.index.find(self.places.owner[index]) if len(index) else index
        variables = selector.problem.variables
        plain = np.isfinite(getattr(variables, side)) & ~variables.semi & ~variables.integer
        return self._matched(index, np.where(plain[found], found, -1), lambda node: selector.bounded(side, [node]))

    def select(self) -> None:
        """To be called once the selector has its rows for bounds."""
        selector = self.selector
        index = self._of_kind("constraint")
        objective = self._of_kind("objective")
        found = selector.named(self.places.owner[index])
        kind = np.append(selector.problem.constraints.kind, Kind.GE)[found]
        found = np.where(selector.selectable(kind), found, -1)
        parts = [
            self._matched(index, found, lambda node: selector.select(node, *selector.constraints.match([node])[0])),
            (objective, np.full(len(objective), selector.objective)),
            *((place, selector.bound_row[side][col]) for side, (place, col) in self.bounds.items()),
        ]
        self.pairs = np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])

    def constraints_of(self, item: Item) -> Array:
        place, constraint = self.pairs
        return constraint[mask(self.of_item[item], len(self.used))[self.places.parameter[place]]]

    def changes(self, slots: Slots) -> Changes:
        """How far each number moves for a unit of a parameter, whose number stands as the error."""
        places = self.places
        place, terms = self._numbers(slots)
        parameter = places.parameter[place]
        factor = places.factor[place]
        proportional = np.isnan(factor)
        value = self.given.value[parameter]
        if (bad := proportional & (value == 0)).any():
            raise self._error(place[bad][0], "no number is proportional to a `value` of 0. Give the place a `factor`.")
        delta = np.where(proportional, terms.value / np.where(proportional, value, 1), factor)
        reached = mask(place[(delta != 0) | ~proportional], len(places))
        if not reached.all():
            raise self._error(
                int(reached.argmin()),
                "this place holds only zeros. Check its names; to move a zero, name it exactly and give a `factor`.",
            )
        if (at := first_repeat(parameter, terms.row, terms.col)) is not None:
            raise self._error(place[at], "this place names a number that another of its places has. Keep one.")
        return Changes(parameter, terms.row, terms.col, delta)[delta != 0]

    def _numbers(self, slots: Slots) -> tuple[Array, Terms]:
        """The numbers that the places name, with their values in the file. Patterns find no zero coefficient."""
        places = self.places
        place, constraint = self.pairs
        variables = self.selector.variables
        owner = positions(slots.selected, self.selector.objective + 1)[constraint]
        slot = slots.start[owner]
        for alike in groups(places.file[place]):
            path = self.given.paths[places.file[place[alike[0]]]]
            listed = Listed(path, places.variable, places.row, places.col, places.factor, lines=places.line)
            slot[alike] += member_positions(listed, slots, place[alike], owner[alike])
        col = variables.index.find(places.variable)[place]
        by_pattern = (col < 0) & (places.variable[place] != b"")
        named = Terms(slot, col, slots.numbers(slot, col))
        several = np.bincount(place)[place] > 1
        kept = ~by_pattern & ~(several & (col != CONSTANT) & (named.value == 0))
        found_places = [place[kept]]
        found_terms = [named[kept]]
        rest = np.flatnonzero(by_pattern)
        for alike in groups(places.variable[place[rest]]):
            pairs = rest[alike]
            wanted = variables.all([self._node(place[pairs[0]], places.variable)])
            terms = slots.terms_of(np.unique(owner[pairs])).pick(slot[pairs])
            terms = terms[mask(wanted, slots.nominal.n + 1)[terms.col]]
            found_places.append(place[pairs][terms.row])
            terms = terms.moved(slot[pairs])
            found_terms.append(terms.scaled(1 / slots.units(terms)))
        return np.concatenate(found_places), Terms.join(found_terms)

    def warnings(self) -> list[str]:
        given = self.given
        proportional = mask(self.places.parameter[np.isnan(self.places.factor)], len(self.used))
        messages = [
            located(
                f"'{given.names[index[0]].decode()}' has the `value` 1, so this moves its numbers by "
                f"{item.absolute:.0%}. Give it its value in the model's units.",
                item.node.path,
                item.node.line,
            )
            for item, own in self.of_item.items()
            if item.absolute and item.absolute >= 1 and len(index := own[(proportional & (given.value == 1))[own]])
        ]
        idle = given.names[~self.used]
        if not len(idle):
            return messages
        others = f" and {len(idle) - 1:,} more" if len(idle) > 1 else ""
        message = f"No item selects the parameter '{idle[0].decode()}'{others}, which so stays certain."
        return [*messages, located(message, self.given.paths[0], None)]
