"""Make convex the quadratic forms that miss it only through the rounding of their printed digits.

This is done once, on reading, so that solvers, checks and written files all see one matrix.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats, Indices, groups, mask, maxima
from formats.cones import Kind
from formats.errors import located
from formats.problem import OBJECTIVE, Problem, Quadratic
from formats.rewrites.factor import Block, blocks, cholesky

_MOST_DIGITS = 10  # with more, the factorisation's own tolerance covers the rounding
# Shorter numbers are meant as they stand. One digit fewer will do in numbers with many decimals, such as 0.001234.
_FEWEST_DIGITS = 5
_MANY_DECIMALS = 6
_SCALING_ERROR = 1e-14  # relative; what scaling by powers of ten adds to a number
_SCALABLE = (1e-200, 1e200)  # sizes whose scaling doesn't overflow

_LARGEST_BLOCK = 2000  # eigenvectors of a larger one would slow down every read
_LARGEST_RAISE = 1e-3  # A form that needs more is taken to be nonconvex on purpose.
_PLAUSIBLE_SHARE = 0.99  # of the most that rounding can do; to reach all of it, every entry would have to be a tie
# A raise goes a little past the least, so that the result passes every solver's test.
_RAISE_FACTOR = 1.001
_RAISE_MARGIN = 1e-10


def convex_within_rounding(problem: Problem) -> Problem:
    """Raise the squares of each such form by the least share that makes it convex, and warn. Rows only tighten."""
    q = problem.quadratic
    table = problem.constraints
    if not (q.i != q.j).any():
        return problem
    # A form must be convex after it is multiplied by its sign, which is 0 if it needn't be. The objective's is last.
    row_sign = np.select([np.isfinite(table.width), table.kind == Kind.LE, table.kind == Kind.GE], [0, 1, -1], 0)
    sign = np.append(row_sign, problem.sense)
    owner = np.where(q.owner == OBJECTIVE, len(table), q.owner)
    error = _rounding_errors(q, owner, len(sign))
    has_rounded_products = mask(owner[(q.i != q.j) & (error > 0)], len(sign))
    doubtful = np.flatnonzero((has_rounded_products & (sign != 0))[owner])
    if not len(doubtful):
        return problem
    share = np.zeros(len(q))
    for group in groups(owner[doubtful]):
        at = doubtful[group]
        form = replace(q[at], value=q.value[at] * sign[owner[at]])
        share[at] = _raises(form, error[at])
    if not share.any():
        return problem
    return replace(problem, quadratic=replace(q, value=q.value * (1 + share))).warn(_warning(problem, share))


def _warning(problem: Problem, share: Floats) -> str:
    changed = np.unique(problem.quadratic.owner[share > 0])
    what = "objective" if changed[0] == OBJECTIVE else f"row {problem.label(changed[0])}"
    more = f" ({len(changed) - 1:,} more like it.)" if len(changed) > 1 else ""
    message = (
        f"The quadratic {what} is convex only up to its printed digits. rcli makes it convex by enlarging its "
        f"squares, by a share of at most {share.max():.1e}. Export more digits to avoid this.{more}"
    )
    return located(message, problem.path, None)


def _rounding_errors(q: Quadratic, owner: Indices, count: int) -> Floats:
    """How far rounding may have moved each term's entry of Q in x'Qx. Zero in a form that looks exact."""
    entry = np.abs(q.value) * np.where(q.i == q.j, 1, 0.5)
    digits, error = _half_units(entry, owner, count)
    # A file prints Q or 2Q, and halving a printed number adds a digit.
    doubled_digits, doubled_error = _half_units(2 * entry, owner, count)
    doubled = (doubled_digits < digits) | ((doubled_digits == digits) & (q.owner == OBJECTIVE))
    return np.where(doubled, doubled_error / 2, error)


def _half_units(printed: Floats, owner: Indices, count: int) -> tuple[Floats, Floats]:
    """For each number, the most significant digits in its form, and half a unit of the last place printed."""
    printed = np.clip(printed, *_SCALABLE)
    exponent = np.floor(np.log10(printed))
    digits = np.full(len(printed), _MOST_DIGITS + 1.0)
    for tried in range(_MOST_DIGITS, 0, -1):
        scaled = printed * 10 ** (tried - 1 - exponent)
        digits[np.abs(scaled - np.round(scaled)) <= _SCALING_ERROR * scaled] = tried
    most = maxima(owner, digits, count)[owner]
    decimals = maxima(owner, np.maximum(digits - 1 - exponent, 0), count)[owner]
    is_long = (most >= _FEWEST_DIGITS) | ((most == _FEWEST_DIGITS - 1) & (decimals >= _MANY_DECIMALS))
    rounded = is_long & (most <= _MOST_DIGITS) & (decimals > 0)  # Whole numbers are meant as they stand.
    # Writers fix either the digits or the decimals.
    unit = np.maximum(10 ** (exponent + 1 - most), 10**-decimals)
    return most, np.where(rounded, unit / 2, 0)


def _raises(form: Quadratic, error: Floats) -> Floats:
    """The share by which to raise each term. All zero if the form is convex, or if rounding can't explain it."""
    share = np.zeros(len(form))
    spare_heads = 0 if form.owner[0] == OBJECTIVE else 1  # a row may spell a cone
    for block in blocks(form):
        if len(block.terms) == 1:
            is_convex = block.i[0] == block.j[0] and form.value[block.terms[0]] >= 0
            if not is_convex:
                spare_heads -= 1
            continue
        if len(block.variables) > _LARGEST_BLOCK:
            return np.zeros(len(form))
        needed = _least_raise(block.matrix(form), _error_matrix(block, error))
        if needed is None:
            return np.zeros(len(form))
        share[block.terms[block.i == block.j]] = needed
    return share if spare_heads >= 0 else np.zeros(len(form))


def _error_matrix(block: Block, error: Floats) -> Floats:
    E = np.zeros((len(block.variables), len(block.variables)))
    E[block.i, block.j] = error[block.terms]
    E[block.j, block.i] = error[block.terms]
    return E


def _least_raise(Q: Floats, E: Floats) -> float | None:
    """The least s for which Q + s·diag(Q) is semidefinite. None unless errors of up to E in its entries explain that.

    With Q scaled to a unit diagonal, s is minus its least eigenvalue.
    """
    if (np.diag(Q) <= 0).any():
        return None
    if cholesky(Q) is not None:
        return 0.0
    root = np.sqrt(np.diag(Q))
    scale = np.outer(root, root)
    values, vectors = np.linalg.eigh(Q / scale)
    # Along v, rounding moves v'Qv by at most |v|'E|v|.
    largest_move = (np.abs(vectors) * (E / scale @ np.abs(vectors))).sum(axis=0)
    if (-values > _PLAUSIBLE_SHARE * largest_move).any() or -values[0] > _LARGEST_RAISE:
        return None
    return _RAISE_FACTOR * max(-float(values[0]), 0) + _RAISE_MARGIN
