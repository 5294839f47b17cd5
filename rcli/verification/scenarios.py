"""The worst case under `norm: scenarios`. A margin is concave, so no mixture is worse than the worst scenario."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats
from rcli.verification.point import Point, rows_per_block
from rcli.verification.worst_case import WorstCase


def worst_scenarios(point: Point) -> WorstCase:
    """Try every scenario. u is 1 for the worst of each target, and a target without scenarios has the margin ∞."""
    margin = np.full(len(point), np.inf)
    u = np.zeros(len(point.owner))
    for k in np.flatnonzero(point.scenarios).tolist():
        by_scenario = margin_by_scenario(point, k)
        margin[k] = by_scenario.min()
        directions = point.directions_of(k)
        u[directions] = np.arange(directions.stop - directions.start) == by_scenario.argmin()
    return WorstCase(margin, u)


def margin_by_scenario(point: Point, k: int) -> Floats:
    """For each direction of target k. If some scenario moves nothing, and so has none, its margin comes last."""
    moves = point.moves_of(k)
    directions, members = moves.shape
    step = rows_per_block(members)
    margins = [point.margins_of(k, moves[first : first + step].toarray()) for first in range(0, directions, step)]
    if directions < point.scenario_count[k]:
        margins.append(point.margins_of(k, np.zeros((1, members))))
    return np.concatenate(margins)
