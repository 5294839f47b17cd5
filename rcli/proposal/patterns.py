"""Find a few sidecar patterns that select exactly some names."""

from __future__ import annotations

from bisect import bisect_left
from os.path import commonprefix

import numpy as np

from formats.arrays import Flags, Indices, Texts, offsets
from formats.names import decoded


class Patterns:
    """The names in sorted order, in which those that share a prefix form a span."""

    def __init__(self, names: Texts, selectable: Flags | None = None) -> None:
        """A pattern may match names that aren't `selectable`, since a sidecar passes over them."""
        among = np.arange(len(names)) if selectable is None else np.flatnonzero(selectable)
        self.order = among[np.argsort(names[among], kind="stable")]
        self.names = decoded(names[self.order])
        self.lengths = np.fromiter(map(len, self.names), int, len(self.names))
        has_wildcard = (np.strings.find(names, b"*") >= 0) | (np.strings.find(names, b"?") >= 0)
        self.taken = set(decoded(names[has_wildcard]))  # These would be read as names, not as patterns.

    def exactly(self, wanted: Flags, limit: int) -> list[str] | None:
        """Patterns for the names in this mask; None if it takes more than `limit`.

        A span whose names are all wanted becomes `prefix*`. Any other is split by the next character.
        """
        wanted = wanted[self.order]
        left = wanted.copy()  # the wanted names that no pattern with ? has selected
        unwanted_before = offsets(~wanted)
        found: list[str] = []
        spans = [(0, len(left))]
        while spans and len(found) <= limit:
            start, end = spans.pop()
            if not left[start:end].any():
                continue
            prefix = commonprefix([self.names[start], self.names[end - 1]])  # noqa: RUF071 (names, not paths)
            if end - start == 1:
                found.append(prefix)
            elif unwanted_before[start] == unwanted_before[end] and self._usable(prefix, "*"):
                found.append(prefix + "*")
            else:
                first_left = self.names[start + int(left[start:end].argmax())]
                if first_left[len(prefix) :].isdigit():
                    found += self._by_length(prefix, wanted[start:end], left[start:end], self.lengths[start:end])
                spans += reversed(self._branches(prefix, start, end))
        return found if len(found) <= limit else None

    def _usable(self, prefix: str, wildcards: str) -> bool:
        """Whether a sidecar would read prefix + wildcards as a plain prefix, followed by wildcards."""
        return "*" not in prefix and "?" not in prefix and prefix + wildcards not in self.taken

    def _by_length(self, prefix: str, wanted: Flags, left: Flags, lengths: Indices) -> list[str]:
        """Patterns like c1??, which tell c100 from c10. What they select is struck from `left`."""
        found = []
        for length in np.flatnonzero(np.bincount(lengths[left]) > 1):
            alike = lengths == length
            wildcards = "?" * (length - len(prefix))
            if wanted[alike].all() and self._usable(prefix, wildcards):
                found.append(prefix + wildcards)
                left[alike] = False
        return found

    def _branches(self, prefix: str, start: int, end: int) -> list[tuple[int, int]]:
        """The span, split by the character that follows the prefix."""
        spans = []
        while start < end:
            name = self.names[start]
            stop = start + 1
            if name != prefix:
                next_character = chr(ord(name[len(prefix)]) + 1)
                stop = bisect_left(self.names, prefix + next_character, stop, end)
            spans.append((start, stop))
            start = stop
        return spans
