"""Names as arrays of UTF-8 bytes: making them, finding them, and keeping added ones apart from the user's."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from formats.arrays import Array, Indices, Texts, mask, runs
from formats.problem import Problem
from formats.render import spell
from formats.tokens import chunked
from formats.words import LANE, lanes_for

_EMPTY_SLOT = 2**64 - 1  # above every hash, so that a search ends there
_MULTIPLIERS = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xD6E8FEB86659FD93)  # odd, so that multiplying loses nothing


def compose(*parts: bytes | Array) -> Texts:
    """Names joined from text and arrays of numbers: compose(b"x", arange(2)) is x0, x1."""
    texts = [part if isinstance(part, bytes) or part.dtype.kind == "S" else spell(part) for part in parts]
    return tight(reduce(np.strings.add, map(np.asarray, texts)))


def tight(names: Texts) -> Texts:
    """The names in the narrowest type that holds them."""
    return names.astype(f"S{np.strings.str_len(names).max(initial=1)}")


def encoded(names: list[str]) -> Texts:
    return np.array([name.encode() for name in names], "S")


def decoded(names: Texts) -> list[str]:
    return [name.decode() for name in names.tolist()]


def unused(wanted: bytes, names: Texts) -> bytes:
    """`wanted`, with underscores added until no name starts with it."""
    while np.strings.startswith(names, wanted).any():
        wanted += b"_"
    return wanted


def name_added(problem: Problem) -> Problem:
    """Name the variables _v0, _v1, ... and the constraints _c0, _c1, ... that have no name yet."""
    given = [problem.variables.names, problem.constraints.names, np.array([problem.objective_name])]
    taken = np.concatenate([names[np.strings.startswith(names, b"_")] for names in given])

    def complete(names: Texts, prefix: bytes) -> Texts:
        missing = np.flatnonzero(names == b"")
        added = compose(unused(prefix, taken), np.arange(len(missing)))
        names = names.astype(np.promote_types(names.dtype, added.dtype))
        names[missing] = added
        return names

    return replace(
        problem,
        variables=replace(problem.variables, names=complete(problem.variables.names, b"_v")),
        constraints=replace(problem.constraints, names=complete(problem.constraints.names, b"_c")),
    )


def row_names(problem: Problem) -> Texts:
    """The names of the constraints, and last that of the objective, which gets one if it has none."""
    names = problem.constraints.names
    return np.append(names, problem.objective_name or unused(b"obj", names))


def without_spaces(names: Texts) -> Texts:
    """Spaces as underscores, with more at the end where that would repeat a name. The same array if it has none."""
    spaced = np.flatnonzero(np.strings.find(names, b" ") >= 0)
    if not len(spaced):
        return names
    result = names.tolist()
    taken = set(result)
    for at in spaced:
        name = result[at].replace(b" ", b"_")
        while name in taken:
            name += b"_"
        taken.add(name)
        result[at] = name
    return np.array(result)


class NameIndex:
    """A hash table that looks up whole arrays of names. `repeats` holds the positions whose name occurred before.

    A hash's leading bits are its home slot, and it takes the first free slot from there on. The hashes go in sorted,
    so a search ends at the first slot whose hash is no smaller.
    """

    def __init__(self, names: Texts) -> None:
        self.names = names
        self._lanes = lanes_for(names.itemsize)
        self._known = self._as_lanes(names)
        self._seed, hashes, position = self._sorted_hashes()
        self.repeats: Indices = np.zeros(0, np.intp)
        if (hashes[1:] == hashes[:-1]).any():
            first, _ = runs(hashes)
            hashes = hashes[first]
            position = np.minimum.reduceat(position, first)
            self.repeats = np.flatnonzero(~mask(position, len(names)))

        slot_bits = max(len(hashes), 2).bit_length() + 1  # Over half of the slots stay empty.
        self._shift = np.uint64(64 - slot_bits)
        rank = np.arange(len(hashes))
        slot = np.maximum.accumulate(self._home_slots(hashes) - rank) + rank  # slot_k = max(home_k, slot_(k−1) + 1)
        size = max(1 << slot_bits, slot.max(initial=0) + 2)
        # A hash sits beside its name's position, so that one fetch gets both.
        self._slots = np.full((size, 2), _EMPTY_SLOT, np.uint64)
        self._slots[slot, 0] = hashes
        self._slots[slot, 1] = position

    def _sorted_hashes(self) -> tuple[int, NDArray[np.uint64], Indices]:
        """The first seed under which different names have different hashes, those in order, and their positions."""
        seed = 1
        while True:
            hashes = _hash(self._known, seed)
            position = np.argsort(hashes)
            hashes = hashes[position]
            same = np.flatnonzero(hashes[1:] == hashes[:-1])
            if (self.names[position[same]] == self.names[position[same + 1]]).all():
                return seed, hashes, position
            seed += 1

    def _as_lanes(self, names: Texts) -> NDArray[np.uint64]:
        """A row of 64-bit integers for each name, cut or padded to the length of the known names."""
        return np.ascontiguousarray(names, f"S{LANE * self._lanes}").view("<u8").reshape(-1, self._lanes)

    def _home_slots(self, hashes: NDArray[np.uint64]) -> Indices:
        return (hashes >> self._shift).view(np.int64)

    def find(self, names: Texts) -> Indices:
        """The first position of each name, or -1."""
        return chunked(self._find, names) if len(self.names) else np.full(len(names), -1)

    def _find(self, names: Texts) -> Indices:
        lanes = self._as_lanes(names)
        found = self._probe(_hash(lanes, self._seed))
        if self._lanes > 1:  # An unknown name may have a known one's hash.
            for differs in (self._known.take(found, axis=0) != lanes).T:
                found[differs] = -1
        longest = LANE * self._lanes
        if names.itemsize > longest:
            found[np.strings.str_len(names) > longest] = -1
        return found

    def _probe(self, hashes: NDArray[np.uint64]) -> Indices:
        """The position that is stored with each hash, or -1."""
        slot = self._home_slots(hashes)
        stored, position = self._slots.take(slot, axis=0).T
        found = np.where(stored == hashes, position.view(np.int64), -1)
        searching = np.flatnonzero(stored < hashes)
        while len(searching):
            slot[searching] += 1
            wanted = hashes[searching]
            stored, position = self._slots.take(slot[searching], axis=0).T
            found[searching] = np.where(stored == wanted, position.view(np.int64), -1)
            searching = searching[stored < wanted]
        return found


def _hash(lanes: NDArray[np.uint64], seed: int) -> NDArray[np.uint64]:
    """A hash of each row. Every step can be undone, so names of one lane never collide."""
    hashes = np.full(len(lanes), seed, np.uint64)
    for lane in lanes.T:
        hashes ^= lane
        hashes *= _MULTIPLIERS[0]
        hashes ^= hashes >> np.uint64(32)
        hashes *= _MULTIPLIERS[1]
    return hashes
