"""A worst point, as changes to the numbers in the file, spelled like a sidecar's."""

from __future__ import annotations

import numpy as np
import scipy.sparse as sp

from formats.arrays import CONSTANT, Array, Terms, mask
from formats.names import decoded
from rcli.model.labels import observed_labels, positions_of
from rcli.model.uncertain import UncertainModel
from rcli.runtime.reports import Report
from rcli.verification.point import Point


def worst_errors(model: UncertainModel, point: Point, u: Array, chosen: Array) -> dict[int, dict[str, float]]:
    """For each chosen target, the errors that make up its u, by label and in the data's units."""
    labels = observed_labels(model)
    spread = model.errors.spread()
    by_target = sp.csr_array((u, (point.owner, point.error)), shape=(len(point), spread.shape[1]))[chosen]
    errors = sp.csr_array(by_target @ spread.T)
    errors.sort_indices()
    parts = map(slice, errors.indptr[:-1], errors.indptr[1:])
    return {
        int(k): dict(zip(decoded(labels[errors.indices[part]]), errors.data[part].tolist(), strict=True))
        for k, part in zip(chosen, parts, strict=True)
    }


def worst_data(model: UncertainModel, point: Point, u: Array, chosen: Array) -> dict[int, list[Report]]:
    """For each chosen target, the `{variable, at, delta}` that make up its u."""
    changes = model.errors.changes()
    count = len(model.errors)
    changes = changes[mask(chosen, len(point))[model.target_of_slot[changes.slot]]]
    pair = model.target_of_slot[changes.slot] * count + changes.error
    direction = np.searchsorted(point.owner * count + point.error, pair)
    terms = Terms(changes.slot, changes.col, changes.delta * u[direction]).summed()
    rows, cols = positions_of(model, terms.row)
    listed: dict[int, list[Report]] = {int(k): [] for k in chosen}
    for at in range(len(terms)):
        change: Report = {}
        if terms.col[at] != CONSTANT:
            change["variable"] = model.problem.variables.names[terms.col[at]].decode()
        if rows[at] >= 0:
            change["at"] = [int(rows[at]), int(cols[at])] if cols[at] >= 0 else int(rows[at])
        change["delta"] = float(terms.value[at])
        listed[model.target_of_slot[terms.row[at]]].append(change)
    return listed
