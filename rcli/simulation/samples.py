"""Where the samples come from. Each batch is the same whichever process makes it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from formats.arrays import Floats
from rcli.model.laws import draw, draws_uniformly, histories
from rcli.model.uncertain import UncertainModel
from rcli.resolve.backtest import Backtest


@dataclass(frozen=True, eq=False)
class Samples:
    law: UncertainModel
    rows: Floats | None  # recorded errors; None if they are drawn
    source: str  # law, history or backtest
    seed: int

    @classmethod
    def of(cls, model: UncertainModel, backtest: Backtest | None, count: int | None, seed: int) -> Samples:
        """Unless a count is asked for, a history that holds all the errors is played row by row."""
        law = model.drawn_from or model
        if backtest:
            return cls(law, backtest.all_errors(law.errors.observable), "backtest", seed)
        tables = [fit.table for fit in histories(law)]
        if len(tables) != 1 or len(tables[0].error) < law.errors.observable:
            return cls(law, None, "law", seed)
        (table,) = tables
        assert table.rows is not None
        if count is not None or table.weights is not None or law.limits:
            return cls(law, None, "history", seed)
        rows = Backtest(law.errors.columns_of(table), table.rows, []).all_errors(law.errors.observable)
        return cls(law, rows, "history", seed)

    @property
    def are_uniform(self) -> bool:
        return self.rows is None and draws_uniformly(self.law)

    def batch(self, part: slice) -> Floats:
        if self.rows is not None:
            return self.rows[part]
        # The 1 keeps this stream apart from that of drawn scenarios, whose seed is one number.
        return draw(self.law, part.stop - part.start, np.random.default_rng([self.seed, part.start, 1]))
