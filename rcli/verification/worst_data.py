"""A worst point, as changes to the numbers in the file, spelled like a sidecar's."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Floats, Indices, Terms, mask
from formats.names import decoded
from rcli.model.labels import observed_labels, positions_of
from rcli.model.uncertain import UncertainModel
from rcli.runtime.reports import Report
from rcli.verification.point import Point


def worst_errors(model: UncertainModel, point: Point, u: Floats, chosen: Indices) -> dict[int, dict[str, float]]:
    """For each chosen target, the errors ξ = L·u by label, in the data's units."""
    labels = observed_labels(model)
    L = model.errors.spread()
    u_by_target = sp.csr_array((u, (point.owner, point.error)), shape=(len(point), L.shape[1]))[chosen]
    errors = sp.csr_array(u_by_target @ L.T)
    errors.sort_indices()
    by_target = {}
    for row, k in enumerate(chosen.tolist()):
        own = slice(errors.indptr[row], errors.indptr[row + 1])
        by_target[k] = dict(zip(decoded(labels[errors.indices[own]]), errors.data[own].tolist(), strict=True))
    return by_target


def worst_data(model: UncertainModel, point: Point, u: Floats, chosen: Indices) -> dict[int, list[Report]]:
    """For each chosen target, the `{variable, at, delta}` that make up its u."""
    moves = _moves_at(model, point, u, chosen)
    at_row, at_col = positions_of(model, moves.row)
    by_target: dict[int, list[Report]] = {k: [] for k in chosen.tolist()}
    for i in range(len(moves)):
        change: Report = {}
        if moves.col[i] != CONSTANT:
            change["variable"] = "*".join(model.variables_of(moves.col[i]))
        if at_row[i] >= 0:
            change["at"] = [int(at_row[i]), int(at_col[i])] if at_col[i] >= 0 else int(at_row[i])
        change["delta"] = float(moves.value[i])
        by_target[model.target_of_slot[moves.row[i]]].append(change)
    return by_target


def _moves_at(model: UncertainModel, point: Point, u: Floats, chosen: Indices) -> Terms:
    """By slot and column, how far u moves each number of the chosen targets."""
    changes = model.errors.changes()
    changes = changes[mask(chosen, len(point))[model.target_of_slot[changes.slot]]]
    # A direction is a pair of a target and an error, which is packed into one key to look it up.
    width = len(model.errors)
    key = model.target_of_slot[changes.slot] * width + changes.error
    direction = np.searchsorted(point.owner * width + point.error, key)
    return Terms(changes.slot, changes.col, changes.delta * u[direction]).summed()
