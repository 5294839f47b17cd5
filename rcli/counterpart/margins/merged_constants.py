"""Under l2, all the directions that move just the constant of a linear row act as one: their standard deviation."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import CONSTANT, Terms, mask, maxima, sums
from rcli.model.sets.ball import Balls
from rcli.reductions.conic import ConicModel, Directions

_CHUNK = 1 << 18  # terms at a time; a covariance over many rows has millions


def with_merged_constants(conic: ConicModel, balls: Balls) -> ConicModel:
    """For the rows whose general directions hold no variable. The result serves margins alone, as it loses their z."""
    general = conic.general
    count = len(conic.problem.b)
    is_round = (balls.order == 2) & np.isinf(balls.box) & conic.problem.constraints.linear[conic.constraint]
    merged = mask(conic.problem.start[conic.constraint[is_round & conic.needs_margin]], count)
    merged[general.row[general.col != CONSTANT]] = False
    taken = merged[general.row]
    if not taken.any():
        return conic

    deviation = np.zeros(count)
    step = max(_CHUNK, count)
    for start in range(0, len(general), step):
        part = general[start : start + step]
        # Dividing by the largest keeps the squares from vanishing.
        largest = np.maximum(maxima(part.row, np.abs(part.value), count), np.finfo(float).tiny)
        squares = sums(part.row, (part.value / largest[part.row]) ** 2, count)
        deviation = np.hypot(deviation, largest * np.sqrt(squares))
    rows = np.flatnonzero(merged & (deviation > 0))
    terms = Terms.of(rows, CONSTANT, deviation[rows])
    directions = Directions(len(conic.general_error) + np.arange(len(rows)), terms.row, terms.col, terms.value)
    return replace(conic, general=Directions.join([general[~taken], directions]))
