"""Cut LP text into names, numbers and operators, which need no blanks between them."""

from __future__ import annotations

import re
from enum import IntEnum

import numpy as np

from formats.arrays import Flags, Indices, mask, runs
from formats.tokens import CHUNK, LAST_BLANK, Bytes, Splitter, Tokens


class Symbol(IntEnum):
    """The kinds of token. Their order is used: operands come first, and the relations are consecutive."""

    NAME = 0
    NUMBER = 1
    PLUS = 2
    MINUS = 3
    LE = 4
    GE = 5
    EQ = 6
    COLON = 7
    OPEN = 8  # [
    CLOSE = 9  # ]
    POWER = 10  # ^
    TIMES = 11
    OVER = 12  # /
    ARROW = 13  # ->
    LABEL = 14  # a name before a colon
    NOTHING = 15  # the second half of an operator, or a place past the end


def is_operand(symbol: Indices) -> Flags:
    """Which symbols are names or numbers."""
    return symbol <= Symbol.NUMBER


def is_relation(symbol: Indices) -> Flags:
    return (symbol >= Symbol.LE) & (symbol <= Symbol.EQ)


def _byte_set(characters: bytes) -> Flags:
    """A table that tells for each byte whether it is one of these."""
    table = np.zeros(256, bool)
    table[list(characters)] = True
    return table


_OPERATORS = b"+-<>=:[]^*/"  # in the order of Symbol
_SYMBOLS = np.full(256, Symbol.NAME, np.int8)  # by a token's first byte
_SYMBOLS[list(_OPERATORS)] = np.arange(Symbol.PLUS, Symbol.ARROW)
_DIGITS = _byte_set(b"0123456789.")
_SYMBOLS[_DIGITS] = Symbol.NUMBER
_OPERATOR_OR_PARENTHESIS = _byte_set(_OPERATORS + b"()").tobytes()
_PRECEDES_WORD = _byte_set(bytes(range(LAST_BLANK + 1)) + b"+-<>=:[^*/")
_NUMBER = re.compile(rb"(\d+\.?\d*|\.\d+)([eEdD][+-]?\d+)?")
COMMENT = re.compile(rb"\\[^\n]*")
_IN_NUMBERS = b"0123456789.eE+-\0"


class LpTokens(Tokens):
    """`symbol` tells each token's kind."""

    def __init__(self, data: bytes, path: str, split: Splitter | None = None) -> None:
        without_comments = COMMENT.sub(b"", data) if b"\\" in data else data
        super().__init__(without_comments, path, split or split_tokens)
        self._part_numbers_from_names()
        self.symbol = np.frombuffer(bytearray(self.initial.data).translate(_SYMBOLS.tobytes()), np.int8)
        self._join_operators()
        self._mark_infinities()

    def _part_numbers_from_names(self) -> None:
        """Make two tokens of `2x`, which is 2 times x unless it is a row's label."""
        at = self._numbers_with_letters()
        matches = (_NUMBER.match(self.word(token)) for token in at.tolist())
        number_length = np.array([match.end() if match else 0 for match in matches], np.int16)
        has_both = (number_length > 0) & (number_length < self.length[at])
        at = at[has_both]
        number_length = number_length[has_both]
        if len(at):
            name_length = self.length[at] - number_length
            self.length[at] = number_length
            self.start = np.insert(self.start, at + 1, self.start[at] + number_length)
            self.length = np.insert(self.length, at + 1, name_length)
            self.leading = np.insert(self.leading, at + 1, False)
            self.initial = self.bytes[self.start]

    def _numbers_with_letters(self) -> Indices:
        """The tokens, other than labels, that start like a number but hold a character that no number does."""
        numeric = np.flatnonzero(self.starts_with(b"0123456789.") & np.append(self.initial[1:] != ord(":"), True))
        found = [np.zeros(0, int)]
        for first in range(0, len(numeric), CHUNK):
            part = numeric[first : first + CHUNK]
            words = self.words(part)
            if words.tobytes().translate(None, _IN_NUMBERS):  # a quick test of the whole chunk
                foreign = ~_byte_set(_IN_NUMBERS)[words.view(np.uint8).reshape(len(part), -1)]
                found.append(part[foreign.any(axis=1)])
        return np.concatenate(found)

    def _mark_infinities(self) -> None:
        has_length = (self.length == len("inf")) | (self.length == len("infinity"))
        at = np.flatnonzero(self.starts_with(b"iI") & has_length)
        self.symbol[at[np.isin(self.keywords(at), [b"INF", b"INFINITY"])]] = Symbol.NUMBER

    def _join_operators(self) -> None:
        """`<=`, `=<`, `>=`, `=>`, `==` and `->` are one token each."""
        symbol = self.symbol
        second = np.flatnonzero(is_relation(symbol[1:])) + 1
        second = second[self.start[second] == self.start[second - 1] + 1]
        left = symbol[second - 1]
        right = symbol[second]
        arrow = (left == Symbol.MINUS) & (right == Symbol.GE)
        relation = is_relation(left) & ((left == Symbol.EQ) | (right == Symbol.EQ))
        symbol[second[relation] - 1] = np.where(left == Symbol.EQ, right, left)[relation]
        symbol[second[arrow] - 1] = Symbol.ARROW
        self.length[second[relation | arrow] - 1] = 2
        symbol[second[relation | arrow]] = Symbol.NOTHING


def split_tokens(text: Bytes) -> tuple[Indices, Indices]:
    """Where each token in the bytes of some whole lines starts, and where it ends."""
    is_operator = mask(_operators(text), len(text))
    in_word = (text > LAST_BLANK) & ~is_operator
    continues = in_word[1:] & in_word[:-1]
    begins = text > LAST_BLANK
    begins[1:] ^= continues
    ends = text > LAST_BLANK
    ends[:-1] ^= continues
    return np.flatnonzero(begins), np.flatnonzero(ends) + 1


def _operators(text: Bytes) -> Indices:
    """The positions of operators: not an exponent's sign, a `/` in a name, or anything in the brackets of `x[-1]`.

    Looking back from position 0 is safe, here and below: it finds the last byte, which is a line's end.
    """
    at = np.flatnonzero(np.frombuffer(text.tobytes().translate(_OPERATOR_OR_PARENTHESIS), bool))
    at = _outside_subscripts(text, at)
    character = text[at]
    after_bracket = np.append(False, character[:-1] == ord("]"))
    slash_in_name = (character == ord("/")) & ~after_bracket & (text[at - 1] > LAST_BLANK)
    at = at[(character != ord(")")) & ~slash_in_name]
    return np.delete(at, _exponent_signs(text, at))


def _outside_subscripts(text: Bytes, at: Indices) -> Indices:
    """These positions, less those in the brackets of a name such as `x[-1]` or `y(a+b)`. A blank ends any name."""
    character = text[at]
    opens = (character == ord("(")) | ((character == ord("[")) & ~_PRECEDES_WORD[text[at - 1]])
    if not opens.any():
        return at
    closes = (character == ord(")")) | (character == ord("]"))
    step = opens.astype(int) - closes
    depth = np.cumsum(step) - step  # just before each position
    first, count = runs(np.searchsorted(np.flatnonzero(text <= LAST_BLANK), at))  # the positions between two blanks
    depth_at_blank = np.repeat(depth[first], count)
    stays_open = np.repeat((depth + step)[first + count - 1], count) > depth_at_blank
    ends_label = stays_open & (character == ord(":"))  # as in `need(a:`
    return at[((depth <= depth_at_blank) & ~opens) | ends_label]


def _exponent_signs(text: Bytes, at: Indices) -> Indices:
    """Which of these positions, by their places in `at`, hold the sign in `1e-5`. That in `x1e-5` is an operator."""
    sign = np.flatnonzero(_byte_set(b"+-")[text[at]] & _byte_set(b"eEdD")[text[at - 1]] & _DIGITS[text[at - 2]])
    sign = sign[_DIGITS[text[at[sign] + 1]]]
    before_mantissa = at[sign] - 2
    while (in_mantissa := _DIGITS[text[before_mantissa]]).any():
        before_mantissa[in_mantissa] -= 1
    return sign[_PRECEDES_WORD[text[before_mantissa]]]
