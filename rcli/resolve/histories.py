"""Join the histories that share a set, leave out their gaps, and warn of what they don't seem to be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, groups
from formats.errors import InputError, located
from rcli.model.errors import Record
from rcli.model.labels import number_labels
from rcli.model.limits import parts
from rcli.model.uncertain import Uncertainty


def with_histories_checked(uncertainty: Uncertainty) -> Uncertainty:
    """It also labels the errors that are columns of tables."""
    errors, named = uncertainty.errors, uncertainty.errors.named
    if not named.records:
        return uncertainty
    places = named.places[named.labels[named.places.error] == b""]
    own = number_labels(uncertainty, places.slot, places.col)
    labels = named.labels.astype(np.promote_types(own.dtype, named.labels.dtype))
    labels[places.error] = own
    histories = [record for record in named.records if record.rows is not None]
    if len(histories) > 1 and uncertainty.sidecar.adjustable:
        histories = [side_by_side(histories)]
    elif len(histories) > 1:
        reach = sp.csr_array(np.array([uncertainty.reached_by(record) for record in histories]))
        histories = [side_by_side([histories[k] for k in group]) for group in groups(parts(reach)[0])]
    histories = list(map(without_gaps, histories))
    warnings = [
        located(doubt, record.path, None)
        for record in histories
        for doubt in doubts(record, labels[record.error], named.values[record.error])
    ]
    records = *histories, *(record for record in named.records if record.rows is None)
    errors = replace(errors, linked_labels=labels, named=replace(named, labels=labels, records=records))
    return replace(uncertainty, errors=errors, warnings=(*uncertainty.warnings, *warnings))


def side_by_side(records: list[Record]) -> Record:
    """Histories that meet in one set are one history, whose row k is row k of each."""
    first = records[0]
    if len(records) == 1:
        return first
    index = next((record.index for record in records if record.index), None)
    for record in records:
        assert record.rows is not None and first.rows is not None
        if len(record.rows) != len(first.rows) or record.index not in (None, index):
            other = next(each.path for each in records if each is not record)
            raise InputError(
                f"Its errors share a set with those of {other}, so the two need the same rows, with the same dates in "
                "the same order. Join them in one file.",
                record.path,
            )
    parts = {name: np.hstack([getattr(each, name) for each in records]) for name in ("error", "rows", "holds_values")}
    return replace(first, path=" and ".join(record.path for record in records), **parts)  # type: ignore[arg-type]


def without_gaps(record: Record) -> Record:
    assert record.rows is not None
    whole = ~np.isnan(record.rows.sum(axis=1))
    if not whole.any():
        raise InputError("No row has a number in each of the columns that are used.", record.path)
    return record if whole.all() else replace(record, rows=record.rows[whole], left_out=int((~whole).sum()))


def doubts(record: Record, labels: Array, values: Array) -> Iterator[str]:
    """Warnings on a history. `labels` and `values` are those of its columns."""
    rows = record.rows
    assert rows is not None
    count = len(rows)
    mean = rows.mean(axis=0)
    if record.left_out:
        yield f"{record.left_out:,} of its {count + record.left_out:,} rows have gaps, and were left out."
    centred = rows - mean
    squares = np.einsum("ij,ij->j", centred, centred)
    deviation = np.sqrt(squares / max(count - 1, 1))
    far = np.abs(mean) > deviation * max(1, 4 / np.sqrt(count)) + 1e-9 * np.abs(values)
    # Percent for fractions: where the numbers are small beside their spread, only the ratios show it.
    compared = record.holds_values & (values != 0)
    ratio = np.abs((mean + values)[compared] / values[compared])
    if len(ratio) and not far.any() and not 1 / 20 < np.median(ratio) < 20 and (len(ratio) > 2 or ratio.min() > 20):
        far = compared
    if far.any():
        k = int(np.argmax(far * np.abs(mean) / (deviation + 1e-12 * np.abs(mean) + 1e-300)))
        expected = values[k] if record.holds_values[k] else 0.0
        yield (
            f"The mean of '{labels[k].decode()}' is {mean[k] + expected:.4g}, far from "
            f"{f'the model, which has {expected:.4g}' if record.holds_values[k] else 'zero'}. Check the units, and "
            "whether the file `holds` values or errors. Errors are counted from the model's numbers."
        )
    correlation = np.einsum("ij,ij->j", centred[1:], centred[:-1]) / np.where(squares > 0, squares, 1)
    k = int(np.abs(correlation).argmax())
    if abs(correlation[k]) > max(0.25, 4 / np.sqrt(count)):
        yield (
            f"Its rows are not independent: '{labels[k].decode()}' has the correlation {correlation[k]:.2f} with the "
            "row before. A bound that rests on this history may then be too low. Use changes or forecast errors, or "
            "rows further apart, and backtest with `rcli verify --history`."
        )
