"""Arrays of words, as byte strings: cut them out of a text, and convert them to numbers in bulk."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import orjson
from numpy.typing import NDArray

from formats.arrays import Floats, Indices, Texts

LANE = 8  # Strings are padded to a multiple of 8 bytes, so that they can be worked on as 64-bit integers.
_COMMA = b"\1"  # stands for the comma after a word, since a word may hold real ones
# The padding becomes blanks, `_COMMA` a comma, and whatever is no part of a number something that JSON refuses.
_TO_JSON = b" ," + bytes(byte if byte in b"0123456789.eE+-" else ord("?") for byte in range(2, 256))
_FROM_FORTRAN = bytes.maketrans(b"dD_", b"ee?")  # Python would read 1_000, which no solver does.
_EIGHT_ZEROS = np.uint64(int.from_bytes(b"00000000"))


def gather(data: bytes, start: Indices, length: Indices) -> Texts:
    """Slices of `data` as an array of byte strings. The data must extend well past the last slice."""
    lanes = max(lanes_for(int(length.max(initial=0))), 1)
    size = LANE * lanes
    windows = np.ndarray(len(data) - size + 1, f"S{size}", data, strides=(1,))  # one at every byte, with no copy
    words = windows[start]
    if length.min(initial=size) < size:
        as_lanes = words.view("<u8").reshape(-1, lanes)
        as_lanes &= _masks(lanes).take(length, axis=0)
    return words


def lanes_for(size: int) -> int:
    """The number of lanes that hold so many bytes."""
    return (size + LANE - 1) // LANE


@lru_cache(maxsize=16)
def _masks(lanes: int) -> NDArray[np.uint64]:
    """Row k keeps the first k bytes of so many lanes."""
    size = LANE * lanes
    return (np.tri(size + 1, size, -1, np.uint8) * np.uint8(0xFF)).view("<u8")


def short_integers(words: Texts, length: Indices) -> NDArray[np.uint64] | None:
    """The words as whole numbers, or None unless each is up to eight digits with no sign.

    A word is one lane with a digit in each byte. A multiplication joins each group of d digits to its neighbour, as
    10^d·left + right, so three of them turn eight digits into one number.
    """
    if words.itemsize != LANE:
        return None
    padding_bits = (64 - 8 * length).astype(np.uint64)
    lanes = (words.view("<u8") ^ _EIGHT_ZEROS) << padding_bits  # The shift puts zeros before the digits.
    if lanes.astype("<u8", copy=False).view(np.uint8).max() > 9:
        return None
    for digits, joined_groups in ((1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)):
        bits = 8 * digits
        lanes *= np.uint64((10**digits << bits) + 1)
        lanes >>= np.uint64(bits)
        lanes &= np.uint64(joined_groups)
    return lanes


def floats(words: Texts) -> Floats:
    """The words as numbers. If any is no number, at least the first such gives NaN."""
    values = _by_json(words)
    if values is None:
        values = _by_numpy(np.frombuffer(words.tobytes().translate(_FROM_FORTRAN), words.dtype))
    return values


def _by_json(words: Texts) -> Floats | None:
    """The numbers, if JSON spells them all that way. orjson reads them several times as fast as NumPy."""
    listed = np.empty(len(words), [("word", words.dtype), ("comma", "S1")])
    listed["word"] = words
    listed["comma"] = _COMMA
    try:
        values = orjson.loads(b"[%s]" % listed.tobytes().translate(_TO_JSON)[:-1])
    except orjson.JSONDecodeError:
        return None
    return np.fromiter(values, float, len(words)) if len(values) == len(words) else None


def _by_numpy(words: Texts) -> Floats:
    """NumPy doesn't say which word it failed on, so bisection finds the first."""
    try:
        with np.errstate(over="ignore"):
            return words.astype(float)
    except ValueError:
        if len(words) == 1:
            return np.array([np.nan])
    middle = len(words) // 2
    head = _by_numpy(words[:middle])
    tail = np.zeros(len(words) - middle) if np.isnan(head).any() else _by_numpy(words[middle:])
    return np.concatenate([head, tail])
