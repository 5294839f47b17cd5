"""Read SDPA, sparse or dense: minimise c·x subject to Σ x_i F_i − F_0 ⪰ 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats import limits
from formats.arrays import Flags, Floats, Indices, Table, Terms, Texts, mask, offsets, owners, packed, ranges
from formats.cones import Kind
from formats.errors import InputError
from formats.names import compose
from formats.problem import Constraints, Problem, Variables
from formats.registry import by_extension
from formats.sdpa.blocks import dense_counts, dense_places, row_counts, row_in_block
from formats.tokens import CHUNK, MOST_DIGITS, Lines, Tokens

_PUNCTUATION = b",(){}="
_BLANKED = bytes.maketrans(_PUNCTUATION, b" " * len(_PUNCTUATION))
_NUMERIC = b"0123456789+-."  # what a number starts with
_SPARSE_FIELDS = 5  # matrix block i j value


@dataclass(eq=False)
class _Entries(Table):
    matrix: Indices  # 0 is F_0; -k makes the row an indicator constraint on variable k
    block: Indices
    i: Indices
    j: Indices
    value: Floats
    at: Indices  # a token of its line


def read(data: bytes, path: str, format: str) -> Problem:
    # In two steps, so that the tokens are freed before the matrix is built.
    variables, constraints, terms, c, warnings = _parse(data, path, format)
    A, b = terms.split((int(constraints.size.sum()), len(c)))
    return Problem(variables, constraints, A, b, c, format="sdpa", path=path, warnings=tuple(warnings))


def _parse(data: bytes, path: str, format: str) -> tuple[Variables, Constraints, Terms, Floats, list[str]]:
    tokens = Tokens(data.translate(_BLANKED) if any(mark in data for mark in _PUNCTUATION) else data, path)
    lines, remarks = _lines_and_remarks(tokens)
    n, sizes, c, body = _Header(tokens, lines).read()
    read_entries = _dense if _is_dense(tokens, body, n, sizes, format) else _sparse
    entries = read_entries(tokens, body, n, sizes)
    constraints = _constraints(sizes)
    row = _rows(entries, sizes)
    message = "This entry, or its mirror, was given before. Solvers differ on that; keep one."
    tokens.reject_repeats([np.maximum(entries.matrix, -1), row], entries.at, message)  # A row has one indicator.
    variables = Variables.new(n, names=variable_names(n), integer=_integers(tokens, remarks, lines, n))

    is_indicator = entries.matrix < 0
    if is_indicator.any():
        indicators = entries[is_indicator]
        tokens.reject(sizes[indicators.block] > 0, indicators.at, "Only a diagonal block takes the indicator {}.")
        trigger = -indicators.matrix - 1
        tokens.reject(~variables.integer[trigger], indicators.at, "The indicator {} must be listed under *INTEGER.")
        constraints.trigger[np.searchsorted(offsets(constraints.size), row[is_indicator])] = trigger
    # F_k is column k − 1, which makes −F_0 the constant.
    terms = Terms.of(row, entries.matrix - 1, np.where(entries.matrix == 0, -entries.value, entries.value))
    if is_indicator.any():
        terms = terms[~is_indicator]
    return variables, constraints, terms, c, tokens.warnings


def _lines_and_remarks(tokens: Tokens) -> tuple[Lines, Lines]:
    """The lines of numbers, and the comment lines."""
    lines = tokens.lines()
    is_remark = tokens.starts_with(b'*"#', lines.first)
    remarks = lines[is_remark]
    lines = lines[~is_remark]
    message = "Expected a number, not {}. Start a comment with *."
    tokens.reject(~tokens.starts_with(_NUMERIC, lines.first), lines.first, message)
    # Text after the numbers of a line is a remark, as in `3 = mDIM`.
    return tokens.cut(lines, np.flatnonzero(~tokens.starts_with(_NUMERIC))), remarks


class _Header:
    """Reads the parts of the header in turn. Each starts on a new line, and may take several."""

    def __init__(self, tokens: Tokens, lines: Lines) -> None:
        self.tokens = tokens
        self.lines = lines
        self.position = 0

    def read(self) -> tuple[int, Indices, Floats, Lines]:
        """The number of variables, the block sizes, the objective, and the lines after the header."""
        tokens = self.tokens
        n = self._count("the number of variables", "variables")
        block_count = self._count("the number of blocks", "rows")
        at = self._take(block_count, "the block sizes")
        sizes = tokens.integers(at)
        tokens.reject(sizes == 0, at, "A block's size can't be {}.")
        rows = np.where(sizes < 0, -sizes, sizes * (sizes + 1.0) / 2).sum()  # in floats, which don't overflow
        limits.enforce("rows", rows, "The number of matrix entries", tokens.path, tokens.line_of(at[0]))
        c = tokens.numbers(self._take(n, "the objective"))
        return n, sizes, c, self.lines[self.position :]

    def _count(self, what: str, limit: str) -> int:
        tokens = self.tokens
        at = self._take(1, what)
        value = tokens.integers(at)
        tokens.reject(value < 1, at, f"Expected {what}, which is at least 1, not {{}}.")
        limits.enforce(limit, value[0], what.capitalize(), tokens.path, tokens.line_of(at[0]))
        return int(value[0])

    def _take(self, count: int, what: str) -> Indices:
        """The next `count` tokens, which must end with a line."""
        tokens = self.tokens
        ahead = self.lines[self.position : self.position + count]
        totals = np.cumsum(ahead.count)
        last = int(np.searchsorted(totals, count))
        if last == len(totals):
            line = tokens.line_of(self.lines.first[-1]) if len(self.lines) else 1
            raise InputError(f"The file ends before {what}. It may be cut short.", tokens.path, line)
        if totals[last] != count:
            raise tokens.error(ahead.first[0], f"Expected exactly {count} numbers for {what}, from {{}} on.")
        taken = ahead[: last + 1]
        self.position += len(taken)
        return ranges(taken.first, taken.count)


def _constraints(sizes: Indices) -> Constraints:
    """A matrix inequality for each block, such as block1, and a row for each entry of a diagonal one: block2.1."""
    diagonal = sizes < 0
    count = np.where(diagonal, -sizes, 1)
    block = owners(count)
    suffix = np.where(diagonal[block], compose(b".", ranges(1, count)), b"")
    return Constraints.new(
        len(block),
        np.where(sizes[block] <= 1, Kind.GE, Kind.PSD),
        size=np.where(diagonal, 1, packed(sizes, 0))[block],
        names=compose(b"block", block + 1, suffix),
        block=np.sign(sizes[block]) * (block + 1),
    )


def _rows(entries: _Entries, sizes: Indices) -> Indices:
    """The problem's row for each entry."""
    row = offsets(row_counts(sizes))[entries.block]
    for first in range(0, len(row), CHUNK):
        part = entries[first : first + CHUNK]
        row[first : first + CHUNK] += row_in_block(sizes[part.block], part.i, part.j)
    return row


def _is_dense(tokens: Tokens, body: Lines, n: int, sizes: Indices, format: str) -> bool:
    """Whether the file is dense. The header doesn't tell, so the count of numbers does; its name breaks a tie."""
    if format == "sdpa-dense":
        return True
    named_dense = by_extension(tokens.path) == "sdpa-dense"
    looks_sparse = bool((body.count == _SPARSE_FIELDS).all())
    if body.count.sum() != (n + 1) * int(dense_counts(sizes).sum()):
        return named_dense and not looks_sparse
    if not looks_sparse or named_dense:
        return True
    try:
        _sparse(tokens, body, n, sizes)
    except InputError:
        return by_extension(tokens.path) != "sdpa"
    return False


def _sparse(tokens: Tokens, body: Lines, n: int, sizes: Indices) -> _Entries:
    at = body.first
    message = "Expected the five numbers `matrix block i j value` on the line of {}."
    tokens.reject(body.count != _SPARSE_FIELDS, at, message)
    matrix = tokens.integers(at)
    tokens.reject(np.abs(matrix) > n, at, f"The matrix {{}} is out of range. It must be from 0 to {n}.")
    block = tokens.indices(at + 1, 1, len(sizes), "block")
    order = np.abs(sizes)[block]
    i = tokens.indices(at + 2, 1, order, "row")
    j = tokens.indices(at + 3, 1, order, "column")
    tokens.reject((i != j) & (sizes[block] < 0), at + 1, "Block {} is diagonal, but this entry is off its diagonal.")
    return _Entries(matrix, block, i, j, tokens.numbers(at + 4), at)


def _dense(tokens: Tokens, body: Lines, n: int, sizes: Indices) -> _Entries:
    found = int(body.count.sum())
    needed = (n + 1) * int(dense_counts(sizes).sum())
    if found != needed:
        message = f"A dense file of these sizes holds {needed:,} numbers after the objective, but this has {found:,}."
        raise InputError(message, tokens.path, tokens.line_of(len(tokens.start) - 1))
    at = ranges(body.first, body.count).reshape(n + 1, -1)
    value = tokens.numbers(at.ravel()).reshape(at.shape)
    block, i, j = dense_places(sizes)
    mirror = np.arange(len(block)) + (j - i) * (sizes[block] - 1)  # from i·order + j to j·order + i
    tokens.reject(value != value[:, mirror], at, "The matrix is not symmetric: {} differs from its mirror entry.")
    matrix, k = np.nonzero((value != 0) & (i <= j))
    return _Entries(matrix, block[k], i[k], j[k], value[matrix, k], at[matrix, k])


def _integers(tokens: Tokens, remarks: Lines, lines: Lines, n: int) -> Flags:
    """Which variables SCIP-SDP's *INTEGER section lists. Its lines look like comments."""
    listed = []
    inside = False
    for first, count in zip(remarks.first.tolist(), remarks.count.tolist(), strict=True):
        words = tokens.rest_of_line(first)[1:].upper().split() if tokens.word(first).startswith(b"*") else []
        word = words[0].rstrip(b"*") if words else b""
        # `* integer model` is a comment: a keyword or a number stands alone, or touches its star.
        stands_alone = len(words) == 1
        touches_star = count == len(words)
        is_keyword = stands_alone or (touches_star and first > lines.first[0])
        if word == b"RANK1" and is_keyword:
            message = "*RANK1 is not convex and rcli can't carry it over. Remove it to relax the model."
            raise tokens.error(first, message)
        if word == b"INTEGER" and is_keyword:
            inside = True
        elif inside and word[:1].isdigit() and (stands_alone or touches_star):
            if not word.isdigit() or len(word) > MOST_DIGITS or not 1 <= int(word) <= n:
                raise tokens.error(first, f"*INTEGER takes one variable from 1 to {n} a line, not {{}}.")
            listed.append(int(word) - 1)
    return mask(np.array(listed, int), n)


def variable_names(count: int) -> Texts:
    return compose(b"x", np.arange(1, count + 1))
