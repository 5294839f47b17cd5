"""Cut LP text into names, numbers and operators, which need no blanks between them."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np

from formats.arrays import Array, runs
from formats.text import LONGEST_TOKEN, padded
from formats.tokens import CHUNK, Tokens, begin_lines


class Symbol(IntEnum):
    NAME, NUMBER, PLUS, MINUS, LE, GE, EQ, COLON, OPEN, CLOSE, POWER, TIMES, OVER, ARROW, LABEL, NOTHING = range(16)


def _table(characters: bytes) -> Array:
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table


_OPERATORS = b"+-<>=:[]^*/"  # in the order of Symbol
_SYMBOLS = np.full(256, Symbol.NAME, np.int8)
_SYMBOLS[list(_OPERATORS)] = np.arange(Symbol.PLUS, Symbol.ARROW)
_DIGITS = _table(b"0123456789.")
_SYMBOLS[_DIGITS] = Symbol.NUMBER
_MARKED = _table(_OPERATORS + b"()").tobytes()
_SEPARATES = _table(bytes(range(33)) + b"+-<>=:[^*/")
_NUMBER = re.compile(rb"(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
_IN_NUMBERS = b"0123456789.eE+-\0"


class LpTokens(Tokens):
    """`symbol` tells each token's kind."""

    def __init__(self, data: bytes, path: str) -> None:
        self.path = path
        self.warnings = []
        self.data = padded(re.sub(rb"\\[^\n]*", b"", data) if b"\\" in data else data)
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.start, self.length, self.initial, self._leading = self._scan(_cut)
        self._part_numbers_from_names()
        self.symbol = np.frombuffer(bytearray(self.initial.data).translate(_SYMBOLS.tobytes()), np.int8)
        self._join_operators()
        maybe = np.flatnonzero(self.starts_with(b"iI") & ((self.length == 3) | (self.length == 8)))
        self.symbol[maybe[np.isin(self.keywords(maybe), [b"INF", b"INFINITY"])]] = Symbol.NUMBER

    @property
    def leading(self) -> Array:
        """Which tokens are first on their lines."""
        return self._leading

    def _part_numbers_from_names(self) -> None:
        """`2x` is 2 times x, unless it is a row's label."""
        numeric = np.flatnonzero(self.starts_with(b"0123456789.") & np.append(self.initial[1:] != ord(":"), True))
        glued = [np.zeros(0, int)]
        for at in range(0, len(numeric), CHUNK):
            part = numeric[at : at + CHUNK]
            words = self.words(part)
            if words.tobytes().translate(None, _IN_NUMBERS):
                foreign = ~_table(_IN_NUMBERS)[words.view(np.uint8).reshape(len(part), -1)]
                glued.append(part[foreign.any(axis=1)])
        index = np.concatenate(glued)
        found = (_NUMBER.match(self.word(at)) for at in index.tolist())
        digits = np.array([match.end() if match else 0 for match in found], np.int16)
        cut = (digits > 0) & (digits < self.length[index])
        index = index[cut]
        digits = digits[cut]
        if len(index):
            rest = self.length[index] - digits
            self.length[index] = digits
            self.start = np.insert(self.start, index + 1, self.start[index] + digits)
            self.length = np.insert(self.length, index + 1, rest)
            self._leading = np.insert(self._leading, index + 1, False)
            self.initial = self.bytes[self.start]

    def _join_operators(self) -> None:
        """`<=`, `=<`, `>=`, `=>`, `==` and `->` are one token each."""
        symbol = self.symbol
        second = np.flatnonzero((symbol[1:] >= Symbol.LE) & (symbol[1:] <= Symbol.EQ)) + 1
        second = second[self.start[second] == self.start[second - 1] + 1]
        left = symbol[second - 1]
        right = symbol[second]
        arrow = (left == Symbol.MINUS) & (right == Symbol.GE)
        relation = (left >= Symbol.LE) & (left <= Symbol.EQ) & (np.maximum(left, right) == Symbol.EQ)
        symbol[second[relation] - 1] = np.minimum(left, right)[relation]
        symbol[second[arrow] - 1] = Symbol.ARROW
        self.length[second[relation | arrow] - 1] = 2
        symbol[second[relation | arrow]] = Symbol.NOTHING


def _cut(text: Array) -> tuple[Array, Array, Array]:
    """The start and length of each token in some whole lines, and whether it begins its line."""
    is_operator = np.zeros(len(text), bool)
    is_operator[_operators(text)] = True
    in_word = (text > 32) & ~is_operator
    begins = text > 32
    ends = text > 32
    continues = in_word[1:] & in_word[:-1]
    begins[1:] ^= continues
    ends[:-1] ^= continues
    start = np.flatnonzero(begins)
    end = np.flatnonzero(ends) + 1
    return start, np.minimum(end - start, LONGEST_TOKEN + 1).astype(np.int16), begin_lines(text, start, end)


def _operators(text: Array) -> Array:
    """The positions of operators: not an exponent's sign, a `/` in a name, or anything in the brackets of `x[-1]`."""
    at = np.flatnonzero(np.frombuffer(text.tobytes().translate(_MARKED), bool))
    character = text[at]  # Before position 0 comes the last, which is a line's end.
    opens = (character == ord("(")) | ((character == ord("[")) & ~_SEPARATES[text[at - 1]])
    if opens.any():
        step = opens.astype(int) - ((character == ord(")")) | (character == ord("]")))
        before = np.cumsum(step) - step
        first, count = runs(np.searchsorted(np.flatnonzero(text <= 32), at))
        outside = (before <= np.repeat(before[first], count)) & ~opens
        at = at[outside]
        character = character[outside]
    after_bracket = np.append(False, character[:-1] == ord("]"))
    at = at[(character != ord(")")) & ((character != ord("/")) | after_bracket | (text[at - 1] <= 32))]

    exponent = np.flatnonzero(_table(b"+-")[text[at]] & _table(b"eEdD")[text[at - 1]] & _DIGITS[text[at - 2]])
    exponent = exponent[_DIGITS[text[at[exponent] + 1]]]
    before_digits = at[exponent] - 2
    while (inside := _DIGITS[text[before_digits]]).any():
        before_digits -= inside
    return np.delete(at, exponent[_SEPARATES[text[before_digits]]])
