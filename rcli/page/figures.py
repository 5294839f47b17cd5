"""Numbers as a reader of prose expects them."""

from __future__ import annotations

from collections.abc import Sequence

MISSING = "–"
_MOST_NAMES = 6


def amount(value: float | None, digits: int = 6) -> str:
    """With thousands marked, and an exponent only at the extremes."""
    return MISSING if value is None else f"{float(f'{value:.{digits}g}') + 0.0:,.12g}".replace("-", "−")


def share(value: float | None) -> str:
    return MISSING if value is None else f"{amount(100 * value, 3)}\N{NO-BREAK SPACE}%"


def listed(names: Sequence[str]) -> str:
    text = ", ".join(f"“{name}”" for name in names[:_MOST_NAMES])
    return text if len(names) <= _MOST_NAMES else f"{text} and {len(names) - _MOST_NAMES:,} more"
