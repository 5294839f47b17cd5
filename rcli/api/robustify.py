from __future__ import annotations

from typing import Any

from formats.files import PathLike
from formats.problem import Problem
from formats.registry import COUNTERPART_HEADER, write
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_resolved
from rcli.counterpart.report import Findings, protected_constraints, report_of, warnings_of
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.runtime.progress import announce
from rcli.runtime.report_types import CounterpartReport, ProtectedConstraint
from rcli.sidecar.parse import SidecarLike


class Counterpart:
    """What `robustify` returns: the robust `problem`, its `report()`, and a way to `write` it."""

    def __init__(self, robust: RobustCounterpart, findings: Findings) -> None:
        self._robust = robust
        self._findings = findings
        self._format_notes: dict[str, None] = {}  # from `write`, in order; a later report repeats them

    @property
    def problem(self) -> Problem:
        return self._robust.problem

    def write(self, path: PathLike, to: str | None = None) -> list[str]:
        """Write it as `to`, else as the extension says, else in the input's format. Returns notes on the format."""
        problem = self.problem
        announce(f"Writing {path}")
        notes = write(problem, path, to, [f"{COUNTERPART_HEADER} {self._about_variables()}"])
        self._format_notes |= dict.fromkeys(notes)
        return notes

    def _about_variables(self) -> str:
        original = self._robust.model.problem
        own = original.n - sum(order * (order + 1) // 2 for _, order in original.matrix_variables)
        return f"The first {own} variables are the original ones."

    def report(self, constraints: bool = True) -> CounterpartReport:
        """What `--report` writes. Without `constraints`, it leaves out the list that grows with the problem."""
        return report_of(self._robust, self._findings.noting(*self._format_notes), constraints)

    def constraints(self) -> list[ProtectedConstraint]:
        """The report's `constraints` alone."""
        return protected_constraints(self._robust)

    def warnings(self) -> list[str]:
        """The report's `warnings` alone."""
        return warnings_of(self._robust, self._findings.noting(*self._format_notes))


class _ExtensiveCounterpart(Counterpart):
    """Under free recourse, the counterpart is the extensive form."""

    def __init__(self, problem: Problem, report: CounterpartReport) -> None:
        self._problem = problem
        self._report = report
        self._format_notes = {}

    @property
    def problem(self) -> Problem:
        return self._problem

    def _about_variables(self) -> str:
        decided = self._report["size"]["nominal"]["variables"] - self._report["recourse"]["waiting"]
        return f"The first {decided} variables are those that don't wait."

    def report(self, constraints: bool = True) -> CounterpartReport:
        report = self._report.copy()
        report["warnings"] = self.warnings()
        if not constraints:
            del report["constraints"]
        return report

    def constraints(self) -> list[ProtectedConstraint]:
        return self._report["constraints"]

    def warnings(self) -> list[str]:
        return [*self._report["warnings"], *self._format_notes]


@takes_cvxpy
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

    No solver is used unless `refine` is above 0, `calibrate` is set, or a free recourse faces a set.
    """
    resolved = as_resolved(problem, sidecar, format, overrides)
    if resolved.model.has_free_recourse:
        from rcli.api.free_recourse.inputs import as_recourse
        from rcli.api.free_recourse.robustify import extensive_form

        recourse = as_recourse(resolved, refine, calibrate)
        return _ExtensiveCounterpart(*extensive_form(resolved, recourse, solver, time_limit))

    counterpart = counterpart_of(resolved)
    if not refine and not calibrate:
        return Counterpart(counterpart, Findings())

    from rcli.solvers.engine import Engine
    from rcli.solving.optimum import Optimizer
    from rcli.solving.solve import solve_robust

    solved = solve_robust(counterpart, Optimizer(Engine(solver, time_limit)), refine, calibrate)
    return Counterpart(solved.counterpart, solved.findings)
