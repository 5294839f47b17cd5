"""Find words such as `NY-LA` and `2nd`. Most solvers cut them into terms, but Gurobi and SCIP write them as names."""

from __future__ import annotations

from copy import copy

import numpy as np

from formats.arrays import Flags, Indices, mask, owners, ranges
from formats.lp.lexer import LpTokens, Symbol, is_operand
from formats.names import NameIndex
from formats.text import LONGEST_TOKEN
from formats.tokens import LAST_BLANK
from formats.words import gather

_KEYWORDS = [b"SEMI-CONTINUOUS", b"MULTI-OBJECTIVES"]


class JoinedWords:
    """The words that have two readings. Each is the tokens from `first` to `last`, with no blank between them."""

    def __init__(self, tokens: LpTokens) -> None:
        self._tokens = tokens
        first, last = _joined(tokens)
        length = (tokens.start[last] - tokens.start[first]).astype(np.int64) + tokens.length[last]
        keep = ~_is_keyword(tokens, first, length)
        self.first = first[keep]
        self.last = last[keep]
        self._length = np.minimum(length[keep], LONGEST_TOKEN + 1)

    def __len__(self) -> int:
        return len(self.first)

    def as_names(self) -> tuple[LpTokens, Indices]:
        """The file's tokens with each of these words as one name, and where those names are among them."""
        cut = self._tokens
        keep = ~mask(ranges(self.first + 1, self.last - self.first), len(cut.start))
        whole = copy(cut)
        whole.warnings = []
        whole.start = cut.start[keep]
        whole.length = cut.length[keep]
        whole.initial = cut.initial[keep]
        whole.leading = cut.leading[keep]
        whole.symbol = cut.symbol[keep]
        at = np.searchsorted(whole.start, cut.start[self.first])
        whole.length[at] = self._length
        whole.symbol[at] = Symbol.NAME
        return whole, at

    def hold_known_variables(self) -> Flags:
        """Which words are no labels, and hold only names that also stand alone, as `x-y` does beside `x` and `y`."""
        tokens = self._tokens
        count = self.last - self.first + 1
        inside = ranges(self.first, count)
        is_label = np.append(tokens.symbol[1:] == Symbol.COLON, False)
        is_name = tokens.symbol == Symbol.NAME
        alone = np.flatnonzero(is_name & ~is_label & ~mask(inside, len(is_name)))
        word = owners(count)[is_name[inside]]
        is_known = _among(tokens, inside[is_name[inside]], alone)
        return mask(word, len(self)) & ~mask(word[~is_known], len(self)) & ~is_label[self.last]

    def hold_coefficients(self) -> bool:
        """Whether the file writes `2x` for 2 times x, as it does if x also stands with no number right before it."""
        tokens = self._tokens
        name = np.flatnonzero(tokens.symbol == Symbol.NAME)
        name = name[name > 0]
        scaled = (tokens.symbol[name - 1] == Symbol.NUMBER) & _touch(tokens, name - 1)
        return bool(_among(tokens, name[scaled], name[~scaled]).any())


def _is_keyword(tokens: LpTokens, first: Indices, length: Indices) -> Flags:
    found = length <= max(map(len, _KEYWORDS))
    words = gather(tokens.data, tokens.start[first[found]], length[found])
    found[found] = np.isin(np.frombuffer(words.tobytes().upper(), words.dtype), _KEYWORDS)
    return found


def _among(tokens: LpTokens, at: Indices, others: Indices) -> Flags:
    """Which of these tokens are spelled like one of the others."""
    return NameIndex(tokens.words(others)).find(tokens.words(at)) >= 0


def _touch(tokens: LpTokens, at: Indices) -> Flags:
    """Which of these tokens have no blank between them and the next."""
    return tokens.start[at + 1] - tokens.start[at] <= tokens.length[at]


def _joined(tokens: LpTokens) -> tuple[Indices, Indices]:
    """The first and last token of each word that is more than `<=`, `-3` or `]/2`. A colon or `^2` ends a word."""
    symbol = tokens.symbol
    link = np.flatnonzero(np.diff(tokens.start) <= tokens.length[:-1])  # It stands for a token and the next.
    link = link[(symbol[link] != Symbol.COLON) & (symbol[link + 1] != Symbol.COLON)]
    link = link[~_is_square(tokens, link + 1)]
    has_two_readings = is_operand(symbol[link]) | (symbol[link + 1] == Symbol.NAME)
    if not has_two_readings.any():
        return link[:0], link[:0]
    starts_word = np.diff(link, prepend=-2) > 1
    ends_word = np.append(starts_word[1:], True)
    chosen = np.logical_or.reduceat(has_two_readings, np.flatnonzero(starts_word))
    return link[starts_word][chosen], link[ends_word][chosen] + 1


def _is_square(tokens: LpTokens, at: Indices) -> Flags:
    """Which of these tokens are the `^` of a `^2` that ends its word."""
    found = tokens.symbol[at] == Symbol.POWER
    start = tokens.start[at[found]]
    found[found] = (tokens.bytes[start + 1] == ord("2")) & (tokens.bytes[start + 2] <= LAST_BLANK)
    return found
