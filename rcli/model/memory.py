"""Say how large a part of the counterpart will be, before it is built."""

from __future__ import annotations

from formats import limits
from formats.errors import InputError
from rcli.runtime.progress import forewarn

_NOTABLE_BYTES = 5e8


def check_memory(terms: float, bytes_per_term: float, cause: str, cure: str, path: str | None = None) -> None:
    """Warn of terms that take much memory, and refuse too many. `cure` names the keys that make them fewer."""
    memory = terms * bytes_per_term
    size = f"{cause} will take about {int(terms):,} terms and {memory / 1e9:,.1f} GB of memory"
    ceiling = limits.limit("rows")
    if terms > ceiling:
        override = "If that size is intended, set RCLI_MAX_ROWS higher."
        raise InputError(f"{size}, which is past the limit of {ceiling:,} terms. {cure}. {override}", path)
    if memory >= _NOTABLE_BYTES:
        forewarn(f"{size}. {cure}.")
