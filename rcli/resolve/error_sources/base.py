"""What a source of errors does, in the order in which it is asked."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from formats.arrays import Indices
from rcli.model.errors import Errors
from rcli.resolve.constraint_finder import ConstraintFinder
from rcli.resolve.export_files import OpenExports
from rcli.sidecar.spec import Item

if TYPE_CHECKING:
    from rcli.resolve.collect import Collector


class ErrorSource(ABC):
    """One object serves all the items of its kind in a sidecar."""

    def __init__(self, finder: ConstraintFinder, exports: OpenExports) -> None:
        self.finder = finder
        self.exports = exports

    @staticmethod
    @abstractmethod
    def serves(item: Item) -> bool: ...

    def bounded(self, item: Item, side: str) -> Indices:
        """The variables whose bounds on this side it moves, beyond those that the item selects."""
        return np.zeros(0, int)

    @abstractmethod
    def constraints(self, item: Item, selected: Indices) -> Indices:
        """The constraints that it moves. `selected` are those that the item names itself."""

    @abstractmethod
    def collect(self, item: Item, chosen: Indices, collector: Collector) -> None:
        """Give the collector the item's errors. `chosen` are those constraints, as owners of slots."""

    def check(self, errors: Errors, collector: Collector) -> None:  # noqa: B027
        """Refuse errors of other items that don't go with its own."""

    def warnings(self) -> Iterator[str]:
        return iter(())
