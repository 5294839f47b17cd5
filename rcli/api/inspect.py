from __future__ import annotations

from typing import Any

import numpy as np

from formats.arrays import matrix_order, sums
from formats.classify import problem_class
from formats.cones import Kind
from formats.names import decoded
from formats.problem import OBJECTIVE, Problem
from formats.rewrites.quadratic_to_cone import find_spelled, quadratic_rows
from rcli.api.inputs import ProblemLike, as_problem, refuse_without_sidecar
from rcli.api.robustify import robustify
from rcli.api.shown import KINDS, count_by_part, shown
from rcli.counterpart import size
from rcli.counterpart.result import assumptions, selection
from rcli.counterpart.rules import who_sees_what
from rcli.runtime.reports import REPORT_VERSION, Report, records
from rcli.sidecar.parse import SidecarLike


def inspect(
    problem: ProblemLike,
    sidecar: SidecarLike | None = None,
    *,
    format: str | None = None,
    show: Any = None,
    **overrides: Any,
) -> Report:
    """Describe a problem's names, and what a given sidecar selects. Returns what `inspect --json` prints.

    `show` names the constraints to spell out, as a sidecar's `constraints` does; "objective" is the objective.
    """
    if sidecar is None:
        refuse_without_sidecar(overrides)
        model = as_problem(problem, format)
        return _describe(model) | {"shown": [] if show is None else shown(model, None, show)}
    counterpart = robustify(problem, sidecar, format=format, **overrides)
    uncertainty = counterpart.uncertainty
    cone, variable, equality = map(decoded, uncertainty.selection.substitutions)
    report = _describe(uncertainty.original) | assumptions(uncertainty, counterpart.settings)
    if uncertainty.rules:
        report["sees"] = who_sees_what(uncertainty)
        for row in report["constraints"]:
            row["selectable"] = row["kind"] != "free"
    return report | {
        "selection": selection(counterpart.model),
        "numbers": count_by_part(uncertainty),
        "shown": [] if show is None else shown(uncertainty.nominal, uncertainty, show),
        "uncertain": counterpart.constraints(),
        "certain": decoded(uncertainty.selection.certain),
        "equalities": decoded(uncertainty.selection.equalities),
        "substitutions": records(cone=cone, variable=variable, equality=equality),
        "warnings": counterpart.warnings(),
    }


def _describe(problem: Problem) -> Report:
    table = problem.constraints
    variables = problem.variables
    q = problem.quadratic
    kind, extent = KINDS[table.kind], np.where(table.kind == Kind.PSD, matrix_order(table.size), table.size)
    kind[np.isfinite(table.width)] = "range"
    kind[np.setdiff1d(quadratic_rows(problem), table.where(Kind.EQ))] = "quadratic"
    spelled = find_spelled(problem)
    kind[spelled.index] = KINDS[spelled.cones.kind]
    extent[spelled.index] = spelled.cones.size
    nonzeros = sums(problem.row_owner, np.diff(problem.A.indptr) + (problem.b != 0), len(table)) * ~table.implicit
    nonzeros += np.bincount(q.owner + 1, minlength=len(table) + 1)[1:]
    types = np.array(["continuous", "integer", "semi-continuous", "semi-integer"])
    return {
        "version": REPORT_VERSION,
        "format": problem.format,
        "class": problem_class(problem),
        "size": size.count(problem),
        "objective": {
            "name": problem.objective_name.decode() or None,
            "sense": "max" if problem.maximize else "min",
            "nonzeros": int(np.count_nonzero(problem.c)),
            "quadratic": bool((q.owner == OBJECTIVE).any()),
        },
        "variables": records(
            name=decoded(variables.names),
            type=types[variables.integer + 2 * variables.semi],
            lower=variables.lower,
            upper=variables.upper,
        ),
        "constraints": records(
            name=decoded(table.names),
            kind=kind,
            size=extent,
            nonzeros=nonzeros.astype(int),
            selectable=~np.isin(table.kind, (Kind.EQ, Kind.FREE)),
        ),
        "warnings": list(problem.warnings),
    }
