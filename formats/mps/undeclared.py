"""Columns that appear only in BOUNDS, as OR-Tools writes a variable that no row uses."""

from __future__ import annotations

import numpy as np

from formats.arrays import Indices
from formats.errors import suggestion
from formats.mps.layout import Layout
from formats.names import NameIndex, decoded, tight
from formats.tokens import SPACE

_MOST_COMPARISONS = 50_000  # of a new name with a declared one, each of which is slow


def with_undeclared(layout: Layout, at: Indices, columns: NameIndex) -> NameIndex:
    """The columns, followed by the new names among these tokens. Warns of those that may be typos."""
    at = at[layout.find(at, columns) < 0]
    if not len(at):
        return columns
    tokens = layout.tokens
    at = np.delete(at, NameIndex(tokens.words(at)).repeats)
    names = tight(tokens.words(at))
    message = "The column {} appears only in BOUNDS, so rcli adds it as a new variable."
    if len(names) * len(columns.names) > _MOST_COMPARISONS:
        tokens.warn(at, f"{message} Check that it is no typo.")
    else:
        declared = decoded(columns.names)
        hints = np.array([_hint(name, declared) for name in decoded(names)])
        near = hints != ""
        if near.any():
            tokens.warn(at[near], message + hints[near][0].replace(SPACE.decode(), " "))
    return NameIndex(np.append(columns.names, names))


def _hint(name: str, declared: list[str]) -> str:
    """A sentence for a name that may be a typo of a declared one; otherwise nothing."""
    hint = suggestion(name, declared)
    if not hint and len(name) == 1 and any(len(other) == 1 for other in declared):
        return " Check that it is no typo."  # one slip of the finger apart, though they share no letter
    return hint
