"""What each item and constraint costs, found by solving variants of the model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formats.arrays import Floats, mask
from formats.errors import InputError
from formats.names import decoded
from rcli.api.free_recourse.inputs import as_recourse
from rcli.api.free_recourse.optimum import optimum as recourse_optimum
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.explanation.descriptions import describe
from rcli.explanation.figures import Figure, figures
from rcli.explanation.multipliers import margin_costs
from rcli.explanation.shares import item_costs
from rcli.explanation.variants import GROWTH, with_certain_item, with_larger_errors, with_larger_set, with_same_draws
from rcli.resolve.match import Collected, Matched
from rcli.resolve.resolve import Resolved
from rcli.runtime.explain_types import ConstraintCost, ItemSaving
from rcli.runtime.progress import announce
from rcli.sidecar.spec import Settings
from rcli.solvers.engine import Answer, Engine
from rcli.solving.optimum import Optimizer
from rcli.solving.solve import solve_robust


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """A solved model, and the way to solve its variants alike."""

    collected: Collected
    matched: Matched
    resolved: Resolved
    counterpart: RobustCounterpart | None  # None under free recourse
    overrides: Settings
    refine: int
    calibrate: bool
    nominal: Answer
    answer: Answer
    engine: Engine

    @cached_property
    def _margin_costs(self) -> Floats | None:
        """None where the optimum isn't that of `counterpart`, so that its multipliers would mislead."""
        if self.counterpart is None or self.answer.status != "optimal" or self.refine or self.calibrate:
            return None
        announce("Pricing the margins")
        with np.errstate(all="ignore"):
            return margin_costs(self.counterpart, self.answer, self.engine)

    def items(self) -> list[ItemSaving]:
        items = self.collected.sidecar.items
        errors = self.collected.collector.item_errors()
        estimates = np.full(len(items), np.nan)
        if self.counterpart and self._margin_costs is not None and self.answer.x is not None:
            estimates = item_costs(self.counterpart, self.answer.x, self._margin_costs, errors)
        # Items that share the directions of exports share whole errors, so none of them can be certain alone.
        users = Counter(item.exports for item in items if item.exports_give == "directions")
        is_shared = np.array([item.exports_give == "directions" and users[item.exports] > 1 for item in items], bool)
        has_errors = np.diff(errors.indptr) > 0
        wanted = np.flatnonzero(has_errors & ~is_shared & (self.answer.status in ("optimal", "infeasible")))
        sign = -self.resolved.model.problem.sense
        engine = self.engine.within(self.engine.seconds / 2)
        found = figures("Making items certain", wanted, estimates, self._without, self.answer, sign, engine)
        saves_nothing = ~has_errors & ~is_shared & (self.answer.status == "optimal")
        rows: list[ItemSaving] = []
        for k, item in enumerate(items):
            figure = found.get(k, Figure(0.0 if saves_nothing[k] else None))
            rows.append(
                {
                    "description": describe(item),
                    "line": item.node.line,
                    "saving": figure.value,
                    "estimated": figure.estimated,
                    "status": figure.status,
                    "objective": figure.objective,
                }
            )
        return rows

    def constraints(self) -> list[ConstraintCost]:
        model = self.resolved.model
        count = len(model.targets)
        if self.counterpart:  # Rules keep an equality for errors of any size.
            listed = np.ones(count, bool)
            has_meaning = ~model.equality
        else:
            listed = has_meaning = mask(model.target_of_slot[model.errors.changes().slot], count)
        estimates = np.full(count, np.nan) if self._margin_costs is None else GROWTH * self._margin_costs
        wanted = np.flatnonzero(has_meaning & (self.answer.status == "optimal"))
        sign = model.problem.sense
        found = figures("Enlarging errors", wanted, estimates, self._enlarged, self.answer, sign, self.engine)
        names = decoded(model.targets.names)
        rows: list[ConstraintCost] = []
        for k in np.flatnonzero(listed).tolist():
            figure = found.get(k, Figure(None))
            rows.append(
                {"name": names[k], "marginal": figure.value, "estimated": figure.estimated, "status": figure.status}
            )
        return sorted(rows, key=_dearest_first)

    def doubts(self, rows: list[ItemSaving | ConstraintCost]) -> Iterator[str]:
        model = self.resolved.model
        if self.engine.seconds <= 0 or any(row["status"] == "limit" for row in rows):
            yield "The time ran out, so some figures are estimated or missing."
        if model.problem.variables.integer.any() and any(row["estimated"] for row in rows):
            yield "The estimates hold the integers at their values, and miss what other values would gain."

    def _without(self, item: int, engine: Engine) -> Answer | None:
        try:
            variant = with_certain_item(self.collected, self.matched, item, self.overrides)
            return (
                self.nominal if variant is None else self._solve(with_same_draws(variant, self.resolved.model), engine)
            )
        except InputError:
            return None

    def _enlarged(self, target: int, engine: Engine) -> Answer | None:
        try:
            if self.counterpart is None:
                return self._solve(with_larger_errors(self.resolved, target), engine)
            if self.calibrate:  # It judges a plan by the stated errors, and would shrink the larger set again.
                return None
            return self._solve_counterpart(with_larger_set(self.counterpart, target), engine)
        except InputError:
            return None

    def _solve(self, resolved: Resolved, engine: Engine) -> Answer:
        if resolved.model.has_free_recourse:
            return recourse_optimum(resolved, as_recourse(resolved), engine).answer
        return self._solve_counterpart(counterpart_of(resolved), engine)

    def _solve_counterpart(self, counterpart: RobustCounterpart, engine: Engine) -> Answer:
        return solve_robust(counterpart, Optimizer(engine), self.refine, self.calibrate).trusted().answer


def _dearest_first(row: ConstraintCost) -> float:
    """Nothing is dearer than errors that leave no solution."""
    if row["status"] == "infeasible":
        return -np.inf
    return np.inf if row["marginal"] is None else -row["marginal"]
