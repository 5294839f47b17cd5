"""Read the other exports that a sidecar names, each once, and keep only how they differ from the model."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from formats.arrays import Flags, Floats, Indices
from formats.exports.addresses import Effects
from formats.exports.compare import Comparer
from formats.problem import Problem
from formats.registry import read
from rcli.runtime.progress import counted
from rcli.runtime.report_types import ExportsUse
from rcli.sidecar.exports import Exports


@dataclass(eq=False)
class Compared:
    effects: Effects  # with each export as a cause
    digits: list[int]  # that each export prints
    rounded: int  # numbers that differ only in their last printed digit
    used: Flags  # the numbers that became errors
    warnings: list[str] = field(default_factory=list)


def compare_exports(comparer: Comparer, exports: Exports) -> Compared:
    """Only one export is in memory at a time. The warnings are those of the first that has any."""
    changes: list[tuple[Indices, Floats]] = []
    digits = []
    rounded = 0
    warnings: list[str] = []
    for path in counted("Comparing exports", exports.paths):
        comparison = comparer.compare(read(path), exports.by_position)
        keys = comparison.differences.key
        if changes and np.array_equal(keys, changes[-1][0]):
            keys = changes[-1][0]  # Exports mostly differ in the same places, so they share those.
        changes.append((keys, comparison.differences.delta))
        digits.append(comparison.digits)
        rounded += comparison.rounded
        warnings = warnings or comparison.warnings
    effects = Effects.of(changes, comparer.base.n)
    return Compared(effects, digits, rounded, np.zeros(len(effects.numbers), bool), warnings)


class OpenExports:
    def __init__(self, base: Problem) -> None:
        self.base = base
        self._compared: dict[Exports, Compared] = {}

    @cached_property
    def comparer(self) -> Comparer:
        return Comparer(self.base)

    def compared(self, exports: Exports) -> Compared:
        if exports not in self._compared:
            self._compared[exports] = compare_exports(self.comparer, exports)
        return self._compared[exports]

    def warnings(self) -> list[str]:
        return [warning for compared in self._compared.values() for warning in compared.warnings]

    def uses(self) -> list[ExportsUse]:
        return [
            {
                "files": list(exports.paths),
                "numbers": int(compared.used.sum()),
                "left_out": int((~compared.used).sum()),
                "rounded": compared.rounded,
            }
            for exports, compared in self._compared.items()
        ]
