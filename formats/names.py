"""Names as arrays of UTF-8 bytes: making them, finding them, and keeping added ones apart from the user's."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from itertools import count

import numpy as np

from formats.arrays import Array, mask, runs
from formats.problem import Problem
from formats.render import spell
from formats.tokens import chunked


def compose(*parts: bytes | Array) -> Array:
    """Names joined from text and arrays of numbers: compose(b"x", arange(2)) is x0, x1."""
    texts = [part if isinstance(part, bytes) or part.dtype.kind == "S" else spell(part) for part in parts]
    return tight(reduce(np.strings.add, map(np.asarray, texts)))


def tight(names: Array) -> Array:
    return names.astype(f"S{np.strings.str_len(names).max(initial=1)}")


def decoded(names: Array) -> list[str]:
    return [name.decode() for name in names.tolist()]


def unused(wanted: bytes, names: Array) -> bytes:
    """`wanted`, with underscores added until no name starts with it."""
    while np.strings.startswith(names, wanted).any():
        wanted += b"_"
    return wanted


def name_added(problem: Problem) -> Problem:
    """Name the variables and constraints that have no name yet."""
    taken = [problem.variables.names, problem.constraints.names, np.array([problem.objective_name])]
    taken = [names[np.strings.startswith(names, b"_")] for names in taken]

    def complete(names: Array, prefix: bytes) -> Array:
        missing = np.flatnonzero(names == b"")
        added = compose(unused(prefix, np.concatenate(taken)), np.arange(len(missing)))
        names = names.astype(np.promote_types(names.dtype, added.dtype))
        names[missing] = added
        return names

    return replace(
        problem,
        variables=replace(problem.variables, names=complete(problem.variables.names, b"_v")),
        constraints=replace(problem.constraints, names=complete(problem.constraints.names, b"_c")),
    )


def without_spaces(names: Array) -> Array:
    """Spaces as underscores, with more underscores at the end where that would repeat a name."""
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
    """A hash table that looks up whole arrays of names."""

    def __init__(self, names: Array) -> None:
        self.names = names
        self._words = -(-names.itemsize // 8)
        cells = self._cells(names)
        for self._seed in count(1):
            hashes = self._hash(cells)
            order = np.argsort(hashes)
            hashes = hashes[order]
            same = np.flatnonzero(hashes[1:] == hashes[:-1])
            if (names[order[same]] == names[order[same + 1]]).all():
                break
        self.repeats = same  # positions whose name occurred before
        if len(same):
            first, _ = runs(hashes)
            hashes = hashes[first]
            order = np.minimum.reduceat(order, first)
            self.repeats = np.flatnonzero(~mask(order, len(names)))
        # Each hash takes the first free slot from its own on. It sits beside its position, so one fetch gets both.
        self._shift = np.uint64(64 - max(len(hashes), 2).bit_length() - 1)
        rank = np.arange(len(hashes))
        slot = np.maximum.accumulate((hashes >> self._shift).view(np.int64) - rank) + rank
        self._slots = np.full((max(1 << 64 - int(self._shift), slot.max(initial=0) + 2), 2), 2**64 - 1, np.uint64)
        self._slots[slot, 0] = hashes
        self._slots[slot, 1] = order
        self._known = cells

    def _cells(self, names: Array) -> Array:
        return np.ascontiguousarray(names, f"S{8 * self._words}").view("<u8").reshape(-1, self._words)

    def _hash(self, cells: Array) -> Array:
        """One to one for names of one word."""
        hashes = np.full(len(cells), self._seed, np.uint64)
        for word in cells.T:
            hashes ^= word
            hashes *= np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(32)
            hashes *= np.uint64(0xD6E8FEB86659FD93)
        return hashes

    def find(self, names: Array) -> Array:
        """The first position of each name, or -1."""
        return chunked(self._find, names) if len(self.names) else np.full(len(names), -1)

    def _find(self, names: Array) -> Array:
        cells = self._cells(names)
        hashes = self._hash(cells)
        slot = (hashes >> self._shift).view(np.int64)
        held, position = self._slots.take(slot, axis=0).T
        found = np.where(held == hashes, position.view(np.int64), -1)
        behind = np.flatnonzero(held < hashes)
        while len(behind):
            slot[behind] += 1
            wanted = hashes[behind]
            held, position = self._slots.take(slot[behind], axis=0).T
            found[behind] = np.where(held == wanted, position.view(np.int64), -1)
            behind = behind[held < wanted]
        if self._words > 1:
            for differs in (self._known.take(found, axis=0) != cells).T:
                found[differs] = -1
        if names.itemsize > 8 * self._words:
            found[np.strings.str_len(names) > 8 * self._words] = -1
        return found
