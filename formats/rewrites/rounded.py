"""Make convex the quadratic forms that miss it only through the rounding of their printed digits.

This is done once, on reading, so that solvers, checks and written files all see one matrix.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Array, groups, mask, maxima
from formats.cones import Kind
from formats.errors import located
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.rewrites.factor import blocks, cholesky

_MOST_DIGITS = 10  # with more, the factorisation's own tolerance covers the rounding
_LARGEST_RAISE = 1e-3
_LARGEST_BLOCK = 2000  # eigenvectors of a larger one would slow down every read


def convex_within_rounding(problem: Problem) -> Problem:
    """Raise the squares of each such form by the least share that makes it convex, and warn. Rows only tighten."""
    q = problem.quadratic
    table = problem.constraints
    if not (q.i != q.j).any():
        return problem
    sides = np.select([np.isfinite(table.width), table.kind == Kind.LE, table.kind == Kind.GE], [0, 1, -1], 0)
    sign = np.append(sides, problem.sense)
    owner = np.where(q.owner == OBJECTIVE, len(table), q.owner)
    error = _rounding_errors(q, owner, len(sign))
    doubtful = np.flatnonzero(mask(owner[(q.i != q.j) & (error > 0)], len(sign))[owner] & (sign[owner] != 0))
    if not len(doubtful):
        return problem
    share = np.zeros(len(q))
    for group in groups(owner[doubtful]):
        at = doubtful[group]
        share[at] = _raises(replace(q[at], value=q.value[at] * sign[owner[at]]), error[at])
    if not share.any():
        return problem
    changed = np.unique(q.owner[share > 0])
    what = "objective" if changed[0] == OBJECTIVE else f"row {problem.label(changed[0])}"
    more = f" ({len(changed) - 1:,} more like it.)" if len(changed) > 1 else ""
    message = (
        f"The quadratic {what} is convex only up to its printed digits. rcli makes it convex by enlarging its "
        f"squares, by a share of at most {share.max():.1e}. Export more digits to avoid this.{more}"
    )
    warnings = (*problem.warnings, located(message, problem.path, None))
    return replace(problem, quadratic=replace(q, value=q.value * (1 + share)), warnings=warnings)


def _rounding_errors(q: Quadratic, owner: Array, count: int) -> Array:
    """How far rounding may have moved each term's entry of Q in x'Qx. Zero in a form that looks exact."""
    entry = np.abs(q.value) * np.where(q.i == q.j, 1, 0.5)
    digits, error = _half_units(entry, owner, count)
    # A file prints Q or 2Q, and halving a printed number adds a digit.
    doubled_digits, doubled_error = _half_units(2 * entry, owner, count)
    doubled = (doubled_digits < digits) | ((doubled_digits == digits) & (q.owner == OBJECTIVE))
    return np.where(doubled, doubled_error / 2, error)


def _half_units(printed: Array, owner: Array, count: int) -> tuple[Array, Array]:
    """For each number, the most significant digits in its form, and half a unit of the last place printed."""
    printed = np.clip(printed, 1e-200, 1e200)
    exponent = np.floor(np.log10(printed))
    digits = np.full(len(printed), _MOST_DIGITS + 1.0)
    for tried in range(_MOST_DIGITS, 0, -1):
        scaled = printed * 10 ** (tried - 1 - exponent)
        digits[np.abs(scaled - np.round(scaled)) <= 1e-14 * scaled] = tried
    most = maxima(owner, digits, count)[owner]
    decimals = maxima(owner, np.maximum(digits - 1 - exponent, 0), count)[owner]
    # Short numbers and whole numbers are meant as they stand.
    rounded = (most <= _MOST_DIGITS) & (decimals > 0) & ((most >= 5) | ((most == 4) & (decimals >= 6)))
    # Writers fix either the digits or the decimals.
    unit = np.maximum(10 ** (exponent + 1 - most), 10**-decimals)
    return most, np.where(rounded, unit / 2, 0)


def _raises(form: Quadratic, error: Array) -> Array:
    """The share by which to raise each term. All zero if the form is convex, or if rounding can't explain it."""
    share = np.zeros(len(form))
    spare_heads = 0 if form.owner[0] == OBJECTIVE else 1  # a row may spell a cone
    for members, terms, i, j in blocks(form):
        if len(terms) == 1:
            if i[0] != j[0] or form.value[terms[0]] < 0:
                spare_heads -= 1
            continue
        if len(members) > _LARGEST_BLOCK:
            return np.zeros(len(form))
        matrix, errors = np.zeros((2, len(members), len(members)))
        matrix[i, j] = form.value[terms] / 2
        errors[i, j] = errors[j, i] = error[terms]
        needed = _least_raise(matrix + matrix.T, errors)
        if needed is None:
            return np.zeros(len(form))
        share[terms[i == j]] = needed
    return share if spare_heads >= 0 else np.zeros(len(form))


def _least_raise(matrix: Array, errors: Array) -> float | None:
    if (np.diag(matrix) <= 0).any():
        return None
    if cholesky(matrix) is not None:
        return 0.0
    root = np.sqrt(np.diag(matrix))
    scale = np.outer(root, root)
    values, vectors = np.linalg.eigh(matrix / scale)
    # Along v, rounding moves v'Qv by at most |v|'E|v|. To reach that, every entry would have to be a tie.
    reach = (np.abs(vectors) * (errors / scale @ np.abs(vectors))).sum(axis=0)
    if (-values > 0.99 * reach).any() or -values[0] > _LARGEST_RAISE:
        return None
    return 1.001 * max(-float(values[0]), 0) + 1e-10
