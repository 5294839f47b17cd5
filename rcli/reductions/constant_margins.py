"""Under limits, a linear row whose directions hold no variable has a number as its margin, and needs no multipliers."""

from __future__ import annotations

from collections import defaultdict

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Flags, Floats, Indices, Terms, mask, owners, sums
from formats.builder import Builder
from formats.cones import Kind
from rcli.model.cut_sets.capped import capped_extreme
from rcli.model.cut_sets.support import CutSet
from rcli.model.limits import Limits, TargetLimits
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel
from rcli.runtime.progress import counted

_GAP = 1e-7  # A margin that may be too large by more than this share of the uncut one is left to the multipliers.
# Each search has a fixed cost. Where there are so many, rows whose multipliers take so few terms keep those.
_MANY_SEARCHES = 10_000
_FEW_TERMS = 50


def with_constant_margins(conic: ConicModel, cut: Flags, reach: TargetLimits) -> ConicModel:
    """Tighten and settle those of the `cut` targets whose margin is a number. None of them may be ranged."""
    assert conic.balls is not None
    problem = conic.problem
    moves, error = conic.moves_of(cut)
    target = conic.target_of_row[moves.row]
    chosen = cut & problem.constraints.linear[conic.constraint] & ~mask(target[moves.col != CONSTANT], len(cut))
    if not chosen.any():
        return conic
    outward = np.where(problem.constraints.kind[conic.constraint] == Kind.LE, 1.0, -1.0)
    kept = chosen[target]
    shape = len(cut), reach.limits.matrix.shape[1]
    slopes = sp.csr_array(((moves.value * outward[target])[kept], (target[kept], error[kept])), shape=shape)
    margin = _margins(slopes, conic.balls[conic.source], reach, conic.source)

    settled = chosen & np.isfinite(margin)
    builder = Builder(problem)
    builder.amend(Terms.of(problem.start[conic.constraint[settled]], CONSTANT, (outward * margin)[settled]))
    return conic.without_directions(settled).extended_to(builder.build()).settled(settled)


def _margins(slopes: sp.csr_array, balls: Balls, reach: TargetLimits, source: Indices) -> Floats:
    """An upper bound on each row of slopes·z over its cut set, and a sharp one; or else infinity."""
    lower, upper, on_sums = reach.limits.split()
    owner = owners(np.diff(slopes.indptr))
    u = capped_extreme(balls, slopes.data, owner, lower[slopes.indices], upper[slopes.indices])
    uncut = sums(owner, slopes.data * u, len(balls))
    searched = _breaking(sp.csr_array((u, slopes.indices, slopes.indptr), shape=slopes.shape), on_sums)
    margin = np.where(searched, np.inf, uncut)
    if searched.sum() > _MANY_SEARCHES:
        searched &= reach.term_count[source] > _FEW_TERMS

    for targets in _with_the_same_limits(np.flatnonzero(searched), reach, source):
        rows = reach.rows_of(source[targets[0]])
        matrix = reach.limits.matrix[rows]
        own = slopes[targets]
        errors = np.union1d(matrix.indices, own.indices)
        cut_set = CutSet(Limits(matrix[:, errors], reach.limits.bound[rows]))
        place = np.searchsorted(errors, own.indices)
        for k in counted("Finding margins within the limits", range(len(targets))):
            cells = slice(own.indptr[k], own.indptr[k + 1])
            slope = sums(place[cells], own.data[cells], len(errors))
            target = targets[k]
            found = cut_set.largest(slope, balls[target : target + 1])
            if found.upper_bound - slope @ found.u <= _GAP * uncut[target]:
                margin[target] = max(found.upper_bound, 0)
    return margin


def _breaking(points: sp.csr_array, limits: Limits) -> Flags:
    """Which of the points, one to a row, are past some limit."""
    reached = sp.coo_array(points @ limits.matrix.T)
    return mask(reached.row[reached.data > limits.bound[reached.col]], points.shape[0])


def _with_the_same_limits(targets: Indices, reach: TargetLimits, source: Indices) -> list[Indices]:
    alike = defaultdict(list)
    for target in targets.tolist():
        alike[reach.components_of(source[target]).tobytes()].append(target)
    return [np.array(each) for each in alike.values()]
