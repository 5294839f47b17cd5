from __future__ import annotations

from typing import Any

import numpy as np

from formats.errors import InputError
from formats.feasibility import FEASIBILITY, OPTIMALITY
from formats.solutions.files import SolutionLike
from rcli.api.inputs import ProblemLike, one_pipe
from rcli.api.robustify import robustify
from rcli.resolve.backtest import read_backtest
from rcli.runtime.progress import announce
from rcli.runtime.reports import REPORT_VERSION, Report
from rcli.sidecar.parse import SidecarLike
from rcli.solvers.engine import Answer, Engine
from rcli.solving.solve import solve_robust
from rcli.verification.assess import Options, assess
from rcli.verification.evaluate import with_whole_integers
from rcli.verification.objective import guaranteed_objective
from rcli.verification.plan import read_plan


def verify(
    problem: ProblemLike,
    sidecar: SidecarLike,
    *,
    solution: SolutionLike | None = None,
    nominal: bool = False,
    missing: str | None = None,
    history: Any = None,
    holds: str | None = None,
    samples: int | None = None,
    seed: int = 0,
    tolerance: float = FEASIBILITY,
    details: int = 100,
    format: str | None = None,
    solver: str = "auto",
    time_limit: float | None = None,
    refine: int = 0,
    calibrate: bool = False,
    **overrides: Any,
) -> Report:
    """Test a `solution`, the `nominal` optimum or else the robust one. Returns what `verify --json` prints.

    With a `history`, given as a sidecar gives one, its rows are the samples.
    The `details` most fragile constraints come with the data of their worst case.
    """
    if solution is not None and nominal:
        raise InputError("Give --solution or --nominal, not both.")
    if missing not in (None, "zero") or (missing and solution is None):
        raise InputError("--missing takes `zero`, and applies to the file given with --solution.")
    check_sampling(samples, seed, 1)
    if not 0 <= tolerance < 1 or details < 0:
        raise InputError("--tolerance must be from 0 to below 1, and --details not negative.")
    one_pipe(problem, sidecar, solution)
    engine = Engine(solver, time_limit)
    counterpart = robustify(problem, sidecar, format=format, **overrides)
    model = counterpart.uncertainty.nominal
    allowed = counterpart.allowed_risk() if calibrate else None
    if holds and history is None:
        raise InputError("--holds applies to the file given with --history.")
    if holds:
        history = (
            history if isinstance(history, dict) else {"data" if hasattr(history, "ndim") else "file": history}
        ) | {"holds": holds}
    backtest = None if history is None else read_backtest(counterpart.uncertainty, history)
    notes: list[str] = []
    if solution is not None:
        x, stated, notes = read_plan(solution, counterpart.uncertainty, bool(missing))
        tested = "solution"
        answer = Answer("given", None, with_whole_integers(model, x, tolerance), stated)
    elif nominal:
        announce("Solving the nominal problem")
        tested = "nominal"
        answer = engine.solve(counterpart.uncertainty.original)
        if answer.x is not None:  # It has no slopes.
            answer.x = np.pad(answer.x, (0, model.n - len(answer.x)))
    else:
        tested = "robust"
        counterpart, answer, _ = solve_robust(counterpart, engine, refine, calibrate)
    head: Report = {
        "version": REPORT_VERSION,
        "tested": tested,
        "status": answer.status,
        "message": answer.message or None,
        "warnings": [*counterpart.warnings(), *notes, *(backtest.warnings if backtest else ())],
    }
    if answer.x is None:
        return {"safe": None, "proven": None, "samples": 0, "joint_violation_rate": None, "constraints": []} | head
    uncertainty = counterpart.uncertainty
    protection = counterpart.protection
    expected = uncertainty.rules and uncertainty.rules.expected
    level = answer.objective if tested == "robust" and not expected else None
    if level is None:
        level = guaranteed_objective(uncertainty, protection.balls, answer.x)
    if calibrate and tested == "solution" and uncertainty.targets.objective.any() and not expected:
        # Calibration claims more of the objective than the whole set guarantees, and that claim is what to test.
        ends = sorted([level, model.objective_value(answer.x)])
        if answer.objective is not None and ends[0] <= answer.objective <= ends[1]:
            level = answer.objective
        elif answer.objective is None:
            head["warnings"].append(
                "The solution states no objective value, so it is held to the uncalibrated guarantee. To test the "
                "calibrated one, give the report of `solve --json`, or what `solve --solution x.sol` writes."
            )
        elif not np.isclose(answer.objective, level, rtol=OPTIMALITY, atol=0):
            head["warnings"].append(
                f"The objective value that the solution states, {answer.objective:.9g}, is NOT tested: no calibration "
                f"gives one outside {ends[0]:.9g} to {ends[1]:.9g}. It is held to the uncalibrated guarantee."
            )
    if counterpart.calibration:
        head["calibration"] = counterpart.calibration
    options = Options(samples, seed, tolerance, details, backtest)
    return assess(uncertainty, protection, answer.x, level, options, allowed) | head


def check_sampling(samples: int | None, seed: int, fewest: int) -> None:
    if (samples is not None and samples < fewest) or seed < 0:
        raise InputError(f"--samples must be at least {fewest}, and --seed not negative.")
