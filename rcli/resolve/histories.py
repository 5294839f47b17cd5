"""Join the histories that share a set, leave out their gaps, and warn of what they don't seem to be."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from formats.arrays import Array, Texts, groups, mask
from formats.errors import InputError, located
from rcli.model.errors import ErrorTable
from rcli.model.graphs import components
from rcli.model.labels import number_labels
from rcli.model.uncertain import UncertainModel


def with_histories_checked(model: UncertainModel, one_set: bool) -> tuple[UncertainModel, list[str]]:
    """The model with its histories joined and its tables' columns labelled, and warnings."""
    named = model.errors.named
    if not named.tables:
        return model, []
    labels = _labels(model)
    histories = [table for table in named.tables if table.rows is not None]
    covariances = [table for table in named.tables if table.rows is None]
    histories = [without_gaps(side_by_side(group)) for group in _sharing_a_set(model, histories, one_set)]
    warnings = [
        located(doubt, table.path, None)
        for table in histories
        for doubt in doubts(table, labels[table.error], named.values[table.error])
    ]
    named = replace(named, labels=labels, tables=(*histories, *covariances))
    return replace(model, errors=replace(model.errors, linked_labels=labels, named=named)), warnings


def _labels(model: UncertainModel) -> Texts:
    """Of the named errors. A column that is no parameter goes by the number that it moves."""
    named = model.errors.named
    places = named.places[named.labels[named.places.error] == b""]
    own = number_labels(model, places.slot, places.col)
    labels = named.labels.astype(np.promote_types(own.dtype, named.labels.dtype))
    labels[places.error] = own
    return labels


def _sharing_a_set(model: UncertainModel, histories: list[ErrorTable], one_set: bool) -> list[list[ErrorTable]]:
    if len(histories) < 2 or one_set:
        return [histories] if histories else []
    errors = model.errors
    reach = [model.reached_by(mask(errors.columns_of(table), errors.observable)) for table in histories]
    component = components(sp.csr_array(np.array(reach)))[0]
    return [[histories[k] for k in group] for group in groups(component)]


def side_by_side(tables: list[ErrorTable]) -> ErrorTable:
    """Histories that meet in one set are one history, whose row k is row k of each."""
    first = tables[0]
    if len(tables) == 1:
        return first
    index = next((table.index for table in tables if table.index), None)
    for table in tables:
        assert table.rows is not None and first.rows is not None
        if len(table.rows) != len(first.rows) or table.index not in (None, index):
            other = next(each.path for each in tables if each is not table)
            raise InputError(
                f"Its errors share a set with those of {other}, so the two need the same rows, with the same dates in "
                "the same order. Join them in one file.",
                table.path,
            )
    parts = {name: np.hstack([getattr(each, name) for each in tables]) for name in ("error", "rows", "holds_values")}
    return replace(first, path=" and ".join(table.path for table in tables), **parts)  # type: ignore[arg-type]


def without_gaps(table: ErrorTable) -> ErrorTable:
    assert table.rows is not None
    whole = ~np.isnan(table.rows.sum(axis=1))
    if not whole.any():
        raise InputError("No row has a number in each of the columns that are used.", table.path)
    return table if whole.all() else replace(table, rows=table.rows[whole], left_out=int((~whole).sum()))


def doubts(table: ErrorTable, labels: Array, values: Array) -> Iterator[str]:
    """Warnings on a history. `labels` and `values` are those of its columns."""
    rows = table.rows
    assert rows is not None
    count = len(rows)
    mean = rows.mean(axis=0)
    if table.left_out:
        yield f"{table.left_out:,} of its {count + table.left_out:,} rows have gaps, and were left out."
    centred = rows - mean
    squares = np.einsum("ij,ij->j", centred, centred)
    deviation = np.sqrt(squares / max(count - 1, 1))
    far = np.abs(mean) > deviation * max(1, 4 / np.sqrt(count)) + 1e-9 * np.abs(values)
    # Percent for fractions: where the numbers are small beside their spread, only the ratios show it.
    compared = table.holds_values & (values != 0)
    ratio = np.abs((mean + values)[compared] / values[compared])
    if len(ratio) and not far.any() and not 1 / 20 < np.median(ratio) < 20 and (len(ratio) > 2 or ratio.min() > 20):
        far = compared
    if far.any():
        k = int(np.argmax(far * np.abs(mean) / (deviation + 1e-12 * np.abs(mean) + 1e-300)))
        expected = values[k] if table.holds_values[k] else 0.0
        yield (
            f"The mean of '{labels[k].decode()}' is {mean[k] + expected:.4g}, far from "
            f"{f'the model, which has {expected:.4g}' if table.holds_values[k] else 'zero'}. Check the units, and "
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
