"""A model whose optimum over scenarios is the sum of two columns' largest values, and a history for it."""

import numpy as np
import pandas as pd
from support import counterpart, item, sidecar

MODEL = "Minimize\n obj: a + b\nSubject To\n p: a >= 11\n q: b >= 21.5\nEnd\n"
NOMINAL = np.array([11, 21.5])
DATES = pd.date_range("2023-07-01", periods=14, freq="MS", name="date")
WIDE = pd.DataFrame(NOMINAL + np.random.default_rng(0).normal(size=(14, 2)).round(2), DATES, ["p", "q"])
LONG = WIDE.reset_index().melt("date", var_name="name")


def over(history, constraints=("p", "q"), **settings):
    return sidecar(item(list(constraints), history=history), **(settings or {"norm": "scenarios"}))


def read(model, history, constraints=("p", "q")):
    """The values that rcli takes from a history, in the order of the constraints, and its warnings."""
    built = counterpart(model, over(history, constraints))
    named = built.model.errors.named
    (table,) = named.tables
    values = table.rows + named.values[table.error]
    return values[:, np.argsort(named.labels[table.error])], list(built.resolved.warnings)


def assert_reads(model, history, expected=WIDE, constraints=("p", "q")):
    values, warnings = read(model, history, constraints)
    np.testing.assert_allclose(values, np.asarray(expected, float), rtol=1e-12)
    assert warnings == []
