"""Names as arrays of UTF-8 bytes: making them, finding them, and keeping added ones apart from the user's."""

from __future__ import annotations

from dataclasses import replace
from functools import reduce
from itertools import count

import numpy as np

from formats.arrays import Array, offsets
from formats.problem import Problem
from formats.render import spell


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
        self._shift = np.uint64(64 - max(len(names), 2).bit_length() - 1)
        for self._seed in count(1):
            hashes = self._hash(names)
            order = np.argsort(hashes, kind="stable")
            hashes = hashes[order]
            same = np.flatnonzero(hashes[1:] == hashes[:-1])
            if (names[order[same]] == names[order[same + 1]]).all():
                break
        self.repeats = np.sort(order[same + 1])  # positions whose name occurred before
        self._order = np.append(order, 0)
        self._hashes = np.append(hashes, np.uint64(2**64 - 1))
        self._buckets = offsets(np.bincount((hashes >> self._shift).astype(int), minlength=1 << 64 - int(self._shift)))

    def _hash(self, names: Array) -> Array:
        cells = names.astype(f"S{8 * self._words}").view("<u8").reshape(-1, self._words)
        hashes = np.full(len(names), self._seed, np.uint64)
        for word in cells.T:
            hashes = (hashes ^ word) * np.uint64(0x9E3779B97F4A7C15)
            hashes ^= hashes >> np.uint64(32)
            hashes *= np.uint64(0xD6E8FEB86659FD93)
        return hashes

    def find(self, names: Array) -> Array:
        """The first position of each name, or -1."""
        if not len(self.names):
            return np.full(len(names), -1)
        hashes = self._hash(names)
        slot = self._buckets[(hashes >> self._shift).astype(int)]
        behind = np.flatnonzero(self._hashes[slot] < hashes)
        while len(behind):
            slot[behind] += 1
            behind = behind[self._hashes[slot[behind]] < hashes[behind]]
        found = self._order[slot]
        return np.where(self.names[found] == names, found, -1)
