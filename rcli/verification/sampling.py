"""Draw the uncertain data and count violations, a block of samples at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.stats import binom

from formats.arrays import Array, sums
from rcli.runtime.progress import Count
from rcli.verification.point import Point

MOST_SAMPLES = 100_000
_FEWEST_SAMPLES = 1_000
_WORK = 3e9  # what the default number of samples may cost, in draws or the like
_CELLS = 1 << 21  # numbers held for one block of samples
_SIGNIFICANCE = 1e-4  # the chance of calling a sound solution unsafe, over all its constraints


class Counts(NamedTuple):
    samples: int
    violations: Array
    joint: int


def _effects(point: Point, bounded: Array) -> tuple[sp.csr_array, sp.csr_array]:
    """How the members move with each independent normal z, and with each ±1."""
    moves = point.moves.tocoo()
    direction = moves.row
    member = moves.col
    value = moves.data
    error = point.error[direction]
    signs = bounded[point.owner[direction]]
    # Normal errors on the entries of one member add up to a single normal error, so one draw stands for them all.
    pooled = point.unshared[direction] & ~signs
    sigma = np.sqrt(sums(member[pooled], value[pooled] ** 2, moves.shape[1]))

    def matrix(chosen: Array) -> sp.csr_array:
        keys, column = np.unique(error[chosen], return_inverse=True)
        return sp.csr_array((value[chosen], (member[chosen], column)), shape=(moves.shape[1], len(keys)))

    own = sp.diags_array(sigma, format="csc")[:, np.flatnonzero(sigma)]
    return sp.hstack([own, matrix(~pooled & ~signs)], format="csr"), matrix(signs)


def work_of_a_sample(point: Point) -> float:
    cones = sum(len(index) * region.test_work for region, index, _ in point.shapes)
    shared = np.diff(point.moves.indptr)[~point.unshared]
    draws = len(np.unique(point.moves.indices)) + len(shared)
    return float(3 * draws + shared.sum() / 4 + len(point.values) + cones)


def shifts(point: Point, bounded: Array, samples: int, seed: int, shown: bool = True) -> Iterator[Array]:
    """Blocks with a row for each sample. Bounded errors are drawn as ±1, which has their largest variance."""
    normal, signs = _effects(point, bounded)
    random = np.random.default_rng(seed)
    drawn = Count("Sampling", samples)
    step = max(_CELLS // max(2 * len(point.values) + normal.shape[1] + signs.shape[1], 1), 1)
    for done in range(0, samples, step):
        if shown:
            drawn.reach(done)
        count = min(step, samples - done)
        shift = normal @ random.standard_normal((normal.shape[1], count))
        if signs.nnz:
            shift += signs @ (2.0 * random.integers(2, size=(signs.shape[1], count), dtype=bool) - 1)
        yield shift.T


def count_violations(point: Point, bounded: Array, samples: int | None, seed: int) -> Counts:
    """On a judged point."""
    if samples is None:
        work = work_of_a_sample(point) + bounded[point.owner].sum() / 4
        samples = int(np.clip(_WORK / max(work, 1) // 1000 * 1000, _FEWEST_SAMPLES, MOST_SAMPLES))
    return counted(point, shifts(point, bounded, samples, seed))


def counted(point: Point, blocks: Iterable[Array]) -> Counts:
    samples = 0
    violations = np.zeros(len(point), int)
    joint = 0
    for shift in blocks:
        broken = point.broken(point.values + shift)
        samples += len(shift)
        violations += broken.sum(axis=0)
        joint += int(broken.any(axis=1).sum())
    return Counts(samples, violations, joint)


def exceeds(counts: Counts, bound: Array) -> Array:
    """Which rates are significantly above their bounds, allowing for how many are tested."""
    chance = binom.sf(counts.violations - 1, counts.samples, np.nan_to_num(bound, nan=1.0))
    return chance < _SIGNIFICANCE / max(len(bound), 1)
