"""Colons inside names. LP keeps the colon for labels, but PuLP writes a time of day into a name as it is."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np

from formats.arrays import Indices
from formats.errors import InputError
from formats.lp.lexer import COMMENT, LpTokens, split_tokens
from formats.problem import Problem
from formats.text import line_at
from formats.tokens import Bytes

# With two colons it can't be a label and a number. PuLP turns the sign of an offset from UTC into _.
_TIME = re.compile(rb"\d\d:\d\d:\d\d(?:\.\d+)?(?:_\d\d:\d\d)?")
# This may as well be a label and what follows it, as in `cap:2` or, in an ordered set, `x:1`.
_ANY_WORD = re.compile(rb"(?<![^\s:])[^\s:]+(?::[^\s:]+)+")


def read_despite_colons(data: bytes, path: str, parsed: Callable[[LpTokens], Problem]) -> Problem:
    """Read a time as part of its name, and refuse any other colon in a name as such."""
    try:
        return parsed(LpTokens(data, path))
    except InputError as error:
        refusal = error
    # Names with colons always end here, so that other files are spared the search for them.
    text = COMMENT.sub(b"", data)
    if _TIME.search(text):
        try:
            return parsed(_tokens_with_colons(data, path, _TIME))
        except InputError as error:
            refusal = error
    word = _ANY_WORD.search(text)
    if word is None:
        raise refusal
    try:
        parsed(_tokens_with_colons(data, path, _ANY_WORD))
    except InputError:
        raise refusal from None
    message = (
        f"'{word[0].decode(errors='replace')}' seems to be a name with a colon, which in LP ends a label. "
        "Export the model as MPS, or keep colons out of its names."
    )
    raise InputError(message, path, line_at(text, word.start()))


def _tokens_with_colons(data: bytes, path: str, inside: re.Pattern[bytes]) -> LpTokens:
    """The file's tokens, where a colon ends no name if it stands in a match of `inside`."""

    def split(text: Bytes) -> tuple[Indices, Indices]:
        hidden = inside.sub(lambda match: match[0].replace(b":", b"_"), text.tobytes())
        return split_tokens(np.frombuffer(hidden, np.uint8))

    return LpTokens(data, path, split)
