"""What the user says of a table's file, where it can't be detected."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Dialect:
    """Whatever is None is detected."""

    sheet: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


DETECTED = Dialect()
