"""The part of a summary that explains an infeasible counterpart."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import percent, some
from rcli.common.reports import Report


def infeasibility(found: Report) -> Iterator[str]:
    if found["nominal_feasible"] is False:
        yield "The nominal problem is infeasible too, so the uncertainty is not the cause."
        if found.get("message"):
            yield found["message"]
        return
    if found["nominal_feasible"]:
        yield "The nominal problem is feasible, so it is the protection that can't be had."
    if found["conflicts"]:
        yield f"Uncertain constraints in the conflict: {some(found['conflicts'])}"
    if fraction := found["feasible_fraction"]:
        yield f"About {percent(float(f'{fraction:.2g}'))} of the protection is feasible (every delta scaled by that)."
    elif fraction == 0:
        yield "Not even 0.01 % of it is feasible: these constraints have no slack beyond a solver's tolerance."
