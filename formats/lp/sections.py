"""Find the sections of an LP file, and turn each into items: tokens with their signs and colons folded in."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from formats.arrays import Flags, Indices, Table
from formats.errors import InputError
from formats.lp.lexer import LpTokens, Symbol, is_operand, is_relation

_SPELLINGS = {
    "min": ["MINIMIZE", "MINIMISE", "MINIMUM", "MIN"],
    "max": ["MAXIMIZE", "MAXIMISE", "MAXIMUM", "MAX"],
    "rows": ["SUBJECT TO", "SUCH THAT", "ST", "S.T.", "ST."],
    "lazy": ["LAZY CONSTRAINTS", "USER CUTS"],
    "Gurobi's general constraints": ["GENERAL CONSTRAINTS", "GENERAL CONSTRAINT", "GENCONS", "G.C."],
    "piecewise-linear functions": ["PWLOBJ", "PWL"],
    "scenarios": ["SCENARIO"],
    "bounds": ["BOUNDS", "BOUND"],
    "integers": ["GENERALS", "GENERAL", "GEN", "INTEGERS", "INTEGER"],
    "binaries": ["BINARIES", "BINARY", "BIN"],
    "semis": ["SEMI - CONTINUOUS", "SEMIS", "SEMI"],
    "sos": ["SOS"],
    "end": ["END"],
}
_PHRASES = [(phrase.encode().split(), name) for name, phrases in _SPELLINGS.items() for phrase in phrases]
KEYWORDS = sorted({words[0] for words, _ in _PHRASES})
_INITIALS = bytes(sorted({word[0] for word in KEYWORDS}))
_LONGEST_KEYWORD = max(map(len, KEYWORDS))
_UNSUPPORTED = ("Gurobi's general constraints", "piecewise-linear functions", "scenarios")
_LISTS = ("integers", "binaries", "semis")
_OBJECTIVES = "rcli takes one objective, and this file has multiple objectives. Keep one, or blend them."


@dataclass(eq=False)
class Items(Table):
    """The tokens of a section. A sign is folded into the item after it, and a colon into the label before it."""

    at: Indices  # the token
    symbol: Indices
    sign: Indices  # the product of the signs before it; 0 if there are none
    leading: Flags  # it, or its sign, begins a line

    def near(self, step: int) -> Indices:
        """The symbol of the item `step` places on; NOTHING past either end."""
        padding = np.full(abs(step), Symbol.NOTHING, np.int8)
        if step > 0:
            return np.concatenate([self.symbol, padding])[step:]
        return np.concatenate([padding, self.symbol])[: len(self)]

    def without(self, *positions: Indices) -> Items:
        """The items other than those at these positions."""
        dropped = np.concatenate(positions)
        if not len(dropped):
            return self
        keep = np.ones(len(self), bool)
        keep[dropped] = False
        return self[keep]


class _Header(NamedTuple):
    section: str  # a key of _SPELLINGS
    at: int  # its first token
    end: int  # the token after its last


class Sections:
    def __init__(self, tokens: LpTokens) -> None:
        self.tokens = tokens
        self._headers: list[_Header] = []
        candidates, self._keywords_used_as_names = self._find_keywords()
        for at in candidates.tolist():
            self._add_header(at)
        self._check_order()
        lazy = [header.at for header in self._headers if header.section == "lazy"]
        tokens.warn(lazy, "The rows under {} are read and written as ordinary rows.")
        self.maximize = self._headers[0].section == "max"

    def _check_order(self) -> None:
        """Refuse a file unless it starts with its one objective, or with its rows if it has none, and ends with End."""
        tokens = self.tokens
        sections = [header.section for header in self._headers]
        if not sections or sections[0] not in ("min", "max", "rows") or self._headers[0].at != 0:
            raise InputError("An LP file starts with Minimize, Maximize or Subject To.", tokens.path, 1)
        if "end" not in sections:
            last = tokens.line_of(len(tokens.start) - 1)
            raise InputError("End is missing, so the file may be cut short. Copy it again.", tokens.path, last)
        after_end = self._headers[sections.index("end")].end
        if after_end < len(tokens.start):
            raise tokens.error(after_end, "{} follows End. Keep one model in a file, and call no variable `end`.")
        late = [header.at for header in self._headers if header.section in ("min", "max")]
        if sections[0] == "rows" and late:
            raise tokens.error(late[0], "{} follows the rows. Put the objective first.")
        if self._spelled(self._headers[0].end, [b"MULTI", b"-"]) or {"min", "max"} & set(sections[1:]):
            raise tokens.error(0, _OBJECTIVES)

    def _find_keywords(self) -> tuple[Indices, set[bytes]]:
        """The tokens that may start a header, and the keywords that the file also uses as names of variables."""
        tokens = self.tokens
        symbol = np.append(tokens.symbol, Symbol.NOTHING)
        has_initial = tokens.starts_with(_INITIALS + _INITIALS.lower())
        at = np.flatnonzero(has_initial & (tokens.length <= _LONGEST_KEYWORD) & (tokens.length > 1))
        at = at[np.isin(tokens.keywords(at), KEYWORDS)]
        line_goes_on = ~np.append(tokens.leading, True)[at + 1]
        before_relation = line_goes_on & is_relation(symbol[at + 1])
        after_sign = np.isin(symbol[at - 1], (Symbol.PLUS, Symbol.MINUS))
        is_label = symbol[at + 1] == Symbol.COLON
        is_name = (~tokens.leading[at] | after_sign | before_relation) & (at > 0) & ~is_label
        words = tokens.words(at)
        # Once a word is a name somewhere, it is a keyword only in column 1.
        is_indented_name = ~tokens.unindented(at) & np.isin(words, words[is_name]) & (at > 0)
        return at[~is_name & ~is_indented_name & ~is_label], set(words[is_name].tolist())

    def _spelled(self, at: int, words: list[bytes]) -> bool:
        """Whether the tokens from `at` on are these words."""
        last = min(at + len(words), len(self.tokens.start))
        return [self.tokens.word(k).upper() for k in range(at, last)] == words

    def _add_header(self, at: int) -> None:
        """Add the header that starts at this token, if one does."""
        for words, section in _PHRASES:
            if not self._spelled(at, words):
                continue
            if section in _UNSUPPORTED:
                raise self.tokens.error(at, f"{{}} starts {section}, which rcli can't carry over. Write them as rows.")
            in_list = bool(self._headers) and self._headers[-1].section in _LISTS
            is_known_name = in_list and section != "end" and self.tokens.word(at) in self._keywords_used_as_names
            if is_known_name or self._starts_a_sum(at, section):
                raise self.tokens.error(at, "{} is a variable's name and a keyword, which solvers read in two ways.")
            end = at + len(words)
            if section == "lazy" and self._is_level(end):
                end += 1
            self._headers.append(_Header(section, at, end))
            return

    def _starts_a_sum(self, at: int, section: str) -> bool:
        """Whether a keyword among the rows may as well be a row's first term, as in `st + x >= 1`."""
        tokens = self.tokens
        among_rows = bool(self._headers) and self._headers[-1].section in ("rows", "lazy")
        if not among_rows or at + 2 >= len(tokens.start) or tokens.leading[at + 1]:
            return False
        is_signed = tokens.symbol[at + 1] in (Symbol.PLUS, Symbol.MINUS)
        is_indented = not tokens.unindented(np.array([at]))[0]
        return is_signed and (section == "rows" or (section == "bounds" and is_indented))

    def _is_level(self, at: int) -> bool:
        """Whether this token is a whole number that ends a header's line, as in Gurobi's `Lazy Constraints 2`."""
        ends_line = self.tokens.leading[at : at + 2].tolist() == [False, True]
        return ends_line and self.tokens.word(at).isdigit()

    def items(self, *sections: str) -> Items:
        """The items of all the sections with these names."""
        tokens = self.tokens
        inside = np.zeros(len(tokens.symbol), bool)
        for header, following in pairwise(self._headers):
            if header.section in sections:
                inside[header.end : following.at] = True
        items = _fold_signs(tokens, np.flatnonzero(inside & (tokens.symbol != Symbol.NOTHING)))
        label = np.flatnonzero(is_operand(items.symbol) & (items.near(1) == Symbol.COLON))
        items.symbol[label] = Symbol.LABEL
        starts_term = is_operand(items.symbol) | (items.symbol == Symbol.OPEN)
        tokens.reject((items.sign != 0) & ~starts_term, items.at, "A term must follow the sign before {}.")
        return items.without(label + 1)


def _fold_signs(tokens: LpTokens, at: Indices) -> Items:
    """An item for each of these tokens that is no sign."""
    symbol = tokens.symbol[at]
    is_sign = (symbol == Symbol.PLUS) | (symbol == Symbol.MINUS)
    tokens.reject(is_sign[-1:], at[-1:], "Nothing follows the sign {}.")
    kept = np.flatnonzero(~is_sign)
    first = np.append(0, kept[:-1] + 1)[: len(kept)]  # of each item's signs, or the item itself
    odd_minuses_before = np.append(False, np.logical_xor.accumulate(symbol == Symbol.MINUS))
    is_negated = odd_minuses_before[kept] != odd_minuses_before[first]
    sign = np.where(is_negated, np.int8(-1), np.int8(1))
    sign[first == kept] = 0
    return Items(at[kept], symbol[kept], sign, tokens.leading[at[first]])
