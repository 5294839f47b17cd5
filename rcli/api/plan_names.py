"""Read the `plans` argument of `simulate` and `report`."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import Any

from formats.errors import InputError
from rcli.sidecar.exports import stem

USUAL_PLANS = ("nominal", "robust", "foresight")


def named_plans(plans: Any) -> dict[str, Any]:
    """By name, each plan's solution; None for one of the usual plans."""
    if isinstance(plans, str | os.PathLike | Mapping):
        plans = [plans]
    named: dict[str, Any] = {}
    for plan in plans or USUAL_PLANS:
        if isinstance(plan, Mapping):
            pairs = list(plan.items())
        elif plan in USUAL_PLANS:
            pairs = [(plan, None)]
        elif plan == "-" or os.path.exists(plan):
            pairs = [(stem(os.fspath(plan)), plan)]
        else:
            raise InputError(f"--plan takes {', '.join(USUAL_PLANS)} or a solution file, and '{plan}' is neither.")
        for name, solution in pairs:
            if isinstance(solution, int | float):
                raise InputError("Give a plan with its name, as in plans={'mine': solution}.")
            if name in named or (solution is not None and name in USUAL_PLANS):
                raise InputError(f"A plan is named by its file's stem, and '{name}' is taken. Rename the file.")
            named[name] = solution
    return named
