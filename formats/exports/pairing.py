"""Pair the rows and variables of two exports, or say why they aren't of one model."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Indices, Texts, mask, positions
from formats.cones import Kind
from formats.errors import InputError
from formats.exports.fillers import fillers_of
from formats.names import NameIndex
from formats.problem import Problem

_NAMES_SHOWN = 3
# A number for each byte that is a letter. Their sum stands for a name without its digits and punctuation.
_LETTER_CODES = np.array([code**3 % 65_521 * bytes([code]).isalpha() for code in range(256)], np.uint16)


class Unmatched(InputError):
    """The two exports name their rows or variables differently."""


class Lacking(Unmatched):
    """One of them has all the rows or variables of the other, and more."""


class Pairing(NamedTuple):
    """What is the same thing in the two. Free rows, fillers, and idle variables that only one has, are left out."""

    variables: Indices  # in the base
    other_variables: Indices
    constraints: Indices
    other_constraints: Indices


def pair_by_name(base: Problem, other: Problem) -> Pairing:
    own = _binding(base)
    theirs = _binding(other)
    rows = _by_name(base.constraints.names[own], other.constraints.names[theirs])
    named = _by_name(base.variables.names, other.variables.names)
    is_real = ~_is_filler(base)[named.own] & ~_is_filler(other)[named.theirs]
    columns = _Pairs(named.own[is_real], named.theirs[is_real])
    _refuse_strangers(
        base, other, "constraint", *rows.strangers(base.constraints.names[own], other.constraints.names[theirs])
    )
    unpaired, other_unpaired = columns.left_over(base.n, other.n)
    only_own = base.variables.names[unpaired & ~_is_idle(base)]
    only_theirs = other.variables.names[other_unpaired & ~_is_idle(other)]
    _refuse_strangers(base, other, "variable", only_own, only_theirs)
    return _checked(base, other, Pairing(*columns, own[rows.own], theirs[rows.theirs]))


def pair_by_position(base: Problem, other: Problem) -> Pairing:
    own = _binding(base)
    theirs = _binding(other)
    columns = np.flatnonzero(~_is_filler(base))
    other_columns = np.flatnonzero(~_is_filler(other))
    for what, names, other_names in (
        ("constraints", base.constraints.names[own], other.constraints.names[theirs]),
        ("variables", base.variables.names[columns], other.variables.names[other_columns]),
    ):
        if len(names) != len(other_names):
            raise other.refuse(
                f"It has {len(other_names):,} {what}, and {_called(base)} has {len(names):,}. "
                "`match: position` needs as many in both."
            )
        moved = np.flatnonzero(names != other_names)
        if len(moved) and np.array_equal(np.sort(names), np.sort(other_names)):
            raise other.refuse(
                f"Its {what} have the same names as those of {_called(base)}, but '{names[moved[0]].decode()}' stands "
                "in another place. Remove `match: position`, so that the names pair them."
            )
        misplaced = moved[_misplaced(names[moved], other_names[moved])]
        if len(misplaced):
            raise other.refuse(
                f"`match: position` would pair its '{other_names[misplaced[0]].decode()}' with "
                f"'{names[misplaced[0]].decode()}' of {_called(base)}, so its {what} have another order. Export "
                "both in one format, or give them the same names."
            )
    return _checked(base, other, Pairing(columns, other_columns, own, theirs))


def _misplaced(names: Texts, other_names: Texts) -> Indices:
    """Where the names differ, if but for their numbers they are the same ones in another order."""
    own = _letters(names)
    theirs = _letters(other_names)
    differs = np.flatnonzero(own != theirs)
    return differs if np.array_equal(np.sort(own[differs]), np.sort(theirs[differs])) else differs[:0]


def _letters(names: Texts) -> Indices:
    codes = _LETTER_CODES[names.view(np.uint8).reshape(len(names), names.itemsize)]
    return codes.sum(axis=1, dtype=np.int64)


class _Pairs(NamedTuple):
    own: Indices
    theirs: Indices

    def left_over(self, count: int, other_count: int) -> tuple[Flags, Flags]:
        return ~mask(self.own, count), ~mask(self.theirs, other_count)

    def strangers(self, names: Texts, other_names: Texts) -> tuple[Texts, Texts]:
        only_own, only_theirs = self.left_over(len(names), len(other_names))
        return names[only_own], other_names[only_theirs]


def _by_name(names: Texts, other_names: Texts) -> _Pairs:
    if np.array_equal(names, other_names):
        return _Pairs(np.arange(len(names)), np.arange(len(names)))
    found = NameIndex(other_names).find(names)
    return _Pairs(np.flatnonzero(found >= 0), found[found >= 0])


def _binding(problem: Problem) -> Indices:
    """A free row constrains nothing, and some formats can't hold one."""
    is_filler = mask(fillers_of(problem).constraints, len(problem.constraints))
    return np.flatnonzero((problem.constraints.kind != Kind.FREE) & ~is_filler)


def _is_filler(problem: Problem) -> Flags:
    return mask(fillers_of(problem).variables, problem.n)


def _is_idle(problem: Problem) -> Flags:
    """Fillers, and the variables that are fixed at zero."""
    return _is_filler(problem) | ((problem.variables.lower == 0) & (problem.variables.upper == 0))


def _called(problem: Problem) -> str:
    return problem.path or "the model"


def _some(names: Texts) -> str:
    listed = ", ".join(f"'{name.decode()}'" for name in names[:_NAMES_SHOWN])
    return listed + (f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else "")


def _refuse_strangers(base: Problem, other: Problem, what: str, only_own: Texts, only_theirs: Texts) -> None:
    findings = []
    if len(only_theirs):
        findings.append(f"Only it has the {what}{'s' * (len(only_theirs) > 1)} {_some(only_theirs)}.")
    if len(only_own):
        findings.append(f"Only {_called(base)} has the {what}{'s' * (len(only_own) > 1)} {_some(only_own)}.")
    if findings:
        refusal = Lacking if len(findings) == 1 else Unmatched
        raise refusal(f"It can't be matched to {_called(base)}. {' '.join(findings)}", other.path)


def _checked(base: Problem, other: Problem, pairing: Pairing) -> Pairing:
    """Only numbers may differ."""

    def refuse(differs: Flags, names: Texts, what: str) -> None:
        if differs.any():
            raise other.refuse(
                f"{_some(names[differs])} can't be matched to {_called(base)}, as {what} differs. Exports may differ "
                "only in their numbers."
            )

    if base.maximize != other.maximize:
        raise other.refuse(f"One of it and {_called(base)} maximises, and the other minimises. Export both in one way.")
    own = base.variables[pairing.variables]
    theirs = other.variables[pairing.other_variables]
    refuse((own.integer != theirs.integer) | (own.semi != theirs.semi), own.names, "the integrality")
    for side in ("lower", "upper"):
        finite = np.isfinite(getattr(own, side))
        refuse(finite != np.isfinite(getattr(theirs, side)), own.names, f"whether there is a finite {side} bound")

    rows = base.constraints[pairing.constraints]
    other_rows = other.constraints[pairing.other_constraints]
    ranged = np.isfinite(rows.width)
    refuse(ranged != np.isfinite(other_rows.width), rows.names, "whether it is a range")
    refuse((rows.kind != other_rows.kind) & ~ranged, rows.names, "the sense or the cone")
    refuse(rows.size != other_rows.size, rows.names, "the size of the cone")
    powers = np.flatnonzero(rows.weights >= 0)
    other_weights = [base.weights[rows.weights[k]] != other.weights[other_rows.weights[k]] for k in powers]
    refuse(np.array(other_weights, bool), rows.names[powers], "an exponent of the cone")

    in_base = np.append(columns_in_base(pairing, other), -1)
    switched = (rows.trigger != in_base[other_rows.trigger]) | (rows.trigger_value != other_rows.trigger_value)
    refuse(switched, rows.names, "the indicator")
    if _ordered_sets(base, np.arange(base.n)) != _ordered_sets(other, in_base):
        raise other.refuse(
            f"Its ordered sets aren't those of {_called(base)}. Exports may differ only in their numbers."
        )
    return pairing


def columns_in_base(pairing: Pairing, other: Problem) -> Indices:
    """For each variable of the other export, that of the base; −1 if it has none."""
    return np.append(pairing.variables, -1)[positions(pairing.other_variables, other.n)]


def _ordered_sets(problem: Problem, column: Indices) -> set[tuple[int, ...]]:
    return {(each.order, *column[each.columns[np.argsort(each.weights)]].tolist()) for each in problem.sos}
