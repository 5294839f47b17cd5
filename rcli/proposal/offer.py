"""What every kind of proposal gives."""

from __future__ import annotations

from dataclasses import dataclass, field

GUESS = "0.01%"


@dataclass(frozen=True)
class Offer:
    """A note and the item that it explains. Without keys it only says what was left out."""

    note: str
    keys: dict[str, str | list[str]] = field(default_factory=dict)  # YAML text, or a list of names
    proposed: bool = False
    last_resort: int = 0  # Where nothing is proposed, the highest above 0 is, so that the sidecar runs.
    section: str = "uncertain"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
