"""Read the constraints: [label:] [b = 1 ->] [low <=] terms <= high."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Floats, Indices, Texts, mask
from formats.cones import Kind
from formats.lp.expressions import NO_TOKEN, Monomials, read_monomials, signed_numbers
from formats.lp.lexer import LpTokens, Symbol, is_relation
from formats.lp.sections import Items
from formats.names import NameIndex, compose, tight, unused
from formats.problem import Constraints
from formats.rewrites.refusals import with_infinities

_DWARFS = 1e7  # Past this ratio, a difference of two limits keeps under nine digits of the smaller.


class Rows(NamedTuple):
    table: Constraints  # without its triggers
    rhs: Floats
    monomials: Monomials
    trigger: Indices  # the token of each row's indicator, or NO_TOKEN


class _Frame(NamedTuple):
    """The positions of the items that stand around the rows' terms."""

    owner: Indices  # the row of every item
    label: Indices
    arrow: Indices  # It ends an indicator's four items, `b = 1 ->`.
    left: Indices  # the relation after a range's `low`
    right: Indices  # the relation before each row's right-hand side


def read_rows(tokens: LpTokens, items: Items) -> Rows:
    owner, label, arrow, left, right = _frame(tokens, items)
    count = len(right)
    indicator = [arrow - 3, arrow - 2, arrow - 1, arrow]
    in_terms = ~mask(np.concatenate([label, *indicator, left - 1, left, right, right + 1]), len(items))
    monomials = read_monomials(tokens, items[in_terms], owner[in_terms], objective=False)
    constant = (monomials.first == NO_TOKEN) & (monomials.value != 0)
    tokens.reject(constant, monomials.at, "The constant {} is on a row's left, where solvers drop or misread it.")

    table, rhs = _sides(tokens, items, right, left, owner[left])
    table.names = _names(tokens, items.at[label], owner[label], count)
    value = signed_numbers(tokens, items[arrow - 1])
    tokens.reject(~np.isin(value, (0, 1)), items.at[arrow - 1], "An indicator's value is 0 or 1, not {}.")
    trigger = np.full(count, NO_TOKEN)
    trigger[owner[arrow]] = items.at[arrow - 3]
    table.trigger_value[owner[arrow]] = value == 1
    return Rows(table, rhs, monomials, trigger)


def _frame(tokens: LpTokens, items: Items) -> _Frame:
    """Cut the items into rows, each of which ends with a relation and a number."""
    symbol = items.symbol
    arrow = _arrows(tokens, items)
    left, right = _relations(tokens, items, arrow)
    count = len(right)
    end = right + 2
    owner = np.cumsum(mask(end, len(items) + 1), dtype=np.int32)[:-1]
    tokens.reject(owner >= count, items.at, "The row of {} has no <=, >= or = with a number after it.")
    following = end[end < len(items)]
    runs_on = ~items.leading[following] & (symbol[following] != Symbol.LABEL)
    tokens.reject(runs_on, items.at[following], "{} follows a right-hand side, which solvers drop or misread.")

    # Step through the start of each row: past its label, then past its indicator.
    position = np.append(0, end[:-1])[:count]
    has_label = symbol[position] == Symbol.LABEL
    label = position[has_label]
    position[has_label] += 1
    tokens.reject(arrow - 3 != position[owner[arrow]], items.at[arrow], "The indicator before {} must open its row.")
    position[owner[arrow]] += 4
    tokens.reject(left - 1 != position[owner[left]], items.at[left], "The row has too many relations at {}.")
    return _Frame(owner, label, arrow, left, right)


def _arrows(tokens: LpTokens, items: Items) -> Indices:
    """The positions of the indicators' arrows."""
    arrow = np.flatnonzero(items.symbol == Symbol.ARROW)
    well_formed = items.near(-3)[arrow] == Symbol.NAME
    well_formed &= items.near(-2)[arrow] == Symbol.EQ
    well_formed &= items.near(-1)[arrow] == Symbol.NUMBER
    tokens.reject(~well_formed, items.at[arrow], "An indicator reads `name: b = 1 -> row`. Check the {}.")
    return arrow


def _relations(tokens: LpTokens, items: Items, arrow: Indices) -> tuple[Indices, Indices]:
    """The positions of the relations that open a range, and of those that end a row."""
    relation = np.flatnonzero(is_relation(items.symbol) & ~mask(arrow - 2, len(items)))
    # In `2 <= x + y <= 5`, the first relation follows a number that opens the row.
    follows_number = items.near(-1)[relation] == Symbol.NUMBER
    number_ends_a_sum = np.isin(items.near(-2)[relation], (Symbol.NAME, Symbol.CLOSE, Symbol.POWER, Symbol.OVER))
    precedes_number = items.near(1)[relation] == Symbol.NUMBER
    line_ends_there = np.append(items.leading, [True, True])[relation + 2]
    opens_range = follows_number & ~number_ends_a_sum & ~(precedes_number & line_ends_there)
    message = "A number must follow {}. Move variables to the left."
    tokens.reject(~opens_range & ~precedes_number, items.at[relation], message)
    return relation[opens_range], relation[~opens_range]


def _sides(
    tokens: LpTokens, items: Items, right: Indices, left: Indices, ranged: Indices
) -> tuple[Constraints, Floats]:
    """The constraints and their right-hand sides. `ranged` is the row of each `left` relation."""
    relation = items.symbol[right]
    rhs = with_infinities(signed_numbers(tokens, items[right + 1], infinite=True))
    lower = np.where(relation == Symbol.LE, -np.inf, rhs)
    upper = np.where(relation == Symbol.GE, np.inf, rhs)
    mixed = (items.symbol[left] != relation[ranged]) | (relation[ranged] == Symbol.EQ)
    tokens.reject(mixed, items.at[left], "A range needs <= twice or >= twice. Check the {}.")
    left_limit = with_infinities(signed_numbers(tokens, items[left - 1], infinite=True))
    is_lower = relation[ranged] == Symbol.LE
    lower[ranged[is_lower]] = left_limit[is_lower]
    upper[ranged[~is_lower]] = left_limit[~is_lower]
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    tokens.reject(empty, items.at[right + 1], "No value meets the limit {} (1e20 and above is infinite).")
    rhs_is_upper = np.isfinite(upper) & (np.isinf(lower) | (relation == Symbol.LE))
    # A range is one limit and a width. Beside a huge right limit, only the left one can keep its digits.
    left_is_lost = np.isfinite(rhs[ranged]) & (left_limit != 0) & (np.abs(rhs[ranged]) > _DWARFS * np.abs(left_limit))
    rhs_is_upper[ranged[left_is_lost]] = ~is_lower[left_is_lost]
    kind = np.select([lower == upper, rhs_is_upper, np.isfinite(lower)], [Kind.EQ, Kind.LE, Kind.GE], Kind.FREE)
    table = Constraints.new(len(kind), kind, width=np.where(lower == upper, np.inf, upper - lower))
    return table, np.select([rhs_is_upper, np.isfinite(lower)], [upper, lower], 0)


def _names(tokens: LpTokens, labels: Indices, labelled: Indices, count: int) -> Texts:
    """Each row's name: its label, or else c1, c2, ... by its place, as in CPLEX."""
    given = tight(tokens.words(labels))
    tokens.reject(mask(NameIndex(given).repeats, len(given)), labels, "The row {} is declared twice. Rename one.")
    nameless = np.flatnonzero(~mask(labelled, count))
    made = compose(b"c", nameless + 1)
    if (NameIndex(given).find(made) >= 0).any():
        made = compose(unused(b"c", given), nameless + 1)
    names = np.zeros(count, np.promote_types(given.dtype, made.dtype))
    names[labelled] = given
    names[nameless] = made
    return names
