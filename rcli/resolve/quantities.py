"""Errors that have a label of their own and may move several numbers, such as parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.arrays import Floats, Indices, Texts
from rcli.model.errors import Changes


class Quantities:
    """While errors are collected, a quantity counts as one number: the constant of a slot past the real ones."""

    def __init__(self, first_slot: int) -> None:
        self.first_slot = first_slot
        self.labels: Texts = np.zeros(0, "S1")
        self.values: Floats = np.zeros(0)
        self._parts = [Changes.none()]

    @property
    def changes(self) -> Changes:
        """For a unit of each."""
        self._parts = [Changes.join(self._parts)]
        return self._parts[0]

    def add(self, labels: Texts, values: Floats, changes: Changes | None = None) -> Indices:
        """`changes` count these quantities from 0. Returns their slots."""
        slots = self.first_slot + len(self.labels) + np.arange(len(labels))
        self.labels = np.concatenate([self.labels, labels])
        self.values = np.append(self.values, values)
        if changes is not None:
            self.extend(slots, changes)
        return slots

    def extend(self, slots: Indices, changes: Changes) -> None:
        """Give the quantities in these slots more numbers to move. `changes` count them from 0."""
        numbered = replace(changes, error=slots[changes.error] - self.first_slot)
        self._parts.append(numbered)
