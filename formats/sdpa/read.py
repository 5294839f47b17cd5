"""Read SDPA, sparse or dense: minimise c·x subject to Σ x_i F_i − F_0 ⪰ 0."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats import limits
from formats.arrays import Array, Table, Terms, mask, offsets, owners, packed, ranges
from formats.cones import Kind
from formats.errors import InputError
from formats.names import compose
from formats.problem import Constraints, Problem, Variables
from formats.registry import by_extension
from formats.tokens import CHUNK, Lines, Tokens

_PUNCTUATION = b",(){}="
_BLANKED = bytes.maketrans(_PUNCTUATION, b" " * len(_PUNCTUATION))
_NUMERIC = b"0123456789+-."


@dataclass(eq=False)
class _Entries(Table):
    matrix: Array  # 0 is F_0; -k makes the row an indicator constraint on variable k
    block: Array
    i: Array
    j: Array
    value: Array
    at: Array


def read(data: bytes, path: str, format: str) -> Problem:
    # In two steps, so that the tokens are freed before the matrix is built.
    variables, constraints, terms, c, warnings = _parse(data, path, format)
    A, b = terms.split((int(constraints.size.sum()), len(c)))
    return Problem(variables, constraints, A, b, c, format="sdpa", path=path, warnings=tuple(warnings))


def _parse(data: bytes, path: str, format: str) -> tuple[Variables, Constraints, Terms, Array, list[str]]:
    tokens = Tokens(data.translate(_BLANKED) if any(mark in data for mark in _PUNCTUATION) else data, path)
    lines = tokens.lines()
    remark = tokens.starts_with(b'*"#', lines.first)
    remarks = lines[remark]
    lines = lines[~remark]
    tokens.reject(
        ~tokens.starts_with(_NUMERIC, lines.first), lines.first, "Expected a number, not {}. Start a comment with *."
    )
    # Text after the numbers of a line is a remark, as in `3 = mDIM`.
    lines = tokens.cut(lines, np.flatnonzero(~tokens.starts_with(_NUMERIC)))
    n, sizes, c, body = _header(tokens, lines)
    dense = _is_dense(tokens, body, n, sizes, format)
    entries = _dense(tokens, body, n, sizes) if dense else _sparse(tokens, body, n, sizes)

    diagonal = sizes < 0
    block = owners(np.where(diagonal, -sizes, 1))
    names = compose(b"block", block + 1, np.where(diagonal[block], compose(b".", ranges(1, np.bincount(block))), b""))
    constraints = Constraints.new(
        len(block),
        np.where(sizes[block] <= 1, Kind.GE, Kind.PSD),
        size=np.where(diagonal, 1, packed(sizes, 0))[block],
        names=names,
        block=np.sign(sizes[block]) * (block + 1),
    )
    start = offsets(np.where(diagonal, -sizes, packed(sizes, 0)))
    row = start[entries.block]
    for at in range(0, len(row), CHUNK):
        part = entries[at : at + CHUNK]
        row[at : at + CHUNK] += np.where(diagonal[part.block], part.i, packed(part.i, part.j))
    message = "This entry, or its mirror, was given before. Solvers differ on that; keep one."
    tokens.reject_repeats([np.maximum(entries.matrix, -1), row], entries.at, message)
    variables = Variables.new(n, names=variable_names(n), integer=_integers(tokens, remarks, lines, n))
    switch = entries.matrix < 0
    if switch.any():
        tokens.reject(switch & ~diagonal[entries.block], entries.at, "Only a diagonal block takes the indicator {}.")
        trigger = -entries.matrix[switch] - 1
        tokens.reject(
            ~variables.integer[trigger], entries.at[switch], "The indicator {} must be listed under *INTEGER."
        )
        constraints.trigger[np.searchsorted(offsets(constraints.size), row[switch])] = trigger
    terms = Terms.of(row, entries.matrix - 1, np.where(entries.matrix == 0, -entries.value, entries.value))
    return variables, constraints, terms[~switch] if switch.any() else terms, c, tokens.warnings


def _header(tokens: Tokens, lines: Lines) -> tuple[int, Array, Array, Lines]:
    position = 0

    def take(count: int, what: str) -> Array:
        nonlocal position
        ends = np.cumsum(lines.count[position : position + count])
        used = int(np.searchsorted(ends, count))
        if used == len(ends):
            last = tokens.line_of(lines.first[-1]) if len(lines) else 1
            raise InputError(f"The file ends before {what}. It may be cut short.", tokens.path, last)
        if ends[used] != count:
            raise tokens.error(lines.first[position], f"Expected exactly {count} numbers for {what}, from {{}} on.")
        part = lines[position : position + used + 1]
        position += used + 1
        return ranges(part.first, part.count)

    def count(what: str, limit: str) -> int:
        at = take(1, what)
        value = tokens.integers(at)
        tokens.reject(value < 1, at, f"Expected {what}, which is at least 1, not {{}}.")
        limits.enforce(limit, value[0], what.capitalize(), tokens.path, tokens.line_of(at[0]))
        return int(value[0])

    n = count("the number of variables", "variables")
    at = take(count("the number of blocks", "rows"), "the block sizes")
    sizes = tokens.integers(at)
    tokens.reject(sizes == 0, at, "A block's size can't be {}.")
    rows = np.where(sizes < 0, -sizes, sizes * (sizes + 1.0) / 2).sum()
    limits.enforce("rows", rows, "The number of matrix entries", tokens.path, tokens.line_of(at[0]))
    c = tokens.numbers(take(n, "the objective"))
    return n, sizes, c, lines[position:]


def _dense_sizes(sizes: Array) -> Array:
    return np.where(sizes < 0, -sizes, sizes * sizes)


def _is_dense(tokens: Tokens, body: Lines, n: int, sizes: Array, format: str) -> bool:
    """The header doesn't tell, so the count of numbers does; the file's name breaks a tie."""
    if format == "sdpa-dense":
        return True
    named_dense = by_extension(tokens.path) == "sdpa-dense"
    five_a_line = bool((body.count == 5).all())
    if body.count.sum() != (n + 1) * int(_dense_sizes(sizes).sum()):
        return named_dense and not five_a_line
    if not five_a_line or named_dense:
        return True
    try:
        _sparse(tokens, body, n, sizes)
    except InputError:
        return by_extension(tokens.path) != "sdpa"
    return False


def _sparse(tokens: Tokens, body: Lines, n: int, sizes: Array) -> _Entries:
    at = body.first
    tokens.reject(body.count != 5, at, "Expected the five numbers `matrix block i j value` on the line of {}.")
    matrix = tokens.integers(at)
    tokens.reject(np.abs(matrix) > n, at, f"The matrix {{}} is out of range. It must be from 0 to {n}.")
    block = tokens.indices(at + 1, 1, len(sizes), "block")
    order = np.abs(sizes)[block]
    i = tokens.indices(at + 2, 1, order, "row")
    j = tokens.indices(at + 3, 1, order, "column")
    tokens.reject((i != j) & (sizes[block] < 0), at + 1, "Block {} is diagonal, but this entry is off its diagonal.")
    return _Entries(matrix, block, i, j, tokens.numbers(at + 4), at)


def _dense(tokens: Tokens, body: Lines, n: int, sizes: Array) -> _Entries:
    each = _dense_sizes(sizes)
    if (found := int(body.count.sum())) != (needed := (n + 1) * int(each.sum())):
        message = f"A dense file of these sizes holds {needed:,} numbers after the objective, but this has {found:,}."
        raise InputError(message, tokens.path, tokens.line_of(len(tokens.start) - 1))
    at = ranges(body.first, body.count).reshape(n + 1, -1)
    value = tokens.numbers(at.ravel()).reshape(at.shape)
    block = owners(each)
    position = ranges(0, each)
    order = sizes[block]
    i = np.where(order < 0, position, position // order)
    j = np.where(order < 0, position, position % order)
    mirror = np.arange(len(block)) + np.where(order < 0, 0, (j - i) * order + i - j)
    tokens.reject(value != value[:, mirror], at, "The matrix is not symmetric: {} differs from its mirror entry.")
    matrix, k = np.nonzero((value != 0) & (i <= j))
    return _Entries(matrix, block[k], i[k], j[k], value[matrix, k], at[matrix, k])


def _integers(tokens: Tokens, remarks: Lines, lines: Lines, n: int) -> Array:
    """SCIP-SDP's *INTEGER section, which looks like comments."""
    listed = []
    inside = False
    for first, count in zip(remarks.first.tolist(), remarks.count.tolist(), strict=True):
        words = tokens.rest_of_line(first)[1:].upper().split() if tokens.word(first).startswith(b"*") else []
        word = words[0].rstrip(b"*") if words else b""
        # `* integer model` is a comment: a keyword stands alone, or touches its star after the header.
        keyword = len(words) == 1 or (count == len(words) and first > lines.first[0])
        if word == b"RANK1" and keyword:
            raise tokens.error(
                first, "*RANK1 is not convex and rcli can't carry it over. Remove it to relax the model."
            )
        if word == b"INTEGER" and keyword:
            inside = True
        elif inside and word[:1].isdigit() and (len(words) == 1 or count == len(words)):
            if not word.isdigit() or len(word) > 18 or not 1 <= int(word) <= n:
                raise tokens.error(first, f"*INTEGER takes one variable from 1 to {n} a line, not {{}}.")
            listed.append(int(word) - 1)
    return mask(np.array(listed, int), n)


def variable_names(count: int) -> Array:
    return compose(b"x", np.arange(1, count + 1))
