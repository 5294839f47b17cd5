"""Warnings of data that a sidecar seems to mean and doesn't reach, and of rows that it reaches by accident."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Indices, Terms, Texts, mask
from formats.errors import and_more
from formats.problem import Problem
from formats.registry import FORMATS
from rcli.resolve.expand import Definitions
from rcli.resolve.slots import Slots

_ADDED_NAME = re.compile(rb"_+c\d+")  # of a row that rcli added to a written counterpart


def _others_in_brackets(variables: Indices) -> str:
    """What follows the first of these variables in a message. They may be repeated."""
    others = and_more(len(np.unique(variables))).strip()
    return f" ({others})" if others else ""


def bare_cones(slots: Slots, uncertain: Flags) -> Iterator[str]:
    """Warn of cones without real data, unless they have no terms and their errors were named outright."""
    slot_has_terms = mask(slots.terms.row, slots.count)
    has_terms = mask(slots.owner[slot_has_terms], len(uncertain))
    bare = slots.names[slots.bare() & (has_terms | ~uncertain)]
    if len(bare):
        others = f", like {len(bare) - 1:,} more," if len(bare) > 1 else ""
        yield (
            f"The cone '{bare[0].decode()}'{others} holds bare variables and no real data, so `relative` and "
            "`absolute` move at most its ones. Name its data with `entries`, or check `expand`."
        )


def data_in_equalities(slots: Slots, meant: Flags) -> Iterator[str]:
    """Warn of data that stays certain because it sits in an equality that `expand` didn't substitute.

    `meant` marks the selected constraints whose members, or whose factor, the sidecar takes for data.
    """
    members = slots.members[(meant & slots.expand)[slots.owner[slots.members.row]]]
    if len(members) and slots.definitions is not None:
        yield from _unexpanded_squares(slots, members, slots.definitions)
        yield from _undefined_members(slots, members, slots.definitions)


def _unexpanded_squares(slots: Slots, members: Terms, definitions: Definitions) -> Iterator[str]:
    squared = members[slots.in_factor[members.row] & definitions.for_squares[members.col]]
    if not len(squared):
        return
    name = slots.names[slots.owner[squared.row[0]]].decode()
    variable = slots.with_bound_rows.variables.names[squared.col[0]].decode()
    equality = definitions.equality[squared.col[0]].decode()
    yield (
        f"'{name}' squares the variable '{variable}'{_others_in_brackets(squared.col)}, whose data sits in the "
        f"equality '{equality}' and is NOT protected: only the weights of the squares can move. "
        "Set `expand: squares` to protect that data, or `expand: false` if the weights are what you mean."
    )


def _undefined_members(slots: Slots, members: Terms, definitions: Definitions) -> Iterator[str]:
    """One warning for each obstacle. A member counts for the first that it meets."""
    left, equality = _passed_over(slots, members, definitions)
    for obstacle in definitions.obstacles:
        hit = obstacle.variables[left.col]
        if not hit.any():
            continue
        first = int(hit.argmax())
        owner = slots.owner[left.row[first]]
        variable = slots.with_bound_rows.variables.names[left.col[first]].decode()
        also = " and set `expand: squares`" if slots.quadratic[owner] and not slots.expand_squares[owner] else ""
        yield (
            f"`expand` passed over '{variable}'{_others_in_brackets(left.col[hit])} in "
            f"'{slots.names[owner].decode()}', so the data of the equality '{equality[first].decode()}' is NOT "
            f"protected. The reason: {obstacle.reason}. {obstacle.cure}{also}."
        )
        left = left[~hit]
        equality = equality[~hit]


def _passed_over(slots: Slots, members: Terms, definitions: Definitions) -> tuple[Terms, Texts]:
    """The members that are one variable, which an unused equality seems to define; and that equality's name."""
    problem = definitions.problem
    rows = definitions.unused_rows
    defined = definitions.for_cone | definitions.for_squares
    is_whole_member = np.bincount(members.row)[members.row] == 1
    variables = members[is_whole_member & (members.col != CONSTANT) & ~defined[members.col]]

    # Pairs of an unused equality and a member whose variable stands in it.
    pairs = sp.csc_array(problem.A[rows])[:, variables.col].tocoo()
    equality = pairs.row.astype(np.int64)
    member = pairs.col
    seems_defined = _seems_to_define(slots, definitions, equality, variables[member])
    found, first = np.unique(member[seems_defined], return_index=True)
    row = rows[equality[seems_defined][first]]
    return variables[found], problem.constraints.names[problem.row_owner[row]]


def _seems_to_define(slots: Slots, definitions: Definitions, equality: Indices, members: Terms) -> Flags:
    """For pairs of an unused equality and a member, whether the equality seems to hold that member's data.

    A row like Σx = 1 over several members of one cone is a constraint on them, and hides no data.
    """
    count = len(definitions.unused_rows)
    terms = definitions.problem.terms(definitions.unused_rows)
    has_data = np.bincount(terms.row, minlength=count) > 1
    has_weights = mask(terms.row[(terms.col != CONSTANT) & (np.abs(terms.value) != 1)], count)

    key = equality * len(slots.selected) + slots.owner[members.row]  # An equality and an owner are packed into one.
    _, group, group_size = np.unique(key, return_inverse=True, return_counts=True)
    alone = group_size[group] == 1
    # ‖x‖² and ½‖x‖² both have no data of their own.
    size = np.abs(members.value)
    bare = np.isclose(size, 1) | np.isclose(size, np.sqrt(0.5))
    auxiliary = definitions.auxiliary[members.col]
    return has_data[equality] & np.where(alone, bare | auxiliary, bare & auxiliary & has_weights[equality])


def added_rows(problem: Problem, by_pattern: Flags) -> Iterator[str]:
    """Warn if the model is a counterpart itself, and `by_pattern` may mark rows that rcli added to it."""
    names = problem.constraints.names[by_pattern]
    cure = "Their numbers are not data. Use the original model with one sidecar, or select your own rows by name."
    if problem.is_counterpart and FORMATS[problem.format].package != "mps":
        if len(names):
            yield (
                "The model is a robust counterpart already, and its format doesn't tell your rows from those that rcli "
                f"added, so a pattern may select these too. {cure}"
            )
        return
    unnamed = int((names == b"").sum())  # in a counterpart that was never written
    added = []
    if problem.is_counterpart:
        added = [name for name in names[np.strings.startswith(names, b"_")].tolist() if _ADDED_NAME.fullmatch(name)]
    if unnamed or added:
        example = f", such as '{added[0].decode()}'" if added else ""
        yield (
            f"The model is a robust counterpart already, and patterns select {unnamed + len(added):,} of the rows that "
            f"rcli added{example}. {cure}"
        )
