from __future__ import annotations

from typing import Any

from rcli.api.inputs import ProblemLike, as_problem, one_pipe
from rcli.counterpart.result import Counterpart
from rcli.model.uncertain import Uncertainty
from rcli.reductions.quadratics import lift
from rcli.resolve.fitting import fitted
from rcli.resolve.resolve import resolve
from rcli.runtime.progress import announce
from rcli.sidecar.parse import SidecarLike, parse_overrides, read_sidecar
from rcli.sidecar.spec import Settings

__all__ = ["Counterpart", "robustify"]


def counterpart_of(uncertainty: Uncertainty, settings: Settings) -> Counterpart:
    return Counterpart(lift(fitted(uncertainty, settings)), settings)


def robustify(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    format: str | None = None,
    refine: int = 0,
    calibrate: bool = False,
    solver: str = "auto",
    time_limit: float | None = None,
    **overrides: Any,
) -> Counterpart:
    """The robust counterpart. `overrides` (omega, epsilon, norm, ...) replace the sidecar's settings everywhere.

    No solver is used unless `refine` is above 0 or `calibrate` is set.
    """
    one_pipe(problem, sidecar)
    settings = parse_overrides(overrides)
    model = as_problem(problem, format)
    spec = read_sidecar(sidecar)
    announce("Building the counterpart")
    counterpart = counterpart_of(resolve(model, spec, settings), settings)
    if not refine and not calibrate:
        return counterpart
    from rcli.solvers.engine import Engine
    from rcli.solving.solve import solve_robust

    return solve_robust(counterpart, Engine(solver, time_limit), refine, calibrate).counterpart
