"""Split text into lines of blank-separated tokens and convert them in bulk. Every reader is built on this."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import orjson

from formats.arrays import Array, Table, first_repeat
from formats.errors import InputError, located
from formats.text import LONGEST_TOKEN, line_at, padded

CHUNK = 1 << 16  # tokens per step: work stays in the processor's cache
_TEXT_CHUNK = 1 << 19
_JSON = b" ," + bytes(byte if byte in b"0123456789.eE+-" else ord("?") for byte in range(2, 256))
_FORTRAN = bytes.maketrans(b"dD_", b"ee?")  # Python would read 1_000, which no solver does.


def gather(data: bytes, start: Array, length: Array) -> Array:
    """Slices of `data` as an array of byte strings. The data must extend well past the last slice."""
    words = max(-(-int(length.max(initial=0)) // 8), 1)
    window = np.ndarray(len(data) - 8 * words + 1, f"S{8 * words}", data, strides=(1,))
    result = window[start]
    if length.min(initial=8 * words) < 8 * words:
        cells = result.view("<u8").reshape(-1, words)
        cells &= _masks(words).take(length, axis=0)
    return result


@lru_cache(maxsize=16)
def _masks(words: int) -> Array:
    """Row k keeps the first k bytes of so many words."""
    return (np.tri(8 * words + 1, 8 * words, -1, np.uint8) * np.uint8(255)).view("<u8")


@dataclass(eq=False)
class Lines(Table):
    first: Array  # the number of each line's first token
    count: Array


class Tokens:
    def __init__(self, data: bytes, path: str) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.data = padded(data)
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.start, self.length, self.initial, self._leading = self._scan(_split)

    def _scan(self, split: Callable[[Array], tuple[Array, Array, Array]]) -> list[Array]:
        """Each token's start, length and first byte, and whether it begins its line. `split` gets whole lines."""
        parts = []
        position = 0
        last = len(self.data) - 1
        while position < last:
            end = self.data.index(b"\n", min(position + _TEXT_CHUNK, last))
            text = self.bytes[position : end + 1]
            start, length, leading = split(text)
            place = (start + position).astype(np.uint32 if last < 1 << 32 else np.int64)
            parts.append((place, length, text.take(start), leading))
            position = end
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def lines(self) -> Lines:
        """The lines that aren't blank."""
        first = np.flatnonzero(self._leading)
        count = np.empty(len(first), np.int32)
        np.subtract(first[1:], first[:-1], out=count[:-1], casting="unsafe")
        count[-1:] = len(self.start) - first[-1:]
        return Lines(first, count)

    def cut(self, lines: Lines, comment: Array) -> Lines:
        """End each line before the first of these tokens (sorted), and drop lines that are left empty."""
        if not len(comment) or not len(lines):
            return lines
        line = np.searchsorted(lines.first, comment, side="right") - 1
        comment = comment[line >= 0]
        line = line[line >= 0]
        count = lines.count.copy()
        np.minimum.at(count, line, (comment - lines.first[line]).astype(count.dtype))
        return Lines(lines.first, count)[count > 0]

    def starts_with(self, characters: bytes, index: Any = slice(None)) -> Array:
        table = bytes(byte in characters for byte in range(256))
        initial = self.initial[index]
        # NumPy would widen each byte to an index of eight first.
        return np.frombuffer(bytearray(initial.data).translate(table), bool).reshape(initial.shape)

    def unindented(self, index: Array) -> Array:
        # Before the file's first byte comes its last, which is padding.
        return chunked(lambda part: self.bytes.take(self.start.take(part) - np.int64(1)) == 10, index)

    def word(self, index: int) -> bytes:
        start = int(self.start[index])
        return self.data[start : start + int(self.length[index])]

    def rest_of_line(self, index: int) -> bytes:
        start = int(self.start[index])
        return self.data[start : self.data.index(b"\n", start)].rstrip()

    def words(self, index: Array) -> Array:
        length = self.length[index]
        self.reject(length > LONGEST_TOKEN, index, f"{{}} is longer than {LONGEST_TOKEN} bytes. Shorten it.")
        return gather(self.data, self.start[index], length)

    def keywords(self, index: Array) -> Array:
        """The tokens in upper case."""
        words = self.words(index)
        return np.frombuffer(words.tobytes().upper(), words.dtype)

    def numbers(self, index: Array, *, infinite: bool = False) -> Array:
        result = np.empty(len(index))
        for at in range(0, len(index), CHUNK):
            words = self.words(index[at : at + CHUNK])
            values = _as_json(words)
            if values is None:
                values = _floats(np.frombuffer(words.tobytes().translate(_FORTRAN), words.dtype))
            np.add(values, 0.0, out=result[at : at + CHUNK])  # no negative zero
        self.reject(np.isnan(result), index, "{} is not a number. Write one like 1.5 or 2e-3.")
        if not infinite:
            self.reject(np.isinf(result), index, "{} is not finite. Write a finite number.")
        return result

    def integers(self, index: Array) -> Array:
        result = np.empty(len(index), np.int64)
        for at in range(0, len(index), CHUNK):
            part = index[at : at + CHUNK]
            words = self.words(part)
            length = self.length[part]
            if (plain := _as_digits(words, length)) is not None:
                result[at : at + CHUNK] = plain
                continue
            digits = words.view(np.uint8).reshape(len(part), -1) - np.uint8(48)
            signed = self.starts_with(b"+-", part) & (length > 1)
            digits[signed, 0] = 0
            value = np.zeros(len(part), np.int64)
            bad = length > 18
            for place in range(min(int(length.max()), 18)):
                inside = length > place
                bad |= inside & (digits[:, place] > 9)
                value = np.where(inside, value * 10 + digits[:, place], value)
            self.reject(bad, part, "{} is not a whole number of up to 18 digits, which is expected here.")
            result[at : at + CHUNK] = np.where(self.initial[part] == ord("-"), -value, value)
        return result

    def indices(self, index: Array, low: int, count: Any, what: str) -> Array:
        """Whole numbers among the `count` from `low` up, returned counting from 0."""
        values = self.integers(index)
        values -= low
        bad = (values < 0) | (values >= count)
        if bad.any():
            at = int(bad.argmax())
            size = int(np.broadcast_to(count, len(index))[at])
            allowed = f"It must be from {low} to {low + size - 1}." if size else "The file declares none."
            raise self.error(index[at], f"The {what} {{}} is out of range. {allowed}")
        return values

    def line_of(self, index: int) -> int:
        return line_at(self.data, int(self.start[index]))

    def _quote(self, index: int, message: str) -> str:
        word = self.word(index).decode(errors="replace").replace("\x7f", " ")
        return message.replace("{}", f"'{word if len(word) < 60 else word[:57] + '...'}'", 1)

    def error(self, index: int, message: str) -> InputError:
        """An error on this token's line; the token replaces {} in the message."""
        return InputError(self._quote(index, message), self.path, self.line_of(index))

    def reject(self, bad: Array, index: Array, message: str) -> None:
        if bad.any():
            raise self.error(index[bad].min(), message)

    def reject_repeats(self, keys: list[Array], index: Array, message: str) -> None:
        if (at := first_repeat(*keys)) is not None:
            raise self.error(index[at], message)

    def warn(self, index: Any, message: str) -> None:
        """One warning for these tokens, if there are any."""
        index = np.atleast_1d(index)
        if len(index):
            more = f" ({len(index) - 1:,} more like it.)" if len(index) > 1 else ""
            self.warnings.append(located(self._quote(index[0], message) + more, self.path, self.line_of(index[0])))


def chunked(work: Callable[[Array], Array], index: Array) -> Array:
    """`work` of the whole index, without temporaries of its length."""
    head = work(index[:CHUNK])
    result = np.empty(len(index), head.dtype)
    result[:CHUNK] = head
    for at in range(CHUNK, len(index), CHUNK):
        result[at : at + CHUNK] = work(index[at : at + CHUNK])
    return result


def begin_lines(text: Array, start: Array, end: Array) -> Array:
    """Which of the tokens in some whole lines are the first of theirs."""
    leading = np.ones(len(start) + 1, bool)
    leading[1:] = text.take(end) == 10
    breaks = text[1:] == 10
    if np.count_nonzero(leading[1:]) != np.count_nonzero(breaks):  # A line is empty or ends in a blank.
        leading[np.searchsorted(start, np.flatnonzero(breaks) + 1)] = True
    return leading[:-1]


def _split(text: Array) -> tuple[Array, Array, Array]:
    filled = np.zeros(len(text) + 1, bool)
    np.greater(text, 32, out=filled[1:])
    edges = np.flatnonzero(filled[1:] != filled[:-1])
    start = edges[::2].copy()
    end = edges[1::2].copy()
    return start, np.minimum(end - start, LONGEST_TOKEN + 1).astype(np.int16), begin_lines(text, start, end)


def _as_digits(words: Array, length: Array) -> Array | None:
    """The words as whole numbers, if each is up to eight digits: those are converted at once, in one machine word."""
    if words.itemsize != 8:
        return None
    cells = (words.view("<u8") ^ np.uint64(0x3030303030303030)) << (64 - 8 * length).astype(np.uint64)
    if cells.astype("<u8", copy=False).view(np.uint8).max() > 9:
        return None
    for digits, keep in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        cells *= np.uint64((10**digits << 8 * digits) + 1)  # joins each group of digits to the next
        cells >>= np.uint64(8 * digits)
        cells &= np.uint64(keep)
    return cells


def _as_json(words: Array) -> Array | None:
    """The words as numbers, if JSON spells them all that way. orjson reads them several times as fast as NumPy."""
    cells = np.empty(len(words), [("word", words.dtype), ("comma", "S1")])
    cells["word"] = words
    cells["comma"] = b"\1"
    try:
        values = orjson.loads(b"[%s]" % cells.tobytes().translate(_JSON)[:-1])
    except orjson.JSONDecodeError:
        return None
    return np.fromiter(values, float, len(words)) if len(values) == len(words) else None


def _floats(words: Array) -> Array:
    """The words as numbers; if any is no number, NaN for at least the first such."""
    try:
        with np.errstate(over="ignore"):
            return words.astype(float)
    except ValueError:
        if len(words) == 1:
            return np.array([np.nan])
    head = _floats(words[: len(words) // 2])
    tail = words[len(words) // 2 :]
    return np.concatenate([head, np.zeros(len(tail)) if np.isnan(head).any() else _floats(tail)])
