"""`rcli.inspect`: what a problem holds, and what a sidecar makes of it."""

from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import CONSTANT, Indices, matrix_order, sums
from formats.classify import problem_class
from formats.cones import Kind
from formats.names import decoded
from formats.problem import OBJECTIVE, Problem
from formats.rewrites.quadratic_to_cone import find_spelled, quadratic_rows
from rcli.api.cvxpy_input import takes_cvxpy
from rcli.api.inputs import ProblemLike, as_problem, as_resolved, refuse_without_sidecar
from rcli.api.shown import KINDS, shown
from rcli.counterpart import size
from rcli.counterpart.report import Findings, assumptions, protected_constraints, selection_counts, warnings_of
from rcli.counterpart.robust import counterpart_of
from rcli.model.information import Information
from rcli.model.labels import observed_labels
from rcli.model.uncertain import UncertainModel
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import InspectReport, ListedConstraint, ListedVariable, Sight
from rcli.runtime.reports import REPORT_VERSION, records
from rcli.sidecar.parse import SidecarLike
from rcli.sidecar.spec import NO_STAGE


@takes_cvxpy
def inspect(
    problem: ProblemLike,
    sidecar: SidecarLike | None = None,
    *,
    format: str | None = None,
    show: Any = None,
    **overrides: Any,
) -> InspectReport:
    """Describe a problem's names, and what a given sidecar selects. Returns what `inspect --json` prints.

    `show` names the constraints to spell out, as a sidecar's `constraints` does; "objective" is the objective.
    """
    if sidecar is None:
        refuse_without_sidecar(overrides)
        plain = as_problem(problem, format)
        return {**_describe(plain), "shown": [] if show is None else shown(plain, None, show)}

    resolved = as_resolved(problem, sidecar, format, overrides)
    protection = _by_recourse(resolved) if resolved.model.has_free_recourse else _by_counterpart(resolved)
    model = resolved.model
    selection = resolved.selection
    cone, variable, equality = map(decoded, selection.substitutions)
    report: InspectReport = {
        **_describe(model.problem),
        **assumptions(resolved),
        "numbers": _count_by_part(model),
        "shown": [] if show is None else shown(selection.with_bound_rows, model, show),
        "certain": decoded(selection.certain),
        "equalities": decoded(selection.equalities),
        "substitutions": records(cone=cone, variable=variable, equality=equality),
    }
    report.update(protection)
    if model.information:
        report["sees"] = _who_sees_what(model, model.information)
        # Decision rules can keep an equality too.
        for row in report["constraints"]:
            row["selectable"] = row["kind"] != "free"
    return report


def _by_counterpart(resolved: Resolved) -> Any:
    """The keys that say how the constraints are protected."""
    counterpart = counterpart_of(resolved)
    return {
        "selection": selection_counts(counterpart),
        "uncertain": protected_constraints(counterpart),
        "reductions": [reduction.name for reduction in counterpart.reductions],
        "warnings": warnings_of(counterpart, Findings()),
    }


def _by_recourse(resolved: Resolved) -> Any:
    from rcli.api.free_recourse.inputs import as_recourse
    from rcli.recourse import report

    recourse = as_recourse(resolved)
    return {
        "selection": report.selection_counts(resolved),
        "uncertain": report.protected_constraints(recourse),
        "reductions": ["extensive form"],
        "warnings": report.warnings_of(resolved, recourse),
        "recourse": report.described(recourse),
    }


def _count_by_part(model: UncertainModel) -> dict[str, int]:
    """How many numbers move. One that several errors move counts once."""
    changes = model.errors.changes()
    targets = model.targets
    width = model.width + 1  # A number's slot and column are packed into one key.
    _, first = np.unique(changes.slot.astype(np.int64) * width + changes.col + 1, return_index=True)
    slot = changes.slot[first]
    target = model.target_of_slot[slot]
    constant = changes.col[first] == CONSTANT
    factor = targets.quadratic[target] & (slot > targets.first_slot[target]) & ~constant
    factor |= changes.col[first] >= model.problem.n  # a quadratic term
    return {
        "coefficients": int((~constant & ~factor).sum()),
        "constant": int(constant.sum()),
        "factor": int(factor.sum()),
    }


def _who_sees_what(model: UncertainModel, information: Information) -> list[Sight]:
    """The variables of one stage that see the same stages, in order of stage."""
    alike: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for k, stage in enumerate(information.stage.tolist()):
        seen = np.unique(model.errors.stage[information.seen_by(np.array([k]))])
        alike.setdefault((stage, tuple(seen.tolist())), []).append(k)

    names = model.problem.variables.names[information.variable]
    labels = observed_labels(model)
    return [
        {
            "stage": None if stage == NO_STAGE else stage,
            "variables": decoded(names[group]),
            "stages": [None if each == NO_STAGE else each for each in stages],
            "stage_label": None if stage == NO_STAGE else information.label(stage),
            "stage_labels": [None if each == NO_STAGE else information.label(each) for each in stages],
            "errors": decoded(labels[np.unique(information.seen_by(np.array(group)))]),
            "slopes": 0 if model.has_free_recourse else int(information.count[group].sum()),
        }
        for (stage, stages), group in sorted(alike.items())
    ]


def _describe(problem: Problem) -> InspectReport:
    """The part of the report that needs no sidecar."""
    return {
        "version": REPORT_VERSION,
        "format": problem.format,
        "class": problem_class(problem),
        "size": size.count(problem),
        "objective": {
            "name": problem.objective_name.decode() or None,
            "sense": "max" if problem.maximize else "min",
            "nonzeros": int(np.count_nonzero(problem.c)),
            "quadratic": bool((problem.quadratic.owner == OBJECTIVE).any()),
        },
        "variables": _variables(problem),
        "constraints": _constraints(problem),
        "shown": [],
        "warnings": list(problem.warnings),
    }


def _variables(problem: Problem) -> list[ListedVariable]:
    variables = problem.variables
    types = np.select(
        [variables.semi & variables.integer, variables.semi, variables.integer],
        ["semi-integer", "semi-continuous", "integer"],
        "continuous",
    )
    return records(name=decoded(variables.names), type=types, lower=variables.lower, upper=variables.upper)


def _constraints(problem: Problem) -> list[ListedConstraint]:
    """A matrix's size is its order. A quadratic row that spells a cone is listed as that cone."""
    table = problem.constraints
    kinds = KINDS[table.kind]
    kinds[np.isfinite(table.width)] = "range"
    kinds[np.setdiff1d(quadratic_rows(problem), table.where(Kind.EQ))] = "quadratic"
    sizes = np.where(table.kind == Kind.PSD, matrix_order(table.size), table.size)
    spelled = find_spelled(problem)
    kinds[spelled.index] = KINDS[spelled.cones.kind]
    sizes[spelled.index] = spelled.cones.size
    return records(
        name=decoded(table.names),
        kind=kinds,
        size=sizes,
        nonzeros=_nonzeros(problem),
        selectable=~np.isin(table.kind, (Kind.EQ, Kind.FREE)),
    )


def _nonzeros(problem: Problem) -> Indices:
    """How many numbers the file writes for each constraint: coefficients, constants and quadratic terms."""
    table = problem.constraints
    coefficients = sums(problem.row_owner, np.diff(problem.A.indptr), len(table))
    constants = np.bincount(problem.row_owner[problem.b != 0], minlength=len(table))
    owner = problem.quadratic.owner
    products = np.bincount(owner[owner != OBJECTIVE], minlength=len(table))
    return np.where(table.implicit, 0, coefficients + constants).astype(int) + products
