"""Read the sums of terms in the objective and in the rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table, mask
from formats.lp.lexer import LpTokens, Symbol
from formats.lp.sections import Items

NO_TOKEN = -1


@dataclass(eq=False)
class Monomials(Table):
    """value·first·second, where the two are the tokens of variables or NO_TOKEN."""

    owner: Array
    value: Array
    first: Array
    second: Array
    at: Array


def signed_numbers(tokens: LpTokens, items: Items, infinite: bool = False) -> Array:
    return tokens.numbers(items.at, infinite=infinite) * np.where(items.sign < 0, -1, 1) + 0.0


def read_monomials(tokens: LpTokens, items: Items, owner: Array, objective: bool) -> Monomials:
    """`owner` is each item's row."""
    continues = np.append(False, owner[1:] == owner[:-1])[: len(items)]
    joins = np.append(continues & (items.sign == 0), False)  # It belongs to the same term as the item before it.
    symbol = items.symbol
    before = items.near(-1)
    after = items.near(1)

    def require(at: Array, good: Array, message: str) -> None:
        tokens.reject(~good, items.at[at], message)

    def followed_by_two(at: Array, message: str) -> None:
        require(at, (after[at] == Symbol.NUMBER) & joins[at + 1], message)
        require(at, tokens.numbers(items.at[at + 1]) == 2, message)

    power, times, over, opening, closing = (
        np.flatnonzero(symbol == wanted)
        for wanted in (Symbol.POWER, Symbol.TIMES, Symbol.OVER, Symbol.OPEN, Symbol.CLOSE)
    )
    followed_by_two(power, "Only `^ 2` is allowed after a variable.")
    followed_by_two(over, "Only `/ 2` is allowed, after the objective's `]`.")
    require(power, (before[power] == Symbol.NAME) & joins[power], "{} must follow a variable.")
    require(over, (before[over] == Symbol.CLOSE) & objective, "Only the objective's `]` takes `/ 2`. Halve the terms.")
    good = (before[times] <= Symbol.NUMBER) & (after[times] == Symbol.NAME) & joins[times] & joins[times + 1]
    require(times, good, "{} must stand between two variables.")
    product = times[before[times] == Symbol.NAME]
    scaling = times[before[times] == Symbol.NUMBER]
    second = np.full(len(items), NO_TOKEN, items.at.dtype)
    second[power - 1] = items.at[power - 1]
    second[product - 1] = items.at[product + 1]
    require(product, second[product + 1] == NO_TOKEN, "A term may have two variables at most.")
    absorbed = mask(np.concatenate([power, power + 1, times, product + 1, over, over + 1]), len(items))
    require(times, ~absorbed[times - 1], "A term may have two variables at most.")

    factor, inside = _brackets(tokens, items, owner, opening, closing, objective)
    is_number = (symbol == Symbol.NUMBER) & ~absorbed
    value = factor * np.where(items.sign < 0, np.int8(-1), np.int8(1))
    value[is_number] *= tokens.numbers(items.at[is_number])
    touching = np.flatnonzero(is_number & (after == Symbol.NAME) & joins[1:])
    coefficient = np.append(touching, scaling - 1)
    variable = np.append(touching + 1, scaling + 1)
    value[variable] = value[coefficient]
    in_sums = (symbol <= Symbol.NUMBER) | (symbol == Symbol.OPEN) | (symbol == Symbol.CLOSE)
    tokens.reject(~absorbed & ~in_sums, items.at, "{} is out of place. Is a row unfinished?")
    opens_term = ~absorbed & ~mask(variable, len(items)) & (symbol != Symbol.CLOSE)
    tokens.reject(opens_term & joins[:-1] & (before != Symbol.OPEN), items.at, "Expected + or - before {}.")

    term = np.flatnonzero(~absorbed & ~mask(coefficient, len(items)) & (symbol <= Symbol.NUMBER))
    require(term, inside[term] == (second[term] != NO_TOKEN), "Products, and only they, stand in [ ]. Check {}.")
    first = np.where(is_number[term], NO_TOKEN, items.at[term])
    return Monomials(owner[term], value[term], first, second[term], items.at[term])


def _brackets(
    tokens: LpTokens, items: Items, owner: Array, opening: Array, closing: Array, objective: bool
) -> tuple[Array, Array]:
    """What the brackets around each item multiply it by, and whether there are any."""
    brackets = np.sort(np.append(opening, closing))
    out_of_turn = items.symbol[brackets] != np.resize([Symbol.OPEN, Symbol.CLOSE], len(brackets))
    out_of_turn[-1:] |= len(brackets) % 2 == 1
    tokens.reject(out_of_turn, items.at[brackets], "The bracket {} has no partner.")
    tokens.reject(owner[opening] != owner[closing], items.at[opening], "The bracket {} isn't closed in its row.")
    if objective:
        message = "The objective's {} needs `/ 2` after it. Solvers differ on what it means without."
        tokens.reject(items.near(1)[closing] != Symbol.OVER, items.at[closing], message)
    if not len(opening):
        return np.broadcast_to(1.0, len(items)), np.zeros(len(items), bool)
    steps = np.zeros(len(items))
    steps[opening] = np.where(items.sign[opening] < 0, -1, 1) * (0.5 if objective else 1)
    steps[closing] = -steps[opening]
    factor = np.cumsum(steps)
    return np.where(factor == 0, 1, factor), factor != 0
