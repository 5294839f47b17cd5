"""Read the constraints: [label:] [b = 1 ->] [low <=] terms <= high."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from formats.arrays import Array, mask
from formats.cones import Kind
from formats.lp.expressions import NO_TOKEN, Monomials, read_monomials, signed_numbers
from formats.lp.lexer import LpTokens, Symbol
from formats.lp.sections import Items
from formats.names import NameIndex, compose, tight, unused
from formats.problem import Constraints
from formats.rewrites.refusals import INFINITE

RELATIONS = (Symbol.LE, Symbol.GE, Symbol.EQ)


class Rows(NamedTuple):
    table: Constraints  # without its triggers
    rhs: Array
    monomials: Monomials
    trigger: Array  # the token of each row's indicator, or NO_TOKEN


def read_rows(tokens: LpTokens, items: Items) -> Rows:
    symbol = items.symbol
    before = items.near(-1)
    after = items.near(1)
    is_relation = (symbol >= Symbol.LE) & (symbol <= Symbol.EQ)
    ends_line = np.append(items.leading, [True, True])
    arrow = np.flatnonzero(symbol == Symbol.ARROW)
    is_switch = (items.near(-3) == Symbol.NAME) & (items.near(-2) == Symbol.EQ) & (before == Symbol.NUMBER)
    tokens.reject(~is_switch[arrow], items.at[arrow], "An indicator reads `name: b = 1 -> row`. Check the {}.")
    is_relation[arrow - 2] = False
    relation = np.flatnonzero(is_relation)
    # In `2 <= x + y <= 5`, the first relation follows a number that opens the row.
    opens = (before[relation] == Symbol.NUMBER) & ~np.isin(items.near(-2)[relation], (Symbol.NAME, Symbol.CLOSE))
    opens &= ~np.isin(items.near(-2)[relation], (Symbol.POWER, Symbol.OVER))
    opens &= ~((after[relation] == Symbol.NUMBER) & ends_line[relation + 2])
    left = relation[opens]
    right = relation[~opens]
    tokens.reject(
        after[right] != Symbol.NUMBER, items.at[right], "A number must follow {}. Move variables to the left."
    )
    count = len(right)
    owner = np.cumsum(mask(right + 2, len(items) + 1), dtype=np.int32)[:-1]
    tokens.reject(owner >= count, items.at, "The row of {} has no <=, >= or = with a number after it.")
    following = (right + 2)[right + 2 < len(items)]
    crowded = ~items.leading[following] & (symbol[following] != Symbol.LABEL)
    tokens.reject(crowded, items.at[following], "{} follows a right-hand side, which solvers drop or misread.")

    first = np.append(0, right[:-1] + 2)[:count]
    label = first[symbol[first] == Symbol.LABEL]
    body = first + (symbol[first] == Symbol.LABEL)
    tokens.reject(arrow - 3 != body[owner[arrow]], items.at[arrow], "The indicator before {} must open its row.")
    body[owner[arrow]] += 4
    tokens.reject(left - 1 != body[owner[left]], items.at[left], "The row has too many relations at {}.")
    frame = [label, right, right + 1, left, left - 1, *(arrow - back for back in range(4))]
    inner = ~mask(np.concatenate(frame), len(items))
    monomials = read_monomials(tokens, items[inner], owner[inner], objective=False)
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


def as_limits(values: Array) -> Array:
    return np.where(np.abs(values) >= INFINITE, np.copysign(np.inf, values), values)


def _sides(tokens: LpTokens, items: Items, right: Array, left: Array, ranged: Array) -> tuple[Constraints, Array]:
    relation = items.symbol[right]
    rhs = as_limits(signed_numbers(tokens, items[right + 1], infinite=True))
    lower = np.where(relation == Symbol.LE, -np.inf, rhs)
    upper = np.where(relation == Symbol.GE, np.inf, rhs)
    mixed = (items.symbol[left] != relation[ranged]) | (relation[ranged] == Symbol.EQ)
    tokens.reject(mixed, items.at[left], "A range needs <= twice or >= twice. Check the {}.")
    far = as_limits(signed_numbers(tokens, items[left - 1], infinite=True))
    downward = relation[ranged] == Symbol.LE
    lower[ranged[downward]] = far[downward]
    upper[ranged[~downward]] = far[~downward]
    empty = (lower > upper) | (lower == np.inf) | (upper == -np.inf)
    tokens.reject(empty, items.at[right + 1], "No value meets the limit {} (1e20 and above is infinite).")
    from_above = np.isfinite(upper) & (np.isinf(lower) | (relation == Symbol.LE))
    kind = np.select([lower == upper, from_above, np.isfinite(lower)], [Kind.EQ, Kind.LE, Kind.GE], Kind.FREE)
    table = Constraints.new(len(kind), kind, width=np.where(lower == upper, np.inf, upper - lower))
    return table, np.select([from_above, np.isfinite(lower)], [upper, lower], 0)


def _names(tokens: LpTokens, labels: Array, labelled: Array, count: int) -> Array:
    """A row without a label is c1, c2, ... by its place, as in CPLEX."""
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
