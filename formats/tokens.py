"""Split text into lines of blank-separated tokens and convert them in bulk. Every reader is built on this.

A token is known by its number in the file. Readers pass arrays of such numbers around, and call them `at`.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from formats.arrays import Array, Flags, Floats, Indices, Table, Texts, first_repeat
from formats.errors import InputError, located
from formats.text import LONGEST_TOKEN, line_at, padded
from formats.words import floats, gather, short_integers

CHUNK = 1 << 16  # tokens per step: work stays in the processor's cache
_TEXT_CHUNK = 1 << 19  # bytes per step, for the same reason
MOST_DIGITS = 18  # Any whole number of so many digits fits in 64 bits.
_LONGEST_QUOTE = 60  # characters of a token in a message
NEWLINE = ord("\n")
LAST_BLANK = ord(" ")  # This byte and all below it part tokens.
SPACE = b"\x7f"  # stands for a space inside a name while the text is split

Bytes = NDArray[np.uint8]  # a text, byte by byte
# Given the bytes of some whole lines: where each token starts, and where it ends.
Splitter = Callable[[Bytes], tuple[Indices, Indices]]


@dataclass(eq=False)
class Lines(Table):
    first: Indices  # the number of each line's first token
    count: Indices  # of its tokens


def _split_at_blanks(text: Bytes) -> tuple[Indices, Indices]:
    filled = np.zeros(len(text) + 1, bool)
    np.greater(text, LAST_BLANK, out=filled[1:])
    edges = np.flatnonzero(filled[1:] != filled[:-1])
    return edges[::2].copy(), edges[1::2].copy()


class Tokens:
    """A file's tokens, and the warnings about them.

    For each token, `start` and `length` place it in `data`, `initial` is its first byte, and `leading` says whether it
    begins its line.
    """

    def __init__(self, data: bytes, path: str, split: Splitter = _split_at_blanks) -> None:
        self.path = path
        self.warnings: list[str] = []
        self.data = padded(data)
        self.bytes = np.frombuffer(self.data, np.uint8)
        self.start, self.length, self.initial, self.leading = self._scan(split)

    def _scan(self, split: Splitter) -> list[Array]:
        parts = []
        position = 0
        last = len(self.data) - 1
        offset_type = np.uint32 if last < 1 << 32 else np.int64
        while position < last:
            line_end = self.data.index(b"\n", min(position + _TEXT_CHUNK, last))
            text = self.bytes[position : line_end + 1]
            start, end = split(text)
            length = np.minimum(end - start, LONGEST_TOKEN + 1).astype(np.int16)
            leading = _begin_lines(text, start, end)
            parts.append(((start + position).astype(offset_type), length, text.take(start), leading))
            position = line_end
        return [np.concatenate(column) for column in zip(*parts, strict=True)]

    def lines(self) -> Lines:
        """The lines that aren't blank."""
        first = np.flatnonzero(self.leading)
        count = np.empty(len(first), np.int32)
        np.subtract(first[1:], first[:-1], out=count[:-1], casting="unsafe")
        count[-1:] = len(self.start) - first[-1:]
        return Lines(first, count)

    def cut(self, lines: Lines, comment: Indices) -> Lines:
        """End each line before the first of these tokens (sorted), and drop lines that are left empty."""
        if not len(comment) or not len(lines):
            return lines
        line = np.searchsorted(lines.first, comment, side="right") - 1
        comment = comment[line >= 0]
        line = line[line >= 0]
        count = lines.count.copy()
        np.minimum.at(count, line, (comment - lines.first[line]).astype(count.dtype))
        return Lines(lines.first, count)[count > 0]

    def starts_with(self, characters: bytes, at: Indices | slice = slice(None)) -> Flags:
        """Which of these tokens start with one of the characters."""
        table = bytes(byte in characters for byte in range(256))
        initial = self.initial[at]
        # `translate` looks the bytes up as they are. NumPy would widen each to an index of eight first.
        return np.frombuffer(bytearray(initial.data).translate(table), bool).reshape(initial.shape)

    def unindented(self, at: Indices) -> Flags:
        """Which of these tokens start in column 1."""
        # Before the file's first byte comes its last, which is padding.
        return chunked(lambda part: self.bytes.take(self.start.take(part) - np.int64(1)) == NEWLINE, at)

    def word(self, at: int) -> bytes:
        start = int(self.start[at])
        return self.data[start : start + int(self.length[at])]

    def rest_of_line(self, at: int) -> bytes:
        """The text from this token to the end of its line."""
        start = int(self.start[at])
        return self.data[start : self.data.index(b"\n", start)].rstrip()

    def words(self, at: Indices) -> Texts:
        length = self.length[at]
        self.reject(length > LONGEST_TOKEN, at, f"{{}} is longer than {LONGEST_TOKEN} bytes. Shorten it.")
        return gather(self.data, self.start[at], length)

    def keywords(self, at: Indices) -> Texts:
        """The tokens in upper case."""
        words = self.words(at)
        return np.frombuffer(words.tobytes().upper(), words.dtype)

    def numbers(self, at: Indices, *, infinite: bool = False) -> Floats:
        """The tokens as numbers, which must be finite unless `infinite` is set."""
        result = np.empty(len(at))
        for first in range(0, len(at), CHUNK):
            part = slice(first, first + CHUNK)
            np.add(floats(self.words(at[part])), 0.0, out=result[part])  # Adding 0 turns −0 into 0.
        self.reject(np.isnan(result), at, "{} is not a number. Write one like 1.5 or 2e-3.")
        if not infinite:
            self.reject(np.isinf(result), at, "{} is not finite. Write a finite number.")
        return result

    def integers(self, at: Indices) -> Indices:
        result = np.empty(len(at), np.int64)
        for first in range(0, len(at), CHUNK):
            part = slice(first, first + CHUNK)
            words = self.words(at[part])
            short = short_integers(words, self.length[at[part]])
            result[part] = self._long_integers(at[part], words) if short is None else short
        return result

    def _long_integers(self, at: Indices, words: Texts) -> Indices:
        """Whole numbers that may have a sign and many digits, by Horner's rule."""
        length = self.length[at]
        digits = words.view(np.uint8).reshape(len(at), -1) - np.uint8(ord("0"))  # Any other byte gives more than 9.
        signed = self.starts_with(b"+-", at) & (length > 1)
        digits[signed, 0] = 0
        value = np.zeros(len(at), np.int64)
        bad = length > MOST_DIGITS
        for place in range(min(int(length.max()), MOST_DIGITS)):
            inside = length > place
            bad |= inside & (digits[:, place] > 9)
            value = np.where(inside, value * 10 + digits[:, place], value)
        self.reject(bad, at, f"{{}} is not a whole number of up to {MOST_DIGITS} digits, which is expected here.")
        return np.where(self.initial[at] == ord("-"), -value, value)

    def indices(self, at: Indices, low: int, count: Indices | int, what: str) -> Indices:
        """Whole numbers among the `count` from `low` up, returned counting from 0."""
        values = self.integers(at)
        values -= low
        bad = (values < 0) | (values >= count)
        if bad.any():
            first = int(bad.argmax())
            size = int(np.broadcast_to(count, len(at))[first])
            allowed = f"It must be from {low} to {low + size - 1}." if size else "The file declares none."
            raise self.error(at[first], f"The {what} {{}} is out of range. {allowed}")
        return values

    def line_of(self, at: int) -> int:
        return line_at(self.data, int(self.start[at]))

    def _quote(self, at: int, message: str) -> str:
        word = self.word(at).replace(SPACE, b" ").decode(errors="replace")
        if len(word) >= _LONGEST_QUOTE:
            word = word[: _LONGEST_QUOTE - 3] + "..."
        return message.replace("{}", f"'{word}'", 1)

    def error(self, at: int, message: str) -> InputError:
        """An error on this token's line; the token replaces {} in the message."""
        return InputError(self._quote(at, message), self.path, self.line_of(at))

    def reject(self, bad: Flags, at: Indices, message: str) -> None:
        """Raise the error for the earliest of these tokens that is bad, if any is."""
        if bad.any():
            raise self.error(at[bad].min(), message)

    def reject_repeats(self, keys: list[Indices], at: Indices, message: str) -> None:
        """Raise the error for the first of these tokens whose keys an earlier one has, if any has."""
        repeat = first_repeat(*keys)
        if repeat is not None:
            raise self.error(at[repeat], message)

    def warn(self, at: Any, message: str) -> None:
        """Record one warning for a token or for an array of them, unless that is empty."""
        at = np.atleast_1d(at)
        if len(at):
            more = f" ({len(at) - 1:,} more like it.)" if len(at) > 1 else ""
            self.warnings.append(located(self._quote(at[0], message) + more, self.path, self.line_of(at[0])))


def chunked(function: Callable[[Array], Array], array: Array) -> Array:
    """An elementwise function of the array, taken a chunk at a time so that its temporaries stay small."""
    head = function(array[:CHUNK])
    result = np.empty(len(array), head.dtype)
    result[:CHUNK] = head
    for first in range(CHUNK, len(array), CHUNK):
        result[first : first + CHUNK] = function(array[first : first + CHUNK])
    return result


def _begin_lines(text: Bytes, start: Indices, end: Indices) -> Flags:
    """Which of the tokens in some whole lines are the first of theirs."""
    leading = np.ones(len(start) + 1, bool)
    leading[1:] = text.take(end) == NEWLINE
    breaks = text[1:] == NEWLINE
    if np.count_nonzero(leading[1:]) != np.count_nonzero(breaks):  # A line is empty or ends in a blank.
        leading[np.searchsorted(start, np.flatnonzero(breaks) + 1)] = True
    return leading[:-1]
