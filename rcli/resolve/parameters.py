"""Find the numbers that each parameter moves."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Indices, Table, Terms, Texts, first_repeat, groups, mask, ranges
from formats.errors import InputError, and_more, located
from rcli.model.errors import Changes
from rcli.resolve.constraint_finder import ConstraintFinder
from rcli.resolve.export_files import OpenExports
from rcli.resolve.parameter_effects import effects_of
from rcli.resolve.place import member_positions
from rcli.resolve.select import Names, ParameterNames
from rcli.resolve.slot_map import SlotMap
from rcli.resolve.slots import Slots
from rcli.sidecar.names import STAGE, Pattern
from rcli.sidecar.spec import PLACE_KINDS, SIDES, Item, Listed, Sidecar
from rcli.sidecar.tree import Node


@dataclass(eq=False)
class Pairs(Table):
    """Each row is a place, and one constraint or variable that it names."""

    place: Indices
    found: Indices


class ParameterPlaces:
    """The places of the parameters that some item selects. A place is where the sidecar says that one stands."""

    def __init__(self, sidecar: Sidecar, finder: ConstraintFinder, exports: OpenExports) -> None:
        assert sidecar.parameters is not None
        self.given = sidecar.parameters
        self.finder = finder
        self.selector = finder.selector
        self.calendar = sidecar.calendar
        self.names = ParameterNames(self.given.names)
        self.of_item = {item: self.names.all(item.parameters) for item in sidecar.items}
        self.used = mask(np.concatenate(list(self.of_item.values())), len(self.given.names))
        self.places = self.given.places[self.used[self.given.places.parameter]]
        self.effects = effects_of(self.given, self.used, exports)
        self.bounds = {side: self._bounded_variables(side) for side in SIDES}
        self.constraints = Pairs(np.zeros(0, int), np.zeros(0, int))  # until `select` is called

    def _node(self, place: int, column: Texts) -> Node:
        """The place's text in this column of `places`, with its file and line."""
        path = self.given.paths[self.places.file[place]]
        return Pattern(column[place].decode(), path, int(self.places.line[place]) or None, calendar=self.calendar)

    def _error(self, place: int, message: str) -> InputError:
        name = self.given.names[self.places.parameter[place]].decode()
        return self._node(place, self.places.owner).error(f"Parameter '{name}': {message}")

    def _of_kind(self, kind: str) -> Indices:
        return np.flatnonzero(self.places.kind == PLACE_KINDS.index(kind))

    def _matched(self, places: Indices, found: Indices, match: Callable[[Node], Indices]) -> Pairs:
        """`found` is what each place names outright. Where it is -1, the slower `match` finds or refuses the text."""
        parts = [Pairs(places[found >= 0], found[found >= 0])]
        rest = places[found < 0]
        for same_text in groups(self.places.owner[rest]):
            matches = match(self._node(rest[same_text[0]], self.places.owner))
            parts.append(Pairs(np.repeat(rest[same_text], len(matches)), np.tile(matches, len(same_text))))
        return Pairs.join(parts)

    def _bounded_variables(self, side: str) -> Pairs:
        """The places that are bounds on this side, with their variables."""
        selector = self.selector
        places = self._of_kind(f"{side}_bound")
        if not len(places):  # That spares building the index of names.
            return Pairs(places, places)
        variables = selector.problem.variables
        needs_no_check = np.isfinite(getattr(variables, side)) & ~variables.semi & ~variables.integer
        found = selector.variables.index.find(self.places.owner[places])
        found = np.where(needs_no_check[found], found, -1)
        return self._matched(places, found, lambda node: selector.bounded(side, [node]))

    def bounded(self, side: str) -> Indices:
        """The variables whose bounds on this side some parameter moves."""
        by_effects = [self.finder.bounded(self.effects.moved_by(own), side, item) for item, own in self._with_effects()]
        return np.concatenate([self.bounds[side].found, *by_effects])

    def _with_effects(self) -> list[tuple[Item, Indices]]:
        return [pair for pair in self.of_item.items() if len(pair[1]) and len(self.effects.numbers)]

    def select(self) -> None:
        """Find the constraints of all places. To be called once the selector has its rows for bounds."""
        selector = self.selector

        def match(node: Node) -> Indices:
            (matched,) = selector.constraints.match([node])
            return selector.select(node, matched.found, matched.exact)

        in_constraints = self._of_kind("constraint")
        found = selector.named(self.places.owner[in_constraints])
        parts = [self._matched(in_constraints, np.where(selector.selectable(found), found, -1), match)]
        in_objective = self._of_kind("objective")
        parts.append(Pairs(in_objective, np.full(len(in_objective), selector.objective)))
        for side, bounds in self.bounds.items():
            parts.append(Pairs(bounds.place, selector.bound_row[side][bounds.found]))
        self.constraints = Pairs.join(parts)

    def staged_places(self) -> Iterator[tuple[Names, Node]]:
        """Each pattern with {stage} in a place, with the names that it selects from."""
        places = self.places
        in_constraint = places.kind == PLACE_KINDS.index("constraint")
        for column in (places.owner, places.variable):
            staged = np.flatnonzero(np.strings.find(column, STAGE.encode()) >= 0)
            for place in staged[np.unique(column[staged], return_index=True)[1]]:
                names_constraints = column is places.owner and in_constraint[place]
                yield (
                    self.selector.constraints if names_constraints else self.selector.variables,
                    self._node(place, column),
                )

    @cached_property
    def _by_parameter(self) -> tuple[Indices, Indices]:
        """The parameter and the constraint of each row of `constraints`, sorted by parameter."""
        parameter = self.places.parameter[self.constraints.place]
        order = np.argsort(parameter, kind="stable")
        return parameter[order], self.constraints.found[order]

    def constraints_of(self, item: Item) -> Indices:
        """The constraints that the item's parameters stand in, with repeats."""
        own = self.of_item[item]
        parameter, constraint = self._by_parameter
        first = parameter.searchsorted(own)
        by_places = constraint[ranges(first, parameter.searchsorted(own, side="right") - first)]
        if not len(self.effects.numbers):
            return by_places
        by_effects = np.unique(self.finder.constraints(self.effects.moved_by(self.of_item[item]), item))
        self.finder.refuse_equalities(by_effects, item, "moves with a parameter")
        return np.append(by_places, by_effects)

    def changes(self, slots: Slots, slot_map: SlotMap) -> Changes:
        """How far each number moves for a unit of a parameter, whose number stands as the error."""
        effects = sp.csr_array(sp.diags_array(self.used * 1.0) @ self.effects.matrix)
        moved = np.unique(effects.indices)
        placed = slot_map.place_all(self.effects.numbers[moved])
        return Changes.join([self._changes_by_places(slots), placed.changes(effects[:, moved])])

    def _changes_by_places(self, slots: Slots) -> Changes:
        """A number moves by its place's `factor`. Without one, it is proportional to the parameter."""
        if not len(self.places):
            return Changes.none()
        place, numbers = self._numbers(slots)
        parameter = self.places.parameter[place]
        factor = self.places.factor[place]
        value = self.given.value[parameter]
        proportional = np.isnan(factor)
        to_zero = place[proportional & (value == 0)]
        if len(to_zero):
            raise self._error(to_zero[0], "no number is proportional to a `value` of 0. Give the place a `factor`.")
        delta = np.where(proportional, numbers.value / np.where(proportional, value, 1), factor)

        reached = mask(place[(delta != 0) | ~proportional], len(self.places))
        if not reached.all():
            raise self._error(
                int(reached.argmin()),
                "this place holds only zeros. Check its names; to move a zero, name it exactly and give a `factor`.",
            )
        repeat = first_repeat(parameter, numbers.row, numbers.col)
        if repeat is not None:
            raise self._error(place[repeat], "this place names a number that another of its places has. Keep one.")
        return Changes(parameter, numbers.row, numbers.col, delta)[delta != 0]

    def _numbers(self, slots: Slots) -> tuple[Indices, Terms]:
        """The numbers that the places name: the place of each, and its slot, column and value in the file.

        A pattern, whether of constraints or of variables, finds no coefficient that is zero.
        """
        place = self.constraints.place
        slot = self._slots_of(slots)
        col = self.selector.variables.index.find(self.places.variable)[place]
        by_pattern = (col < 0) & (self.places.variable[place] != b"")
        named = Terms(slot, col, slots.file_values(slot, col))
        in_several_constraints = np.bincount(place)[place] > 1
        zero_coefficient = (col != CONSTANT) & (named.value == 0)
        kept = ~by_pattern & ~(in_several_constraints & zero_coefficient)
        found_places = [place[kept]]
        found_numbers = [named[kept]]

        rest = np.flatnonzero(by_pattern)
        for same_pattern in groups(self.places.variable[place[rest]]):
            pairs = rest[same_pattern]
            pattern = self._node(place[pairs[0]], self.places.variable)
            terms = slots.terms_of(np.unique(slots.owner[slot[pairs]])).pick(slot[pairs])  # a row for each pair
            terms = terms[self.selector.variables.selects([pattern], terms.col)]
            found_places.append(place[pairs][terms.row])
            terms = terms.moved(slot[pairs])
            found_numbers.append(terms.scaled(1 / slots.units(terms)))
        return np.concatenate(found_places), Terms.join(found_numbers)

    def _slots_of(self, slots: Slots) -> Indices:
        """The slot that each row of `constraints` addresses."""
        places = self.places
        place = self.constraints.place
        owner = slots.owner_of(self.constraints.found)
        slot = slots.start[owner]
        for same_file in groups(places.file[place]):
            path = self.given.paths[places.file[place[same_file[0]]]]
            listed = Listed(path, places.variable, places.row, places.col, places.factor, lines=places.line)
            slot[same_file] += member_positions(listed, slots, place[same_file], owner[same_file])
        return slot

    def warnings(self, uncertain: Texts) -> Iterator[str]:
        """`uncertain` holds the names of the parameters that got an error."""
        given = self.given
        yield from given.warnings
        proportional = mask(self.places.parameter[np.isnan(self.places.factor)], len(self.used))
        is_multiplier = proportional & (given.value == 1)  # An `absolute` Δ on it is a relative one on its numbers.
        is_certain_zero = (given.value == 0) & ~np.isin(given.names, uncertain)
        for item, own in self.of_item.items():
            names = given.names[own[is_multiplier[own]]]
            if item.absolute and item.absolute >= 1 and len(names):
                message = (
                    f"'{names[0].decode()}' has the `value` 1, so this moves its numbers by {item.absolute:.0%}. "
                    "Give it its value in the model's units."
                )
                yield located(message, item.node.path, item.node.line)
            zeros = given.names[own[is_certain_zero[own]]]
            if item.relative and item.include_zeros is None and len(zeros):
                message = (
                    f"The `value` of '{zeros[0].decode()}'{and_more(len(zeros))} is zero, which `relative` can't move, "
                    "so it is NOT protected. Give it an item with `absolute`. If zero is exact, add "
                    "`include_zeros: false`."
                )
                yield located(message, item.node.path, item.node.line)
        idle = given.names[~self.used]
        if len(idle):
            message = f"No item selects the parameter '{idle[0].decode()}'{and_more(len(idle))}. Those stay certain."
            yield located(message, given.paths[0], None)
