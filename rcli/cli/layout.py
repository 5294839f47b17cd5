"""Numbers and tables as plain text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any


def number(value: Any, digits: int = 3) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"


def percent(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{100 * value:,.0f} %" if abs(value) >= 9.995 else f"{100 * value:.3g} %"


def span(ends: Sequence[float] | None) -> str:
    return "-" if ends is None else " to ".join(dict.fromkeys(map(number, ends)))


def plural(count: int, word: str, many: str = "") -> str:
    return f"{count:,} {word if count == 1 else many or word + 's'}"


def some(names: Sequence[str], most: int | None = 6) -> str:
    shown = names[:most]
    return ", ".join(shown) + (f" and {len(names) - len(shown):,} more" if len(shown) < len(names) else "")


def table(rows: Sequence[Sequence[str]], most: int | None = None, rest: str = "") -> Iterator[str]:
    """Aligned columns. The first row is the header; past `most` others, a line says how many are left out."""
    shown = rows if most is None else rows[: most + 1]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    for row in shown:
        yield "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
    if len(shown) < len(rows):
        yield f"... and {len(rows) - len(shown):,} more{rest}"
