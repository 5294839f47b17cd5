"""Find the sections of an LP file, and turn each into items: tokens with their signs and colons folded in."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Array, Table
from formats.errors import InputError
from formats.lp.lexer import LpTokens, Symbol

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
_UNSUPPORTED = ("Gurobi's general constraints", "piecewise-linear functions", "scenarios")
_LISTS = ("integers", "binaries", "semis")
_OBJECTIVES = "rcli takes one objective, and this file has multiple objectives. Keep one, or blend them."


@dataclass(eq=False)
class Items(Table):
    at: Array  # the token
    symbol: Array
    sign: Array  # 0 if no sign precedes it
    leading: Array  # it, or its sign, begins a line

    def near(self, step: int) -> Array:
        """The symbol of the item `step` places on; NOTHING past either end."""
        padding = np.full(abs(step), Symbol.NOTHING, np.int8)
        if step > 0:
            return np.concatenate([self.symbol, padding])[step:]
        return np.concatenate([padding, self.symbol])[: len(self)]

    def without(self, *positions: Array) -> Items:
        dropped = np.concatenate(positions)
        if not len(dropped):
            return self
        keep = np.ones(len(self), bool)
        keep[dropped] = False
        return self[keep]


class Sections:
    def __init__(self, tokens: LpTokens) -> None:
        self.tokens = tokens
        self.heads: list[tuple[str, int, int]] = []  # each section, its keyword, and the token after that
        for at in self._candidates().tolist():
            self._try_head(at)
        names = [name for name, _, _ in self.heads]
        if not names or names[0] not in ("min", "max") or self.heads[0][1]:
            raise InputError("An LP file starts with Minimize or Maximize.", tokens.path, 1)
        if "end" not in names:
            last = tokens.line_of(len(tokens.start) - 1)
            raise InputError("End is missing, so the file may be cut short. Copy it again.", tokens.path, last)
        after_end = self.heads[names.index("end")][2]
        if after_end < len(tokens.start):
            raise tokens.error(after_end, "{} follows End. Keep one model in a file, and call no variable `end`.")
        if self._spelled(self.heads[0][2], [b"MULTI", b"-"]) or {"min", "max"} & set(names[1:]):
            raise tokens.error(0, _OBJECTIVES)
        self.maximize = names[0] == "max"

    def _candidates(self) -> Array:
        """Words that are spelled like keywords, begin a line, and aren't used as names there."""
        tokens, symbol = self.tokens, np.append(self.tokens.symbol, Symbol.NOTHING)
        at = np.flatnonzero(tokens.starts_with(b"bBeEgGiIlLmMpPsSuU") & (tokens.length <= 8) & (tokens.length > 1))
        at = at[np.isin(tokens.keywords(at), KEYWORDS)]
        same_line = ~np.append(tokens.leading, True)[at + 1]
        before_operator = same_line & np.isin(symbol[at + 1], (Symbol.LE, Symbol.GE, Symbol.EQ))
        labels = symbol[at + 1] == Symbol.COLON
        named = ~tokens.leading[at] | np.isin(symbol[at - 1], (Symbol.PLUS, Symbol.MINUS)) | before_operator
        named &= (at > 0) & ~labels
        words = tokens.words(at)
        self._names = set(words[named].tolist())
        indented_name = ~tokens.unindented(at) & np.isin(words, words[named]) & (at > 0)
        return at[~named & ~indented_name & ~labels]

    def _spelled(self, at: int, words: list[bytes]) -> bool:
        last = min(at + len(words), len(self.tokens.start))
        return [self.tokens.word(k).upper() for k in range(at, last)] == words

    def _try_head(self, at: int) -> None:
        for words, name in _PHRASES:
            if not self._spelled(at, words):
                continue
            if name in _UNSUPPORTED:
                raise self.tokens.error(at, f"{{}} starts {name}, which rcli can't carry over. Write them as rows.")
            in_list = bool(self.heads) and self.heads[-1][0] in _LISTS
            if in_list and name != "end" and self.tokens.word(at) in self._names:
                raise self.tokens.error(at, "{} is a variable's name and a keyword, which solvers read in two ways.")
            if name == "lazy":
                self.tokens.warn(at, "The rows under {} are read and written as ordinary rows.")
            self.heads.append((name, at, at + len(words)))
            return

    def items(self, *names: str) -> Items:
        tokens = self.tokens
        ends = [head[1] for head in self.heads[1:]]
        spans = [(head[2], end - head[2]) for head, end in zip(self.heads, ends, strict=False) if head[0] in names]
        inside = np.zeros(len(tokens.symbol), bool)
        for start, length in spans:
            inside[start : start + length] = True
        at = np.flatnonzero(inside & (tokens.symbol != Symbol.NOTHING))
        symbol = tokens.symbol[at]
        is_sign = (symbol == Symbol.PLUS) | (symbol == Symbol.MINUS)
        tokens.reject(is_sign[-1:], at[-1:], "Nothing follows the sign {}.")
        kept = np.flatnonzero(~is_sign)
        first = np.append(0, kept[:-1] + 1)[: len(kept)]  # of each item's signs, or the item itself
        odd = np.append(False, np.logical_xor.accumulate(symbol == Symbol.MINUS))
        sign = np.where(odd[kept] != odd[first], np.int8(-1), np.int8(1)) * (first < kept)
        items = Items(at[kept], symbol[kept], sign, tokens.leading[at[first]])
        label = np.flatnonzero((items.symbol <= Symbol.NUMBER) & (items.near(1) == Symbol.COLON))
        items.symbol[label] = Symbol.LABEL
        wrong = (sign != 0) & (items.symbol > Symbol.NUMBER) & (items.symbol != Symbol.OPEN)
        tokens.reject(wrong, items.at, "A term must follow the sign before {}.")
        return items.without(label + 1)
