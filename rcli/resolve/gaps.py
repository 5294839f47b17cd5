"""Warnings of data that a sidecar seems to mean and doesn't reach, and of rows that it reaches by accident."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask, sums
from formats.problem import Problem
from formats.registry import FORMATS
from rcli.resolve.expand import Definitions
from rcli.resolve.slots import Slots

_ADDED_NAME = re.compile(rb"_+c\d+")


def _and_more(count: int) -> str:
    return f" (and {count - 1:,} more)" if count > 1 else ""


def bare_cones(slots: Slots, uncertain: Array) -> Iterator[str]:
    has_terms = mask(slots.owner[mask(slots.terms.row, len(slots.owner))], len(uncertain))
    bare = slots.names[slots.bare() & (has_terms | ~uncertain)]
    if len(bare):
        others = f", like {len(bare) - 1:,} more," if len(bare) > 1 else ""
        yield (
            f"The cone '{bare[0].decode()}'{others} holds bare variables and no real data, so `relative` and "
            "`absolute` move at most its ones. Name its data with `entries`, or check `expand`."
        )


def data_in_equalities(slots: Slots, meant: Array) -> Iterator[str]:
    """`meant` marks the selected constraints whose members, or whose factor, the sidecar takes for data."""
    members = slots.members[(meant & slots.expand)[slots.owner[slots.members.row]]]
    if not len(members) or slots.definitions is None:
        return
    definitions = slots.definitions
    names = slots.nominal.variables.names
    squared = members[slots.in_factor[members.row] & definitions.for_squares[members.col]]
    if len(squared):
        col = squared.col[0]
        yield (
            f"'{slots.names[slots.owner[squared.row[0]]].decode()}' squares the variable '{names[col].decode()}'"
            f"{_and_more(len(np.unique(squared.col)))}, whose data sits in the equality "
            f"'{definitions.equality[col].decode()}' and is NOT protected: only the weights of the squares can move. "
            "Set `expand: squares` to protect that data, or `expand: false` if the weights are what you mean."
        )
    left, equality = _passed_over(slots, members, definitions)
    for obstacle in definitions.obstacles:
        hit = obstacle.variables[left.col]
        if hit.any():
            at = int(hit.argmax())
            owner = slots.owner[left.row[at]]
            also = " and set `expand: squares`" if slots.quadratic[owner] and not slots.expand_squares[owner] else ""
            yield (
                f"`expand` passed over '{names[left.col[at]].decode()}'{_and_more(len(np.unique(left.col[hit])))} in "
                f"'{slots.names[owner].decode()}', so the data of the equality '{equality[at].decode()}' is NOT "
                f"protected. The reason: {obstacle.reason}. {obstacle.cure}{also}."
            )
            left = left[~hit]
            equality = equality[~hit]


def _passed_over(slots: Slots, members: Terms, definitions: Definitions) -> tuple[Terms, Array]:
    """The members that are one variable, which an unused equality seems to define; and that equality's name.

    A row like Σx = 1 over several members is a constraint on them, and hides no data.
    """
    problem = definitions.problem
    rows = definitions.unused_rows
    defined = definitions.for_cone | definitions.for_squares
    single = members[(np.bincount(members.row)[members.row] == 1) & (members.col != CONSTANT) & ~defined[members.col]]
    uses = sp.csc_array(problem.A[rows])
    pairs = uses[:, single.col].tocoo()
    equality = pairs.row.astype(np.int64)
    member = pairs.col
    owner = slots.owner[single.row]
    col = single.col[member]

    _, group, sharers = np.unique(
        equality * len(slots.selected) + owner[member], return_inverse=True, return_counts=True
    )
    alone = sharers[group] == 1
    terms = problem.terms(rows)
    has_data = np.bincount(terms.row, minlength=len(rows)) > 1
    has_weights = sums(terms.row, (terms.col != CONSTANT) & (np.abs(terms.value) != 1), len(rows)) > 0
    # ‖x‖² and ½‖x‖² both have no data of their own.
    size = np.abs(single.value[member])
    bare = np.isclose(size, 1) | np.isclose(size, np.sqrt(0.5))
    auxiliary = definitions.auxiliary[col]
    seems_defined = has_data[equality] & np.where(alone, bare | auxiliary, bare & auxiliary & has_weights[equality])
    found, first = np.unique(member[seems_defined], return_index=True)
    return single[found], problem.constraints.names[problem.row_owner[rows[equality[seems_defined][first]]]]


def added_rows(problem: Problem, by_pattern: Array) -> Iterator[str]:
    """`by_pattern` marks the constraints that a pattern selected."""
    names = problem.constraints.names[by_pattern]
    cure = "Their numbers are not data. Use the original model with one sidecar, or select your own rows by name."
    if problem.is_counterpart and FORMATS[problem.format].package != "mps":
        if len(names):
            yield (
                "The model is a robust counterpart already, and its format doesn't tell your rows from those that rcli "
                f"added, so a pattern may select these too. {cure}"
            )
        return
    count = int((names == b"").sum())  # in a counterpart that was never written
    example = ""
    if problem.is_counterpart:
        added = [name for name in names[np.strings.startswith(names, b"_")].tolist() if _ADDED_NAME.fullmatch(name)]
        count += len(added)
        example = f", such as '{added[0].decode()}'" if added else ""
    if count:
        yield (
            f"The model is a robust counterpart already, and patterns select {count:,} of the rows that rcli "
            f"added{example}. {cure}"
        )
