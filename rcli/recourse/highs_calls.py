"""The decompositions' calls to HiGHS. A refusal raises `Stuck`, and the time limit `OutOfTime`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from formats.arrays import Floats
from rcli.recourse.bracket import OutOfTime, Stuck, check_time
from rcli.solvers.backends.highs import model_status
from rcli.solvers.engine import Engine


def add_columns(highs: Any, costs: Floats, lower: Floats, upper: Floats) -> None:
    nothing = np.zeros(0, np.int32)
    _accepted(highs.addCols(len(costs), costs, lower, upper, 0, nothing, nothing, np.zeros(0)))


def add_ranges(highs: Any, A: sp.csr_array, lower: Floats, upper: Floats) -> None:
    _accepted(highs.addRows(len(lower), lower, upper, A.nnz, A.indptr[:-1], A.indices, A.data))


def set_row_limits(highs: Any, lower: Floats, upper: Floats) -> None:
    """Of all the rows."""
    rows = np.arange(len(lower), dtype=np.int32)
    _accepted(highs.changeRowsBounds(len(rows), rows, lower, upper))


def _accepted(status: Any) -> None:
    if status.name == "kError":
        raise Stuck


def run(highs: Any, engine: Engine) -> str:
    """HiGHS's status, within the engine's time."""
    check_time(engine)
    highs.setOptionValue("time_limit", highs.getRunTime() + max(engine.seconds, 0))  # Its clock adds up all runs.
    highs.run()
    status = model_status(highs)
    if status == "kTimeLimit":
        raise OutOfTime
    return status
