"""Read the sums of terms in the objective and in the rows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Flags, Floats, Indices, Table, mask
from formats.lp.lexer import LpTokens, Symbol, is_operand
from formats.lp.sections import Items

NO_TOKEN = -1


@dataclass(eq=False)
class Monomials(Table):
    """value·first·second, where the two are the tokens of variables or NO_TOKEN."""

    owner: Indices
    value: Floats
    first: Indices
    second: Indices
    at: Indices  # the token to name in a message


def signed_numbers(tokens: LpTokens, items: Items, infinite: bool = False) -> Floats:
    """The values of these items, with their signs."""
    return tokens.numbers(items.at, infinite=infinite) * np.where(items.sign < 0, -1, 1) + 0.0  # no −0


def read_monomials(tokens: LpTokens, items: Items, owner: Indices, objective: bool) -> Monomials:
    """The terms of some sums. `owner` is each item's row."""
    return _Sums(tokens, items, owner, objective).monomials()


class _Sums:
    """Parses all the items at once. Each term ends up at one item: its first variable, or its number if it has none."""

    def __init__(self, tokens: LpTokens, items: Items, owner: Indices, objective: bool) -> None:
        self.tokens = tokens
        self.items = items
        self.owner = owner
        self.objective = objective
        self.before = items.near(-1)
        self.after = items.near(1)
        same_row = np.append(False, owner[1:] == owner[:-1])[: len(items)]
        # Whether an item is in the same term as the one before it. There is one more, for the place past the end.
        self.continues = np.append(same_row & (items.sign == 0), False)

    def _where(self, symbol: Symbol) -> Indices:
        return np.flatnonzero(self.items.symbol == symbol)

    def _require(self, position: Indices, good: Flags, message: str) -> None:
        self.tokens.reject(~good, self.items.at[position], message)

    def monomials(self) -> Monomials:
        tokens = self.tokens
        items = self.items
        symbol = items.symbol
        second, consumed, times = self._products()
        factor, in_brackets = self._brackets()

        is_number = (symbol == Symbol.NUMBER) & ~consumed
        value = factor * np.where(items.sign < 0, np.int8(-1), np.int8(1))
        value[is_number] *= tokens.numbers(items.at[is_number])
        # A coefficient hands its value to its variable, in `2 x` and in `2 * x`.
        juxtaposed = np.flatnonzero(is_number & (self.after == Symbol.NAME) & self.continues[1:])
        scaling = times[self.before[times] == Symbol.NUMBER]
        coefficient = np.append(juxtaposed, scaling - 1)
        variable = np.append(juxtaposed + 1, scaling + 1)
        value[variable] = value[coefficient]

        belongs = consumed | is_operand(symbol) | (symbol == Symbol.OPEN) | (symbol == Symbol.CLOSE)
        tokens.reject(~belongs, items.at, "{} is out of place. Is a row unfinished?")
        opens_term = ~consumed & ~mask(variable, len(items)) & (symbol != Symbol.CLOSE)
        lacks_sign = opens_term & self.continues[:-1] & (self.before != Symbol.OPEN)
        tokens.reject(lacks_sign, items.at, "Expected + or - before {}.")

        term = np.flatnonzero(~consumed & ~mask(coefficient, len(items)) & is_operand(symbol))
        is_product = second[term] != NO_TOKEN
        self._require(term, in_brackets[term] == is_product, "Products, and only they, stand in [ ]. Check {}.")
        first = np.where(is_number[term], NO_TOKEN, items.at[term])
        return Monomials(self.owner[term], value[term], first, second[term], items.at[term])

    def _products(self) -> tuple[Indices, Flags, Indices]:
        """Read `x ^ 2`, `x * y` and `/ 2`.

        Returns the token of each item's second variable, the items that this consumes, and the positions of `*`.
        """
        items = self.items
        power = self._where(Symbol.POWER)
        over = self._where(Symbol.OVER)
        times = self._where(Symbol.TIMES)
        self._check_operators(power, over, times)
        product = times[self.before[times] == Symbol.NAME]
        second = np.full(len(items), NO_TOKEN, items.at.dtype)
        second[power - 1] = items.at[power - 1]
        second[product - 1] = items.at[product + 1]
        consumed = mask(np.concatenate([power, power + 1, times, product + 1, over, over + 1]), len(items))
        message = "A term may have two variables at most."
        self._require(product, second[product + 1] == NO_TOKEN, message)
        self._require(times, ~consumed[times - 1], message)
        return second, consumed, times

    def _check_operators(self, power: Indices, over: Indices, times: Indices) -> None:
        before = self.before
        continues = self.continues
        self._require_two_after(power, "Only `^ 2` is allowed after a variable.")
        self._require_two_after(over, "Only `/ 2` is allowed, after the objective's `]`.")
        self._require(power, (before[power] == Symbol.NAME) & continues[power], "{} must follow a variable.")
        message = "Only the objective's `]` takes `/ 2`. Halve the terms."
        self._require(over, (before[over] == Symbol.CLOSE) & self.objective, message)
        has_factors = is_operand(before[times]) & (self.after[times] == Symbol.NAME)
        in_one_term = continues[times] & continues[times + 1]
        self._require(times, has_factors & in_one_term, "{} must stand between two variables.")

    def _require_two_after(self, position: Indices, message: str) -> None:
        self._require(position, (self.after[position] == Symbol.NUMBER) & self.continues[position + 1], message)
        self._require(position, self.tokens.numbers(self.items.at[position + 1]) == 2, message)

    def _brackets(self) -> tuple[Floats, Flags]:
        """What the brackets around each item multiply it by, and whether there are any."""
        items = self.items
        opening = self._where(Symbol.OPEN)
        closing = self._where(Symbol.CLOSE)
        brackets = np.sort(np.append(opening, closing))
        alternates = items.symbol[brackets] == np.resize([Symbol.OPEN, Symbol.CLOSE], len(brackets))
        if len(brackets) % 2:
            alternates[-1] = False
        self._require(brackets, alternates, "The bracket {} has no partner.")
        self._require(opening, self.owner[opening] == self.owner[closing], "The bracket {} isn't closed in its row.")
        if self.objective:
            message = "The objective's {} needs `/ 2` after it. Solvers differ on what it means without."
            self._require(closing, self.after[closing] == Symbol.OVER, message)
        if not len(opening):
            return np.broadcast_to(1.0, len(items)), np.zeros(len(items), bool)
        # A running sum that steps up to the factor at `[`, and back to 0 at `]`.
        steps = np.zeros(len(items))
        steps[opening] = np.where(items.sign[opening] < 0, -1, 1) * (0.5 if self.objective else 1)
        steps[closing] = -steps[opening]
        factor = np.cumsum(steps)
        return np.where(factor == 0, 1, factor), factor != 0
