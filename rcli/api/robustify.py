from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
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

    def __init__(self, contents: _Protected | _Extensive) -> None:
        self._contents = contents
        self._format_notes: dict[str, None] = {}  # from `write`, in order; a later report repeats them

    @property
    def problem(self) -> Problem:
        return self._contents.problem

    def write(self, path: PathLike, to: str | None = None) -> list[str]:
        """Write it as `to`, else as the extension says, else in the input's format. Returns notes on the format."""
        problem = self.problem
        announce(f"Writing {path}")
        notes = write(problem, path, to, [f"{COUNTERPART_HEADER} {self._contents.about_variables()}"])
        self._format_notes |= dict.fromkeys(notes)
        return notes

    def report(self, constraints: bool = True) -> CounterpartReport:
        """What `--report` writes. Without `constraints`, it leaves out the list that grows with the problem."""
        return self._contents.report(self._format_notes, constraints)

    def constraints(self) -> list[ProtectedConstraint]:
        """The report's `constraints` alone."""
        return self._contents.constraints()

    def warnings(self) -> list[str]:
        """The report's `warnings` alone."""
        return self._contents.warnings(self._format_notes)


@dataclass(frozen=True, eq=False)
class _Protected:
    """The user's problem with margins. Each part is worked out only when it is asked for."""

    robust: RobustCounterpart
    findings: Findings

    @property
    def problem(self) -> Problem:
        return self.robust.problem

    def about_variables(self) -> str:
        original = self.robust.model.problem
        own = original.n - sum(order * (order + 1) // 2 for _, order in original.matrix_variables)
        return f"The first {own} variables are the original ones."

    def report(self, notes: Iterable[str], constraints: bool) -> CounterpartReport:
        return report_of(self.robust, self.findings.noting(*notes), constraints)

    def constraints(self) -> list[ProtectedConstraint]:
        return protected_constraints(self.robust)

    def warnings(self, notes: Iterable[str]) -> list[str]:
        return warnings_of(self.robust, self.findings.noting(*notes))


@dataclass(frozen=True, eq=False)
class _Extensive:
    """Under free recourse, the counterpart is the extensive form."""

    problem: Problem
    whole_report: CounterpartReport

    def about_variables(self) -> str:
        decided = self.whole_report["size"]["nominal"]["variables"] - self.whole_report["recourse"]["waiting"]
        return f"The first {decided} variables are those that don't wait."

    def report(self, notes: Iterable[str], constraints: bool) -> CounterpartReport:
        report = self.whole_report.copy()
        report["warnings"] = self.warnings(notes)
        if not constraints:
            del report["constraints"]
        return report

    def constraints(self) -> list[ProtectedConstraint]:
        return self.whole_report["constraints"]

    def warnings(self, notes: Iterable[str]) -> list[str]:
        return [*self.whole_report["warnings"], *notes]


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
        return Counterpart(_Extensive(*extensive_form(resolved, recourse, solver, time_limit)))

    counterpart = counterpart_of(resolved)
    if not refine and not calibrate:
        return Counterpart(_Protected(counterpart, Findings()))

    from rcli.solvers.engine import Engine
    from rcli.solving.optimum import Optimizer
    from rcli.solving.solve import solve_robust

    solved = solve_robust(counterpart, Optimizer(Engine(solver, time_limit)), refine, calibrate)
    return Counterpart(_Protected(solved.counterpart, solved.findings))
