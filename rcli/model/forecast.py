"""Say how large a part of the counterpart will be, before it is built."""

from __future__ import annotations

from formats import limits
from formats.errors import InputError
from rcli.runtime.progress import announce

NOTABLE_TERMS = 1_000_000
_BYTES_PER_TERM = 200  # of memory, at the peak of building and writing


def forecast(terms: float, cause: str, cure: str, path: str | None = None) -> None:
    """Announce a notable number of terms, and refuse one past the ceiling. `cure` names the keys that shrink it."""
    size = f"{cause} will take about {int(terms):,} terms and {terms * _BYTES_PER_TERM / 1e9:,.1f} GB"
    ceiling = limits.limit("rows")
    if terms > ceiling:
        raise InputError(
            f"{size}, which is past the limit of {ceiling:,}. {cure}. If that is intended, set RCLI_MAX_ROWS higher.",
            path,
        )
    if terms >= NOTABLE_TERMS:
        announce(f"{size}. {cure}")
