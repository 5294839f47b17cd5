"""The options that give a command recorded samples in place of drawn ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from formats.errors import InputError
from rcli.resolve.backtest import Backtest, read_backtest
from rcli.resolve.resolve import Resolved
from rcli.sidecar.exports import ExportFiles
from rcli.sidecar.tree import from_python


@dataclass(frozen=True, eq=False)
class Recorded:
    history: Any
    holds: str | None
    models: Any
    match: str | None

    def __post_init__(self) -> None:
        if self.history is not None and self.models:
            raise InputError("Give --history or --models, not both.")
        if self.holds and self.history is None:
            raise InputError("--holds applies to the file given with --history.")
        if self.match and not self.models:
            raise InputError("--match applies to the exports given with --models.")

    @property
    def files(self) -> list[Any]:
        """What an output must not replace."""
        if not self.models:
            return [self.history.get("file") if isinstance(self.history, Mapping) else self.history]
        return list(ExportFiles("models").read(from_python({"models": self.models}, "--models"), "").paths)

    def read(self, resolved: Resolved) -> Backtest | None:
        if self.models:
            from rcli.resolve.export_samples import read_export_samples

            return read_export_samples(resolved, self.models, self.match)
        return None if self.history is None else read_backtest(resolved, self.history, self.holds)
