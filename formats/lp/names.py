"""Respell names so that every reader of LP takes them."""

from __future__ import annotations

import string

import numpy as np

from formats.arrays import Flags, Texts
from formats.lp.sections import KEYWORDS
from formats.names import NameIndex, tight

_LONGEST = 240  # Readers take 255, and telling two names apart may need a suffix.
_ALLOWED = (string.ascii_letters + string.digits + "\0!#$%&(),.;?@_{}~").encode()
_BRACKETS = {ord("["): ord("("), ord("]"): ord(")")}
_SPELLING = bytes(byte if byte in _ALLOWED else _BRACKETS.get(byte, ord("_")) for byte in range(256))
_RESERVED = [*KEYWORDS, b"FREE", b"INT", b"S1", b"S2"]


def respelled(names: Texts) -> Texts:
    """Brackets become parentheses and other trouble an underscore. The same array if no name changes."""
    plain = np.frombuffer(names.tobytes().translate(_SPELLING), names.dtype)
    plain = plain.astype(f"S{min(names.itemsize, _LONGEST)}")
    upper = np.frombuffer(plain.tobytes().upper(), plain.dtype)
    # Some readers take these for the start of a number.
    numeric = np.isin(upper.astype("S1"), [bytes([byte]) for byte in b"0123456789.;E"])
    numeric |= np.isin(upper.astype("S3"), [b"INF", b"NAN"])
    plain = np.strings.add(np.where(numeric | np.isin(upper, _RESERVED), b"_", b""), plain)
    changed = plain != names
    return _distinct(plain, changed) if changed.any() else names


def _distinct(names: Texts, changed: Flags) -> Texts:
    """The names with a suffix on those that respelling made equal to another."""
    order = np.argsort(changed, kind="stable")  # In a clash, a name that was fine stays as it is.
    result = names.tolist()
    taken = set(result)
    for at in order[NameIndex(names[order]).repeats].tolist():
        result[at] += b"#%d" % at
        while result[at] in taken:
            result[at] += b"_"
        taken.add(result[at])
    return tight(np.array(result, "S"))
