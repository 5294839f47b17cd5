"""Choose the evidence to calibrate by. docs/how-to/pay-less.md has the method."""

from __future__ import annotations

import numpy as np

from formats.arrays import Floats
from rcli.counterpart.robust import RobustCounterpart
from rcli.solving.optimum import Optimizer
from rcli.solving.solved import Solved


def allowed_risk(counterpart: RobustCounterpart) -> Floats:
    """Each target's epsilon, or its bound if it was given a size; under `joint`, that of all together."""
    model = counterpart.model
    protection = counterpart.protection
    given_a_size = np.isnan(protection.epsilon)
    if len(protection) and given_a_size.all():
        raise model.refuse("--calibrate aims at an `epsilon`, and no constraint has one.")
    if model.joint_epsilon is not None:
        return np.full(len(protection), model.joint_epsilon)
    return np.where(given_a_size, np.nan_to_num(protection.bound, nan=1.0), protection.epsilon)


def calibrate(start: Solved, optimizer: Optimizer) -> Solved:
    """A solution on smaller sets, or else `start`. Its findings hold the evidence."""
    # These load scipy.stats, which takes longer than a small solve.
    from rcli.solving.calibration.by_history import calibrate_by_history
    from rcli.solving.calibration.by_law import calibrate_by_law

    if (start.counterpart.protection.bound_source == "history").any():
        return calibrate_by_history(start, optimizer)
    return calibrate_by_law(start, optimizer, allowed_risk(start.counterpart))
