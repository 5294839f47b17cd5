"""Take other exports of the model as samples: find the errors at which the model has each export's numbers."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

from formats.arrays import Floats, Indices, mask, maxima
from formats.errors import and_more
from formats.exports.addresses import Effects
from formats.exports.printing import last_place
from rcli.model.uncertain import UncertainModel
from rcli.resolve.backtest import Backtest
from rcli.resolve.export_files import OpenExports
from rcli.resolve.resolve import Resolved
from rcli.resolve.slot_map import Placements
from rcli.sidecar.exports import ExportFiles
from rcli.sidecar.tree import from_python

_RIDGE = 1e-12  # It settles errors that move the same numbers alike.
_REFINEMENTS = 2
_EXPLAINED = 1e-6  # of a number's change
_PRINTING_NOISE = 4  # units in the last printed place


def read_export_samples(resolved: Resolved, models: Any, match: str | None = None) -> Backtest:
    """`models` are paths or patterns. Without `match`, they are paired as the sidecar's own exports are."""
    if match is None:
        match = "position" if any(each.by_position for each in resolved.sidecar.exports) else "name"
    exports = ExportFiles("models").read(from_python({"models": models, "match": match}, "--models"), "")
    model = resolved.model
    opened = OpenExports(model.problem)
    compared = opened.compared(exports)
    effects = compared.effects
    placed = resolved.selection.slot_map.place(effects.numbers)
    digits = min(opened.comparer.digits, *compared.digits)
    noise = _PRINTING_NOISE * last_place(effects.numbers.values(model.problem), digits)
    errors, unexplained = _errors_behind(model, effects, placed, noise)

    warnings = list(compared.warnings)
    if len(unexplained):
        label = effects.numbers[unexplained[:1]].labels(model.problem)[0].decode()
        warnings.append(
            f"--models: the exports differ in '{label}'{and_more(len(unexplained))} in a way that the sidecar's errors "
            "can't give, and that part is NOT tested. Add an item for those numbers."
        )
    return Backtest(np.arange(model.errors.observable), errors, warnings)


def _errors_behind(
    model: UncertainModel, effects: Effects, placed: Placements, noise: Floats
) -> tuple[Floats, Indices]:
    """For each export, the ξ with M·ξ nearest to its differences; and the numbers that it then still misses."""
    changes = model.errors.observed().changes()
    width = int(max(changes.col.max(initial=0), placed.col.max(initial=0))) + 2
    # A slot and a column are packed into one key. The places of both are numbered together.
    both = np.append(changes.slot * width + changes.col, placed.slot * width + placed.col)
    keys, place = np.unique(both, return_inverse=True)
    of_changes = place[: len(changes)]
    of_numbers = place[len(changes) :]

    # Each error and each place is scaled to the size of its errors.
    unit = model.errors.units()
    size = maxima(of_changes, np.abs(changes.delta) * unit[changes.error], len(keys))
    size[size == 0] = 1
    values = changes.delta * unit[changes.error] / size[of_changes]
    M = sp.csr_array((values, (of_changes, changes.error)), shape=(len(keys), len(unit)))
    to_places = sp.csr_array(
        (placed.factor / size[of_numbers], (of_numbers, placed.number)), shape=(len(keys), len(noise))
    )
    normal = splu(sp.csc_array(M.T @ M + _RIDGE * sp.eye_array(len(unit))))

    errors = np.zeros((effects.matrix.shape[0], len(unit)))
    missed = np.zeros(len(keys), bool)
    has_error = M.count_nonzero(axis=1) > 0  # After scaling, the errors in such a place have the size 1.
    noise_in_places = abs(to_places) @ noise
    for k, row in enumerate(errors):
        wanted = to_places @ effects.matrix[[k]].toarray()[0]
        for _ in range(_REFINEMENTS):
            row += normal.solve(M.T @ (wanted - M @ row))
        allowed = _EXPLAINED * (np.abs(wanted) + has_error) + noise_in_places
        missed |= np.abs(M @ row - wanted) > allowed
    unexplained = ~mask(placed.number[~missed[of_numbers]], len(noise))
    if not unexplained.any() and missed.any():  # The errors that fit best move a number that the exports leave alone.
        unexplained[:1] = True
    return errors * unit, np.flatnonzero(unexplained)
