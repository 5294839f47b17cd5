"""Read the cone lists of VAR and CON."""

from __future__ import annotations

import re

import numpy as np

from formats import limits
from formats.arrays import Indices, groups, offsets, owners
from formats.cbf.items import Item
from formats.cones import Kind
from formats.errors import suggestion
from formats.names import compose
from formats.problem import Constraints
from formats.tokens import Tokens

CONE_NAMES = ["F", "L+", "L-", "L=", "Q", "QR", "", "EXP", "EXP*", "POW", "POW*"]  # in the order of Kind
POWER_TABLES = {Kind.POW: "POWCONES", Kind.POW_DUAL: "POW*CONES"}
_MEANS = {"GMEANABS": Kind.POW, "GMEANABS*": Kind.POW_DUAL}  # power cones with equal weights
_VERSION_4_CONES = re.compile(r"GMEAN\*?|@\d+:POWH\*?|ONENORM|INFNORM|SVECPSD")


class Domains:
    """Reads cone lists, and collects the weights that their power cones refer to."""

    def __init__(self, tokens: Tokens, items: dict[str, Item]) -> None:
        self.tokens = tokens
        self.weights: dict[tuple[float, ...], int] = {}  # the number of each distinct vector
        self._tables = {kind: self._weight_table(items[keyword]) for kind, keyword in POWER_TABLES.items()}

    def _weight_table(self, item: Item) -> list[tuple[float, ...]]:
        """The vectors of POWCONES or POW*CONES, each given as its length and then its weights."""
        numbers = self.tokens.numbers(item.at)
        self.tokens.reject(numbers <= 0, item.at, "A power cone's length and weights must be positive, not {}.")
        table = []
        position = 0
        while position < len(numbers):
            length = numbers[position]
            if length % 1 or position + length >= len(numbers):
                raise self.tokens.error(item.at[position], "The length {} doesn't fit the weights that follow.")
            table.append(tuple(numbers[position + 1 : position + 1 + int(length)].tolist()))
            position += 1 + int(length)
        if len(table) != item.header[0] and item.keyword is not None:
            raise self.tokens.error(item.keyword, f"{{}} declares {item.header[0]} vectors but holds {len(table)}.")
        return table

    def read(self, item: Item, limit: str, linear_name: bytes, cone_name: bytes) -> Constraints:
        """A constraint for each cone and for each single row of a linear cone, named by its first row."""
        tokens = self.tokens
        size = tokens.integers(item.at + 1)
        tokens.reject(size < 1, item.at + 1, "A cone's size must be at least 1, not {}.")
        if item.keyword is not None:
            limits.enforce(limit, item.header[0], f"The number of {limit}", tokens.path, tokens.line_of(item.keyword))
            total = size.sum(dtype=float)
            if total != item.header[0]:
                message = f"{{}} declares {item.header[0]} {limit}, but the sizes of its cones add up to {total:.0f}."
                raise tokens.error(item.keyword, message)
        kind = np.zeros(len(size), int)
        weights = np.full(len(size), -1)
        words = tokens.keywords(item.at)
        for group in groups(words, size):
            kind[group], weights[group] = self._cone(int(item.at[group[0]]), int(size[group[0]]))
        linear = kind <= Kind.EQ
        line = owners(np.where(linear, size, 1))  # of each constraint
        size = np.where(linear, 1, size)[line]
        names = compose(np.where(linear[line], linear_name, cone_name), offsets(size)[:-1])
        return Constraints.new(len(line), kind[line], size=size, weights=weights[line], names=names)

    def _cone(self, at: int, size: int) -> tuple[Kind, int]:
        """The kind of the cone that this token names, and the number of its weights, or -1."""
        kind, weights = self._parse_name(at, size)
        if kind in (Kind.EXP, Kind.EXP_DUAL) and size != 3:
            raise self.tokens.error(at, f"{{}} has 3 members, not {size}.")
        least = 2 if kind == Kind.QR else len(weights) + 1
        if size < least:
            raise self.tokens.error(at, f"{{}} needs at least {least} members, not {size}.")
        if not weights:
            return kind, -1
        return kind, self.weights.setdefault(weights, len(self.weights))

    def _parse_name(self, at: int, size: int) -> tuple[Kind, tuple[float, ...]]:
        word = self.tokens.word(at).upper().decode(errors="replace")
        if power := re.fullmatch(r"@([0-9]+):(POW\*?)", word):
            number = int(power[1])
            kind = Kind(CONE_NAMES.index(power[2]))
            if number >= len(self._tables[kind]):
                raise self.tokens.error(at, f"{{}} refers to weights that {POWER_TABLES[kind]} doesn't hold.")
            return kind, self._tables[kind][number]
        if word in _MEANS:
            return _MEANS[word], (1.0,) * max(size - 1, 1)
        if word in CONE_NAMES[: Kind.POW]:
            return Kind(CONE_NAMES.index(word)), ()
        if _VERSION_4_CONES.fullmatch(word):
            message = "rcli doesn't read the version 4 cone {}, which MOSEK refuses too. Use version 3 cones or PSDCON."
            raise self.tokens.error(at, message)
        raise self.tokens.error(at, f"Unknown cone {{}}.{suggestion(word, CONE_NAMES)}")


def matrix_orders(tokens: Tokens, item: Item, limit: str) -> Indices:
    """The orders that PSDVAR or PSDCON declares. `limit` names the ceiling on their entries."""
    order = tokens.integers(item.at)
    tokens.reject(order < 1, item.at, "A matrix's order must be at least 1, not {}.")
    if item.keyword is not None:
        entries = (order * (order + 1.0) / 2).sum()
        limits.enforce(limit, entries, "The number of matrix entries", tokens.path, tokens.line_of(item.keyword))
    return order
