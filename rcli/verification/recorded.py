"""Count violations on recorded errors, alone or beside simulated ones. `lenient` is a point with its tolerance."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats, Indices, positions
from rcli.counterpart.protection import Protection
from rcli.model.laws import draw, draw_rows, histories
from rcli.model.plan import Plan
from rcli.model.uncertain import UncertainModel
from rcli.verification.evaluate import evaluate
from rcli.verification.point import Point, rows_per_block
from rcli.verification.sampling import Counts, count_on_shifts, count_violations, draw_shifts

_MIXED_SAMPLES = 10_000  # by default, where a history's rows are drawn, or fresh scenarios


def count_on_rows(model: UncertainModel, lenient: Point, plan: Plan, error: Indices, rows: Floats) -> Counts:
    """Each row is one sample of the ξ that `error` numbers. The other errors stay at zero."""
    effects = _effects(model, lenient, plan, error)
    step = rows_per_block(len(lenient.values))
    return count_on_shifts(lenient, (rows[first : first + step] @ effects for first in range(0, len(rows), step)))


def simulated(
    model: UncertainModel, protection: Protection, lenient: Point, plan: Plan, samples: int | None, seed: int
) -> Counts:
    """Count by each target's law, which may be the rows of a history. Limits give no law, so their targets are off."""
    if len(lenient) and lenient.limited.all():
        return Counts(0, np.zeros(len(lenient), int), 0)
    point = replace(lenient, off=lenient.off | lenient.limited)
    if model.drawn_from:
        return _count_on_fresh_draws(model, point, plan, samples or _MIXED_SAMPLES, seed)
    tables = [fit.table for fit in histories(model)]
    if not tables:
        return count_violations(point, protection.bounded, samples, seed)
    empirical = protection.distribution == "empirical"
    first = tables[0]
    if len(tables) == 1 and empirical.all() and first.weights is None:
        assert first.rows is not None
        return count_on_rows(model, point, plan, model.errors.columns_of(first), first.rows)

    has_law = np.where(empirical[point.owner], 0.0, 1.0)
    by_law = replace(point, moves=sp.csr_array(sp.diags_array(has_law) @ point.moves))
    by_history = [(table, _effects(model, point, plan, model.errors.columns_of(table))) for table in tables]
    random = np.random.default_rng(seed)

    def shifts() -> Iterator[Floats]:
        for shift in draw_shifts(by_law, protection.bounded, samples or _MIXED_SAMPLES, seed):
            count = len(shift)
            yield shift + sum(draw_rows(table, count, random) @ effects for table, effects in by_history)

    return count_on_shifts(point, shifts())


def _count_on_fresh_draws(model: UncertainModel, point: Point, plan: Plan, samples: int, seed: int) -> Counts:
    """The drawn scenarios can't fail their own plan, so these come from another stream, whatever the seeds."""
    law = model.drawn_from
    assert law is not None
    random = np.random.default_rng(seed).spawn(1)[0]
    effects = _effects(model, point, plan, np.arange(model.errors.observable))
    step = rows_per_block(len(point.values) + model.errors.observable)
    sizes = (min(step, samples - done) for done in range(0, samples, step))
    return count_on_shifts(point, (draw(law, size, random) @ effects for size in sizes))


def _effects(model: UncertainModel, lenient: Point, plan: Plan, error: Indices) -> sp.csr_array:
    """Row i is how the members of `lenient` move for a unit of ξ[error[i]]."""
    observed = model.observed()
    point = evaluate(observed, plan, None)
    factor = np.broadcast_to(lenient.factor, len(point.values))
    row_of_direction = positions(error, len(observed.errors))[point.error]
    moves = point.moves.tocoo()
    used = row_of_direction[moves.row] >= 0
    row = row_of_direction[moves.row[used]]
    member = moves.col[used]
    return sp.csr_array((moves.data[used] * factor[member], (row, member)), shape=(len(error), len(factor)))
