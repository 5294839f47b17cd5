"""The part of a summary that explains an infeasible counterpart."""

from __future__ import annotations

from collections.abc import Iterator

from rcli.cli.layout import percent, some
from rcli.runtime.report_types import SolveReport


def infeasibility(report: SolveReport) -> Iterator[str]:
    found = report["infeasibility"]
    cautious = _involves_a_cone(report)
    if found["nominal_feasible"] is False:
        yield "The nominal problem is infeasible too, so the uncertainty is not the cause."
        if found["message"]:
            yield found["message"]
        return
    if found["nominal_feasible"] and cautious:
        yield "The nominal problem is feasible. A cone's counterpart is cautious, so a safe solution may still exist."
    elif found["nominal_feasible"]:
        yield "The nominal problem is feasible, so it is the protection that can't be had."
    if "rules" in report:
        yield "The rules are affine, and see only what `lag`, `memory` and `observes` allow. Seeing more may help."
    if found.get("tight_feasible") is not None:
        yield f"With `--method tight` it is {'feasible' if found['tight_feasible'] else 'infeasible too'}."
    if found["conflicts"]:
        yield f"Uncertain constraints in the conflict: {some(found['conflicts'])}"
    fraction = found["feasible_fraction"]
    if fraction:
        rounded = float(f"{fraction:.2g}")
        yield f"About {percent(rounded)} of the protection is feasible (every delta scaled by that)."
    elif fraction == 0:
        yield _nothing_is_feasible("rules" in report, cautious)


def _involves_a_cone(report: SolveReport) -> bool:
    """Whether a cone may be the cause. Its counterpart asks for more than safety does, so infeasibility says less."""
    cones = {row["name"] for row in report["constraints"] if row["cone"] != "lp"}
    conflicts = report["infeasibility"]["conflicts"]
    if conflicts:
        return not cones.isdisjoint(conflicts)
    return bool(cones)


def _nothing_is_feasible(has_rules: bool, cautious: bool) -> str:
    if has_rules:
        return "Not even 0.01 % of the protection is feasible: some error can't be absorbed by what sees it."
    if cautious:
        return "Not even 0.01 % of the protection is feasible. The members of a cone may differ too much in size."
    return "Not even 0.01 % of it is feasible: these constraints have no slack beyond a solver's tolerance."
