"""Match the columns of an array without labels to the entries of CVXPY's parameters."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from formats.arrays import Array
from formats.names import decoded
from rcli.from_cvxpy.leaves import ZERO, Leaf
from rcli.resolve.select import ParameterNames
from rcli.sidecar.spec import Item, Sidecar
from rcli.sidecar.tree import Node

_SAME = 1e-9  # the share by which an entry may differ from its mirror image


def labelled(history: Any, sidecar: Sidecar) -> Any:
    """A bare array for a backtest has a column for each selected entry, in the order in which the items list them."""
    if not isinstance(history, np.ndarray) or not history.ndim or not history.size or sidecar.parameters is None:
        return history
    names = sidecar.parameters.names
    chosen = ParameterNames(names).selected_by(sidecar)
    if history[0].size != len(chosen):
        return history
    return {"data": history.reshape(len(history), -1), "labels": decoded(names[chosen])}


def with_tables_of_free_entries(item: Item, parameters: list[Leaf]) -> Item:
    """An item that selects one whole parameter may give data for all its entries. Only the free ones are errors."""
    chosen = {node.text() for node in item.parameters}
    leaf = next((each for each in parameters if chosen == {each.name}), None)
    if leaf is None:
        return item
    history = item.history
    if history is not None and isinstance(history.data, np.ndarray) and not history.labels:
        history = replace(history, data=_free_history(history.data, leaf, item.node))
    covariance = item.covariance
    if covariance is not None and isinstance(covariance.data, np.ndarray) and not covariance.labels:
        covariance = replace(covariance, data=_free_covariance(covariance.data, leaf, item.node))
    return replace(item, history=history, covariance=covariance)


def _free_history(data: Array, leaf: Leaf, node: Node) -> Array:
    if data.shape[1:] == leaf.node.shape:  # a stack of matrices
        data = data.reshape(len(data), -1)
    return _free_columns(data, leaf, node) if _has_implied_columns(data, leaf) else data


def _free_covariance(data: Array, leaf: Leaf, node: Node) -> Array:
    if not _has_implied_columns(data, leaf):
        return data
    data = _free_columns(data, leaf, node)
    return data[leaf.free] if len(data) == leaf.node.size else data


def _has_implied_columns(data: Array, leaf: Leaf) -> bool:
    """Whether it has columns for mirror images or fixed zeros."""
    return bool(data.ndim == 2 and len(leaf.free) < leaf.node.size == data.shape[1] and data.dtype.kind in "iuf")


def _free_columns(data: Array, leaf: Leaf, node: Node) -> Array:
    free = data[:, leaf.free]
    source = np.searchsorted(leaf.positions, leaf.source)
    implied = np.where(leaf.source == ZERO, 0, free[:, source])
    if not np.allclose(data, implied, rtol=_SAME, atol=0, equal_nan=True):
        raise node.error(f"This table breaks the symmetry or the zeros that '{leaf.name}' declares.")
    return free
