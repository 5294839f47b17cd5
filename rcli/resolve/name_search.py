"""Search some names, often. The first searches scan them all, and later ones use tables that are built then."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from formats.arrays import Indices, Texts

MOST_SCANS = 32  # A table costs about as much as this many scans.
_PLAIN_START = re.compile(r"\^?(\w*)(?![*+?{])", re.ASCII)  # A quantifier takes the last letter with it.


def regex_prefix(regex: str) -> str:
    """A text that every match starts with. It may be empty."""
    found = None if "|" in regex or "(?#" in regex else _PLAIN_START.match(regex)
    return found[1] if found else ""


class NameSearch:
    def __init__(self, names: Texts) -> None:
        self.names = names
        self._name_scans = 0
        self._prefix_scans = 0

    def position(self, word: bytes) -> int:
        """The first position of this name, or -1."""
        if self._name_scans < MOST_SCANS:
            self._name_scans += 1
            found = np.flatnonzero(self.names == word)
            return int(found[0]) if len(found) else -1
        return self._position_of.get(word, -1)

    def starting_with(self, prefix: bytes) -> Indices:
        """The positions of the names with this prefix, sorted."""
        if not prefix:
            return np.arange(len(self.names))
        if self._prefix_scans < MOST_SCANS or len(prefix) >= self.names.itemsize:
            self._prefix_scans += 1
            return np.flatnonzero(np.strings.startswith(self.names, prefix))
        order, ordered = self._sorted
        least_and_greatest = np.array([prefix, prefix.ljust(ordered.itemsize, b"\xff")], ordered.dtype)
        first = ordered.searchsorted(least_and_greatest[:1])[0]
        end = ordered.searchsorted(least_and_greatest[1:], side="right")[0]
        return np.sort(order[first:end])

    @cached_property
    def _position_of(self) -> dict[bytes, int]:
        return dict(zip(self.names[::-1].tolist(), reversed(range(len(self.names))), strict=True))

    @cached_property
    def _sorted(self) -> tuple[Indices, Texts]:
        order = np.argsort(self.names, kind="stable")
        return order, self.names[order]
