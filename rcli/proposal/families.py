"""Group rows and variables into the families that a modeller wrote."""

from __future__ import annotations

import numpy as np

from formats.arrays import Flags, Indices, Texts

# Stems that modelling tools give to whatever the modeller didn't name.
_NAMELESS = (b"", b"c", b"r", b"x", b"v", b"row", b"con", b"cons", b"constr", b"constraint", b"c_u_x", b"c_l_x")


def stems(names: Texts) -> Texts:
    """Each name without its index: cap for cap_3, cap[3,a], cap(3) and cap_north. Empty for c36 and R0012."""
    if not len(names):
        return names
    letters = np.array(names).view(np.uint8).reshape(len(names), -1)  # a copy, with a row of bytes for each name
    width = letters.shape[1]
    opens_index = np.zeros(256, bool)  # by byte
    opens_index[list(b"0123456789[(")] = True
    marks = opens_index[letters]
    last_underscore = np.strings.rfind(np.strings.rstrip(names, b"_"), b"_")
    # The stem ends at the first digit or bracket, or else at the last underscore.
    end = np.select([marks.any(axis=1), last_underscore > 0], [marks.argmax(axis=1), last_underscore], width)
    letters[np.arange(width) >= end[:, None]] = 0
    distinct, which = np.unique(letters.view(names.dtype).ravel(), return_inverse=True)
    distinct = np.strings.strip(distinct, b"_")
    nameless = np.isin(np.strings.lower(distinct), _NAMELESS)
    return np.where(nameless, b"", distinct)[which]


def families(names: Texts, shape: Indices) -> Indices:
    """A number for each name's family. Nameless ones go by their shape, a small whole number."""
    stem = stems(names)
    distinct, family = np.unique(stem, return_inverse=True)
    return np.where(stem == b"", len(distinct) + shape, family)


def largest(family: Indices, among: Flags, count: int) -> list[Flags]:
    """Masks for at most `count` families within `among`, in the file's order. The smallest ones share the last."""
    numbers, first, sizes = np.unique(family[among], return_index=True, return_counts=True)
    kept = np.argsort(-sizes, kind="stable")
    if len(kept) > count:
        kept = kept[: count - 1]
    in_file_order = kept[np.argsort(first[kept])]
    masks = [among & (family == number) for number in numbers[in_file_order]]
    rest = among & ~np.isin(family, numbers[kept])
    return [*masks, rest] if rest.any() else masks
