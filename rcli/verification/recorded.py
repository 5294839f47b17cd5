"""Count violations on recorded errors, alone or beside simulated ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, positions
from rcli.counterpart.protection import Protection
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.verification import sampling
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Point
from rcli.verification.sampling import Counts

_CELLS = 1 << 21


def _effects(model: UncertainModel, judged: Point, plan: Plan, error: Array) -> sp.csr_array:
    """How the judged members move for a unit of each of these ξ."""
    observed = model.observed()
    point = evaluate(observed, plan, None)
    factor = np.broadcast_to(judged.factor, len(point.values))
    column = positions(error, len(observed.errors))[point.error]
    moves = point.moves.tocoo()
    used = column[moves.row] >= 0
    cells = column[moves.row[used]], moves.col[used]
    return sp.csr_array((moves.data[used] * factor[moves.col[used]], cells), shape=(len(error), len(factor)))


def on_rows(model: UncertainModel, judged: Point, plan: Plan, error: Array, rows: Array) -> Counts:
    """Each row gives the ξ that `error` numbers."""
    effects = _effects(model, judged, plan, error)
    step = max(_CELLS // max(len(judged.values), 1), 1)
    return sampling.counted(judged, (rows[low : low + step] @ effects for low in range(0, len(rows), step)))


def simulated(
    model: UncertainModel, protection: Protection, judged: Point, plan: Plan, samples: int | None, seed: int
) -> Counts:
    """By each target's law, which may be the rows of a history. Limits give no law, so their targets are left out."""
    point = replace(judged, off=judged.off | judged.limited)
    if len(point) and judged.limited.all():
        return Counts(0, np.zeros(len(point), int), 0)
    recorded = protection.distribution == "empirical"
    histories = [
        (model.errors.columns_of(fit.table), fit.table.rows)
        for fit in model.fits
        if fit.use != "covariance" and fit.table.rows is not None
    ]
    if not histories:
        return sampling.count_violations(point, protection.bounded, samples, seed)
    if len(histories) == 1 and recorded.all():
        return on_rows(model, point, plan, *histories[0])
    by_law = replace(point, moves=sp.csr_array(sp.diags_array(~recorded[point.owner] * 1.0) @ point.moves))
    effects = [(rows, _effects(model, point, plan, error)) for error, rows in histories]
    random = np.random.default_rng(seed)

    def shifts() -> Iterator[Array]:
        for shift in sampling.shifts(by_law, protection.bounded, samples or 10_000, seed):
            yield shift + sum(rows[random.integers(len(rows), size=len(shift))] @ each for rows, each in effects)

    return sampling.counted(point, shifts())
