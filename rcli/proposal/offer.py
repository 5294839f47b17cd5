"""What every kind of proposal gives."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum

from formats.arrays import Texts
from formats.names import decoded

GUESS = "0.01%"  # the relative error that is proposed, for want of the user's own
Keys = dict[str, str | list[str]]  # Each value is YAML text, or a list of names.


class LastResort(IntEnum):
    """If nothing is proposed, the offer that ranks highest here is switched on, so that the sidecar runs."""

    NEVER = 0
    STRUCTURE = 1
    ROUND_CONSTANTS = 2
    UNIT_COSTS = 3


@dataclass(frozen=True)
class Offer:
    """A note and the item that it explains. Without keys it only says what was left out."""

    note: str
    keys: Keys = field(default_factory=dict)
    proposed: bool = False  # If not, the item is written as a comment.
    last_resort: LastResort = LastResort.NEVER
    section: str = "uncertain"  # or "adjustable"; "top" for keys that stand in no list


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def first_and_last(names: Texts) -> str:
    first, last = decoded(names[[0, -1]])
    if len(names) == 1:
        return first
    return f"{first}, {last}" if len(names) == 2 else f"{first} ... {last}"
