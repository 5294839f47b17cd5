"""Numbers and tables as plain text."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from formats.printable import printable

WIDTH: ContextVar[int | None] = ContextVar("width", default=None)  # of the terminal that the lines are made for
_GAP = "  "  # between columns
_WHOLE_PERCENTS = 9.995  # From here on, three digits would be written as 1e+03 %.


def number(value: Any, digits: int = 3) -> str:
    if value is None:
        return "-"
    return f"{value:,}" if isinstance(value, int) else f"{value:.{digits}g}"


def percent(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{100 * value:,.0f} %" if abs(value) >= _WHOLE_PERCENTS else f"{100 * value:.3g} %"


def span(ends: Sequence[float] | None, spelled: Callable[[float], str] = number) -> str:
    """A range as "a to b", or as "a" if both ends print alike."""
    if ends is None:
        return "-"
    distinct = dict.fromkeys(map(spelled, ends))
    return " to ".join(distinct)


def plural(count: int, word: str, many: str = "") -> str:
    """The count with its noun. `many` is the plural, if adding an s doesn't make it."""
    if count == 1:
        return f"1 {word}"
    return f"{count:,} {many or word + 's'}"


def some(names: Sequence[str], most: int | None = 6) -> str:
    """The first names, and how many more there are."""
    shown = names[:most]
    text = ", ".join(shown)
    if len(shown) < len(names):
        text += f" and {len(names) - len(shown):,} more"
    return text


def _blocks(widths: list[int]) -> list[list[int]]:
    """The columns in groups that fit the terminal. Each group repeats the first column, which names the rows."""
    limit = WIDTH.get()
    blocks = [[0]]
    for column in range(1, len(widths)):
        needed = sum(widths[k] + len(_GAP) for k in blocks[-1]) + widths[column]
        if limit and needed > limit and len(blocks[-1]) > 1:
            blocks.append([0])
        blocks[-1].append(column)
    return blocks


def _fitted(cells: list[str]) -> list[str]:
    """A row as one line. If that is too long, each cell gets a line, as a name that is cut can't be copied."""
    line = _GAP.join(cells).rstrip()
    limit = WIDTH.get()
    if not limit or len(line) <= limit:
        return [line]
    return [cells[0].rstrip(), *(f"  {cell.rstrip()}" for cell in cells[1:])]


def table(rows: Sequence[Sequence[str]], most: int | None = None, rest: str = "") -> Iterator[str]:
    """Aligned columns. The first row is the header; past `most` others, a line says how many are left out."""
    shown = rows if most is None else rows[: most + 1]
    shown = [list(map(printable, row)) for row in shown]  # before they are measured
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    for at, block in enumerate(_blocks(widths)):
        if at > 0:
            yield ""
        for row in shown:
            yield from _fitted([row[k].ljust(widths[k]) for k in block])
    if len(shown) < len(rows):
        yield f"... and {len(rows) - len(shown):,} more{rest}"
