"""The samples as a CSV file, with one row for each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from formats.names import decoded
from formats.tables.spreadsheet import write_sheet
from rcli.model.labels import observed_labels
from rcli.model.numbers import nominal_values
from rcli.recourse.reoptimize import Status
from rcli.recourse.shortfalls import place_names
from rcli.simulation.run import Played, Simulation

_MOST_ERRORS = 100  # More are left out, as the file would grow with samples × errors.


def samples_sheet(simulation: Simulation, played: Played) -> bytes:
    """For each plan its objective, its status and a row that runs short; then the uncertain numbers as they were."""
    model = simulation.moving.model
    shown = slice(None) if model.errors.observable <= _MOST_ERRORS else slice(0)
    header = ["sample"]
    for name in played.tallies:
        header += [name, f"{name} status", f"{name} shortfall"]
    header += decoded(observed_labels(model)[shown])
    places = [*decoded(place_names(simulation.moving.nominal)), ""]  # NOWHERE is the last.
    values = nominal_values(model)

    def rows() -> Iterator[list[Any]]:
        for part in played.parts:
            numbers = (values + simulation.samples.batch(part))[:, shown].tolist()
            for sample, observed in enumerate(numbers, start=part.start):
                row: list[Any] = [sample + 1]
                for tally in played.tallies.values():
                    objective = float(tally.objective[sample])
                    status = Status(tally.status[sample]).name.lower()
                    row += ["" if np.isnan(objective) else objective, status, places[tally.first_short[sample]]]
                yield row + observed

    return write_sheet(header, rows())
