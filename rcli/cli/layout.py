"""Numbers and tables as plain text."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any

WIDTH: ContextVar[int | None] = ContextVar("width", default=None)  # of the terminal that the lines are made for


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


def _blocks(widths: list[int]) -> list[list[int]]:
    """The columns in groups that fit the terminal. Each group repeats the first column, which names the rows."""
    limit = WIDTH.get()
    blocks = [[0]]
    for column in range(1, len(widths)):
        needed = sum(widths[k] + 2 for k in blocks[-1]) + widths[column]
        if limit and needed > limit and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks


def _fitted(cells: list[str]) -> list[str]:
    """One line; or a line for each cell where even two don't fit, as a name that is cut can't be copied."""
    line = "  ".join(cells).rstrip()
    limit = WIDTH.get()
    if not limit or len(line) <= limit:
        return [line]
    return [cells[0].rstrip(), *(f"  {cell.rstrip()}" for cell in cells[1:])]


def table(rows: Sequence[Sequence[str]], most: int | None = None, rest: str = "") -> Iterator[str]:
    """Aligned columns. The first row is the header; past `most` others, a line says how many are left out."""
    shown = rows if most is None else rows[: most + 1]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    for at, block in enumerate(_blocks(widths)):
        if at:
            yield ""
        for row in shown:
            yield from _fitted([row[k].ljust(widths[k]) for k in block])
    if len(shown) < len(rows):
        yield f"... and {len(rows) - len(shown):,} more{rest}"
