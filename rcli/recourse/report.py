"""What reports say of a model with free recourse, and of what happens to a plan."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from formats.arrays import Floats, Texts
from formats.classify import problem_class
from formats.errors import located
from formats.names import decoded
from formats.problem import Problem
from rcli.counterpart import size
from rcli.counterpart.report import assumptions, counted_selection
from rcli.model.labels import observed_labels
from rcli.recourse.model import RecourseModel
from rcli.recourse.reoptimize import Outcomes, Status
from rcli.recourse.shortfalls import place_names
from rcli.recourse.tree import Tree
from rcli.resolve.resolve import Resolved
from rcli.runtime.report_types import (
    CounterpartReport,
    Failure,
    FreeRecourse,
    ProtectedConstraint,
    SelectionCounts,
)
from rcli.runtime.reports import REPORT_VERSION, finite, records

_MOST_FAILURES = 100  # scenarios, and shortfalls in each, that a report lists


def report_of(resolved: Resolved, recourse: RecourseModel, written: Problem) -> CounterpartReport:
    """`written` is the extensive form."""
    problem = recourse.model.problem
    nominal = size.count(problem)
    return {
        "version": REPORT_VERSION,
        "class": {"nominal": problem_class(problem), "robust": problem_class(written)},
        "size": {
            "nominal": nominal,
            "added": {key: count - nominal[key] for key, count in size.count(written).items()},
            "table4": {"variables": 0, "linear": 0, "soc": 0},
        },
        "joint_bound": None,
        "selection": selection_counts(resolved),
        "protection": [],
        "constraints": protected_constraints(recourse),
        "recourse": described(recourse),
        "warnings": warnings_of(resolved, recourse),
        **assumptions(resolved),
    }


def described(recourse: RecourseModel) -> FreeRecourse:
    model = recourse.model
    return {
        "over": model.sets[0].norm,
        "scenarios": None if recourse.scenarios is None else len(recourse.scenarios),
        "drawn": model.drawn_from is not None,
        "mixtures": recourse.has_convex_recourse,
        "stages": len(recourse.information_sets.seen),
        "waiting": int(recourse.waits.sum()),
        "aim": model.aim,
    }


def selection_counts(resolved: Resolved) -> SelectionCounts:
    return counted_selection(resolved, resolved.model.errors.observable)


def protected_constraints(recourse: RecourseModel) -> list[ProtectedConstraint]:
    """Those that an error or a waiting variable reaches. They have no bounds of their own."""
    model = recourse.model
    stated = model.sets[0]
    count = len(model.targets)
    changes = model.errors.observed().changes()
    pairs = np.unique(np.column_stack([model.target_of_slot[changes.slot], changes.error]), axis=0)
    alike = {key: finite(value) for key, value in stated.size._asdict().items()}
    alike |= {"norm": stated.norm, "distribution": stated.distribution, "method": "recourse", "alpha": 1.0}
    alike |= {"bound": None, "bound_source": None, "paper_bound": None, "substituted": 0}
    return records(
        name=decoded(model.targets.names),
        cone=np.where(model.linear, "lp", "cone"),
        directions=np.bincount(pairs[:, 0], minlength=count),
        objective=model.targets.objective,
        **{key: [value] * count for key, value in alike.items()},
    )


def warnings_of(resolved: Resolved, recourse: RecourseModel) -> list[str]:
    return [*resolved.warnings, *(located(each, recourse.model.location.path, None) for each in _foresight(recourse))]


def _foresight(recourse: RecourseModel) -> Iterator[str]:
    """A node with one scenario knows that scenario's later errors."""
    if recourse.scenarios is None or recourse.has_two_stages:
        return
    errors = recourse.scenarios.errors
    tree = Tree.of(recourse.information_sets, errors)
    varies = np.ptp(errors, axis=0) > 0
    for group, seen in enumerate(recourse.information_sets.seen):
        alone = int((np.bincount(tree.node[group, tree.distinct]) == 1).sum())
        if group and np.delete(varies, seen).any() and 2 * alone > len(tree.distinct):
            name = recourse.model.problem.variables.names[recourse.information_sets.group == group][0].decode()
            yield (
                f"What '{name}' sees tells {alone:,} of the {len(tree.distinct):,} scenarios from all others, so it "
                "foresees their future, and the optimum promises too much. Give scenarios that share their early "
                "errors and branch later, or use `recourse: affine`."
            )
            return


def by_label(recourse: RecourseModel, errors: Floats) -> list[dict[str, float]]:
    """For each row, its errors that aren't zero."""
    labels = observed_labels(recourse.model)
    return [dict(zip(decoded(labels[row != 0]), row[row != 0].tolist(), strict=True)) for row in errors]


def failures(recourse: RecourseModel, outcomes: Outcomes, labels: Texts) -> list[Failure]:
    """The scenarios without a recourse, each with the rows that run short and by how much."""
    names = place_names(recourse.moving.nominal)
    found: list[Failure] = []
    for k in np.flatnonzero(outcomes.status == Status.SHORT)[:_MOST_FAILURES]:
        own = outcomes.shortfalls[outcomes.shortfalls.row == k][:_MOST_FAILURES]
        shortfalls = dict(zip(decoded(names[own.col]), own.value.tolist(), strict=True))
        found.append({"scenario": labels[k].decode(), "shortfalls": shortfalls})
    return found
