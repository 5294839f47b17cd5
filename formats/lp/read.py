"""Read the LP format: the union of the dialects, except what solvers read as different models.

The dialects differ most on a word such as `NY-LA`. This module chooses between its two readings.
docs/reference/lp.md lists the dialects.
"""

from __future__ import annotations

import re
from dataclasses import replace

from formats.errors import InputError
from formats.lp.colons import read_despite_colons
from formats.lp.joined import JoinedWords
from formats.lp.lexer import COMMENT, LpTokens, Symbol
from formats.lp.parse import parse
from formats.names import NameIndex
from formats.problem import Problem
from formats.text import line_at

# The opening comments of Gurobi and SCIP, which write names as they are and put blanks around every operator.
_WRITES_ANY_NAME = re.compile(rb"^[ \t]*\\[ \t]*(LP format - for model browsing|SCIP STATISTICS)", re.M | re.I)
_HEADER_BYTES = 4096


def read(data: bytes, path: str, format: str) -> Problem:
    only_blanks_end_names = format == "lp-gurobi" or bool(_WRITES_ANY_NAME.search(data, 0, _HEADER_BYTES))
    if only_blanks_end_names:
        _refuse_backslashes_in_names(data, path)

    def parsed(tokens: LpTokens) -> Problem:
        return _in_either_reading(tokens, format, only_blanks_end_names)

    return read_despite_colons(data, path, parsed)


def _in_either_reading(tokens: LpTokens, format: str, only_blanks_end_names: bool) -> Problem:
    words = JoinedWords(tokens)
    if not len(words):
        return parse(tokens)
    if format == "lp-gurobi":
        return _as_names(words)
    if only_blanks_end_names:
        return _preferring_names(tokens, words)
    return _preferring_terms(tokens, words)


def _refuse_backslashes_in_names(data: bytes, path: str) -> None:
    for comment in COMMENT.finditer(data):
        if data[comment.start() - 1 : comment.start()].strip():
            message = "A backslash in a name starts a comment, which hides the rest of the line. Export MPS instead."
            raise InputError(message, path, line_at(data, comment.start()))


def _as_names(words: JoinedWords) -> Problem:
    tokens, at = words.as_names()
    at = at[at + 1 < len(tokens.symbol)]
    signed = tokens.starts_with(b"+-", at) & (tokens.symbol[at + 1] != Symbol.COLON)
    tokens.reject(signed, at, "{} may be a name, or a sign and a term. Put a blank after the sign, or export MPS.")
    return parse(tokens)


def _preferring_names(tokens: LpTokens, words: JoinedWords) -> Problem:
    """Read a file of Gurobi or SCIP, to which somebody may have added a row like `x+y<=4`."""
    may_be_terms = words.hold_known_variables()
    try:
        problem = _as_names(words)
    except InputError:
        if may_be_terms.all():
            return parse(tokens)
        raise
    whole, at = words.as_names()
    message = "{} is read as one name, as Gurobi does. If it is a sum or a product, put blanks around its operators."
    whole.warn(at[may_be_terms], message)
    return replace(problem, warnings=(*problem.warnings, *whole.warnings))


def _preferring_terms(tokens: LpTokens, words: JoinedWords) -> Problem:
    """Read a file of unknown origin as most solvers do, and say so if Gurobi's reading is plausible too."""
    whole, at = words.as_names()
    try:
        problem = parse(tokens)
    except InputError as error:
        if _as_names_or_none(words) is None:
            raise
        example = whole.word(at[0]).decode()
        message = f"{error.message} If '{example}' is one name, as Gurobi takes it, give --from lp-gurobi."
        raise InputError(message, error.path, error.line) from None

    like_a_name = ~whole.starts_with(b"0123456789.+-", at)  # `2x` and `-x` are terms far more often.
    if not like_a_name.any() or words.hold_coefficients():
        return problem
    other = _as_names_or_none(words)
    if other is None:
        return problem
    has_cost = NameIndex(other.variables.names[other.c != 0]).find(whole.words(at)) >= 0
    whole.warn(
        at[like_a_name & (has_cost | ~words.hold_known_variables())],
        "{} is read as several terms, as most solvers do, but Gurobi reads one name. "
        "If it is a name, give --from lp-gurobi. If not, put blanks around its operators.",
    )
    return replace(problem, warnings=(*problem.warnings, *whole.warnings))


def _as_names_or_none(words: JoinedWords) -> Problem | None:
    try:
        return _as_names(words)
    except InputError:
        return None
