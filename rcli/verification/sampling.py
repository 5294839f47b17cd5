"""Draw the uncertain data and count violations, a block of samples at a time.

A *shift* is what one sample adds to the members of a point. *Work* is time, in draws of a random number.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.stats import binom

from formats.arrays import Flags, Floats, Indices, sums
from rcli.runtime.progress import Count
from rcli.verification.point import Point, rows_per_block

# The default number of samples is what `_WORK` pays for, in whole thousands and within these limits.
_WORK = 3e9
_MOST_SAMPLES = 100_000
_FEWEST_SAMPLES = 1_000
_ROUND_NUMBER = 1_000
_WORK_OF_A_NORMAL = 3  # to draw a normal error and spread it
_WORK_OF_A_TERM = 0.25  # to multiply by one nonzero, or to draw one sign
_SIGNIFICANCE = 1e-4  # the chance of calling a sound solution unsafe, over all its constraints


class Counts(NamedTuple):
    samples: int
    violations: Indices  # for each target
    joint: int  # the samples in which any target fails


def count_violations(point: Point, bounded: Flags, samples: int | None, seed: int) -> Counts:
    """Count on random samples. The point must have its tolerance already."""
    if samples is None:
        work = work_of_a_sample(point) + _WORK_OF_A_TERM * bounded[point.owner].sum()
        affordable = _WORK / max(work, 1) // _ROUND_NUMBER * _ROUND_NUMBER
        samples = int(np.clip(affordable, _FEWEST_SAMPLES, _MOST_SAMPLES))
    return count_on_shifts(point, draw_shifts(point, bounded, samples, seed))


def count_on_shifts(point: Point, blocks: Iterable[Floats]) -> Counts:
    samples = 0
    violations = np.zeros(len(point), int)
    joint = 0
    for shifts in blocks:
        broken = point.broken(point.values + shifts)
        samples += len(shifts)
        violations += broken.sum(axis=0)
        joint += int(broken.any(axis=1).sum())
    return Counts(samples, violations, joint)


def exceeds(counts: Counts, bound: Floats) -> Flags:
    """Which rates are significantly above their bounds, by a binomial test with Bonferroni's correction."""
    p_value = binom.sf(counts.violations - 1, counts.samples, np.nan_to_num(bound, nan=1.0))
    return p_value < _SIGNIFICANCE / max(len(bound), 1)


def work_of_a_sample(point: Point) -> float:
    """The work to draw one sample of normal errors and to test it."""
    cone_tests = sum(len(shape.targets) * shape.region.test_work for shape in point.shapes)
    shared_nonzeros = np.diff(point.moves.indptr)[~point.unshared]  # for each direction whose error is shared
    normals = len(np.unique(point.moves.indices)) + len(shared_nonzeros)
    return float(_WORK_OF_A_NORMAL * normals + _WORK_OF_A_TERM * shared_nonzeros.sum() + len(point.values) + cone_tests)


def draw_shifts(point: Point, bounded: Flags, samples: int, seed: int, show_progress: bool = True) -> Iterator[Floats]:
    """Blocks with a row for each sample. Bounded errors are drawn as ±1, which has their largest variance."""
    by_normals, by_signs = _effects(point, bounded)
    normals = by_normals.shape[1]
    signs = by_signs.shape[1]
    random = np.random.default_rng(seed)
    progress = Count("Sampling", samples)
    step = rows_per_block(2 * len(point.values) + normals + signs)
    for done in range(0, samples, step):
        if show_progress:
            progress.reach(done)
        count = min(step, samples - done)
        shifts = by_normals @ random.standard_normal((normals, count))
        if by_signs.nnz:
            shifts += by_signs @ (2.0 * random.integers(2, size=(signs, count), dtype=bool) - 1)
        yield shifts.T


def _effects(point: Point, bounded: Flags) -> tuple[sp.csr_array, sp.csr_array]:
    """How the members move with each independent normal z, and with each ±1. Both have a row for each member."""
    moves = point.moves.tocoo()
    direction = moves.row
    member = moves.col
    value = moves.data
    error = point.error[direction]
    is_sign = bounded[point.owner[direction]]
    # Normal errors on the entries of one member add up to a single normal error, so one draw stands for them all.
    pooled = point.unshared[direction] & ~is_sign
    sigma = np.sqrt(sums(member[pooled], value[pooled] ** 2, moves.shape[1]))

    def by_error(chosen: Flags) -> sp.csr_array:
        errors, column = np.unique(error[chosen], return_inverse=True)
        return sp.csr_array((value[chosen], (member[chosen], column)), shape=(moves.shape[1], len(errors)))

    by_pool = sp.diags_array(sigma, format="csc")[:, np.flatnonzero(sigma)]
    return sp.hstack([by_pool, by_error(~pooled & ~is_sign)], format="csr"), by_error(is_sign)
