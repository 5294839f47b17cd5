"""Join the histories that share a set, and leave out their gaps."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress

import numpy as np
import scipy.sparse as sp

from formats.arrays import Texts, groups, mask
from formats.errors import InputError
from formats.tables.dates import plain_date
from rcli.model.errors import ErrorTable
from rcli.model.graphs import components
from rcli.model.labels import number_labels
from rcli.model.uncertain import UncertainModel
from rcli.resolve.odd_columns import odd_column_warnings
from rcli.resolve.table_warnings import history_warnings
from rcli.resolve.weights import kept_weights, shared_weights


def with_histories_checked(model: UncertainModel, one_set: bool) -> tuple[UncertainModel, list[str]]:
    """The model with its histories joined and its tables' columns labelled, and warnings."""
    named = model.errors.named
    if not named.tables:
        return model, []
    labels = _labels(model)
    histories = [table for table in named.tables if table.rows is not None]
    covariances = [table for table in named.tables if table.rows is None]
    histories = [without_gaps(_side_by_side(group)) for group in _sharing_a_set(model, histories, one_set)]
    warnings: list[str] = []
    for table in histories:
        if not table.from_exports:
            warnings += odd_column_warnings(table, labels[table.error], named.values[table.error])
            warnings += history_warnings(table, labels[table.error], named.values[table.error])
    named = replace(named, labels=labels, tables=(*histories, *covariances))
    return replace(model, errors=replace(model.errors, linked_labels=labels, named=named)), warnings


def _labels(model: UncertainModel) -> Texts:
    """The labels of the named errors. A column that is no parameter goes by the number that it moves."""
    named = model.errors.named
    places = named.places[named.labels[named.places.error] == b""]
    of_numbers = number_labels(model, places.slot, places.col)
    labels = named.labels.astype(np.promote_types(of_numbers.dtype, named.labels.dtype))
    labels[places.error] = of_numbers
    return labels


def _sharing_a_set(model: UncertainModel, histories: list[ErrorTable], one_set: bool) -> list[list[ErrorTable]]:
    """Groups of histories that a chain of shared targets connects. With `one_set`, all are one group."""
    if not histories:
        return []
    if len(histories) == 1 or one_set:
        return [histories]
    errors = model.errors
    reach = [model.reached_by(mask(errors.columns_of(table), errors.observable)) for table in histories]
    component, _ = components(sp.csr_array(np.array(reach)))
    return [[histories[k] for k in group] for group in groups(component)]


def _side_by_side(tables: list[ErrorTable]) -> ErrorTable:
    """Histories that meet in one set are one history, whose row k is row k of each."""
    if len(tables) == 1:
        return tables[0]
    blocks = [table.rows for table in tables if table.rows is not None]
    dates = next((table.index for table in tables if table.index and not table.from_exports), None)
    for table, rows in zip(tables, blocks, strict=True):
        keys = None if table.from_exports else table.index  # The names of files need not be the dates.
        if len(rows) != len(blocks[0]) or not _same_keys(keys, dates):
            other = next(each.path for each in tables if each is not table)
            raise InputError(
                f"Its errors share a set with those of {other}, so the two need the same rows, with the same dates in "
                "the same order. Join them in one file.",
                table.path,
            )
    return replace(
        tables[0],
        path=" and ".join(table.path for table in tables),
        error=np.concatenate([table.error for table in tables]),
        rows=np.hstack(blocks),
        weights=shared_weights(tables),
        index=dates or next((table.index for table in tables if table.index), None),
        holds_values=np.concatenate([table.holds_values for table in tables]),
        scale=np.concatenate([table.scale for table in tables]),
        scale_group=np.concatenate([table.scale_group for table in tables]),
        summaries=tuple(key for table in tables for key in table.summaries),
    )


def _same_keys(keys: list[str] | None, others: list[str] | None) -> bool:
    """A table without keys agrees with any. One source may add midnight to a date where another doesn't."""
    if keys is None or others is None or keys == others:
        return True
    return list(map(plain_date, keys)) == list(map(plain_date, others))


def without_gaps(table: ErrorTable) -> ErrorTable:
    """The history with only the rows that have a number in every column, and their weights scaled to sum to 1."""
    assert table.rows is not None
    complete = ~np.isnan(table.rows.sum(axis=1))
    if not complete.any():
        raise InputError("No row has a number in each of the columns that are used.", table.path)
    weights = kept_weights(table, complete)
    if complete.all():
        return replace(table, weights=weights)
    index = table.index and list(compress(table.index, complete))
    return replace(table, rows=table.rows[complete], weights=weights, index=index, left_out=int((~complete).sum()))
