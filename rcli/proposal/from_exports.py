"""A sidecar for other exports of the model. Drafts are tried, best first, until one is accepted and feasible."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import yaml

from formats.arrays import Flags, mask
from formats.cones import Kind
from formats.errors import InputError, and_more
from formats.exports.addresses import BOUND_ROWS, OBJECTIVE_ROW, Addresses
from formats.problem import Problem
from rcli.counterpart.robust import RobustCounterpart, counterpart_of
from rcli.proposal.absorbing import Absorption, absorptions
from rcli.proposal.differences import described, grouped, relative_span
from rcli.proposal.export_series import Series
from rcli.proposal.history import LARGEST_USEFUL_EPSILON, epsilon_for_rows
from rcli.proposal.offer import Keys, Offer, counted, first_and_last
from rcli.proposal.patterns import Patterns
from rcli.proposal.text import exports_text, quoted
from rcli.resolve.resolve import resolve
from rcli.sidecar.parse import parse_overrides, read_sidecar
from rcli.solvers.engine import Engine

_MOST_GROUPS = 12  # in the comments
_MOST_TRIED = 100_000  # nonzeros of a counterpart that is solved on trial
_TRIAL_SECONDS = 10  # for all those solves together
_INFEASIBLE = (
    "No plan withstands all these differences. `rcli solve` names the constraints that conflict, and says how far the "
    "errors must shrink."
)
_BOX = """\
# Each number that differs may move by that difference, up or down, whatever the others do.
# If one quantity, such as a price, caused all the differences, a parameter costs less, since it moves them together.
# Put in its name and its values in the two files, and replace `entries` with `parameters`:
#   parameters:
#     price: {{value: 30, models: [{{file: {file}, value: 35{match}}}]}}
#   uncertain:
#     - {{parameters: price, relative: 15%}}
norm: linf
omega: 1   # the share of each difference that is protected against"""
_SCENARIOS = """\
# The solution holds in each export and in every mixture of them. No probability is claimed.
# The model's own numbers are {own}.
norm: scenarios"""
_LEARNED = """\
# Each export is one observation. The guarantee assumes no law, only that they are independent and that the future is
# like them. `rcli solve --calibrate` often lowers its price.{own}
epsilon: {epsilon:g}   # the probability of violation allowed; a smaller one needs more exports
norm: l2        # budget keeps a linear problem linear"""


class Draft(NamedTuple):
    text: str
    warnings: list[str]


class _Use(NamedTuple):
    """What the exports are taken as."""

    settings: str
    key: str  # `entries` or `history`
    paths: list[str]


def propose_from_exports(problem: Problem, series: Series, folder: str) -> Draft:
    """The text of a sidecar that is saved in `folder`."""
    numbers = series.effects.numbers
    differs = mask(numbers[numbers.row >= 0].constraints(problem), len(problem.constraints))
    equalities = differs & (problem.constraints.kind == Kind.EQ)
    drafter = _Drafter(problem, series, differs, equalities)
    none = Absorption(np.zeros_like(equalities), [], [], [])
    engine = Engine(time_limit=_TRIAL_SECONDS)
    infeasible: Draft | None = None
    failure = ""
    for absorption in [*absorptions(problem, numbers, equalities), none]:
        reason = failure if absorption is none else ""
        for use in _uses(series, folder):
            try:
                text = drafter.draft(use, use.paths, absorption, reason).text
                trial = counterpart_of(resolve(problem, read_sidecar(yaml.safe_load(text)), parse_overrides({})))
                is_infeasible = _is_infeasible(trial, engine)
            except InputError as error:
                failure = error.message
                continue
            files = [series.file_from(folder)] if use.key == "entries" else series.named_from(folder, use.paths)
            if not is_infeasible:
                return drafter.draft(use, files, absorption, reason)
            doubted = absorption._replace(warnings=[*absorption.warnings, _INFEASIBLE])
            infeasible = infeasible or drafter.draft(use, files, doubted, reason)
            failure = "With the variables that can react, the counterpart was infeasible."
    if infeasible:
        return infeasible
    raise problem.refuse(f"No sidecar can be proposed for these exports. {failure}")


def _is_infeasible(counterpart: RobustCounterpart, engine: Engine) -> bool:
    """As far as a short solve can tell. A large one isn't tried."""
    if counterpart.conic.problem.A.nnz > _MOST_TRIED or counterpart.problem.A.nnz > _MOST_TRIED:
        return False
    return engine.solve(counterpart.problem).status == "infeasible"


def _uses(series: Series, folder: str) -> Iterator[_Use]:
    has_own = len(series.others) < len(series.paths)
    if len(series.others) == 1:
        file = quoted(series.file_from(folder))
        yield _Use(_BOX.format(file=file, match=_match(series)), "entries", series.others)
        return
    epsilon = epsilon_for_rows(len(series.others))
    if epsilon <= LARGEST_USEFUL_EPSILON:
        own = " The model itself is left out, as it is the set's center." if has_own else ""
        yield _Use(_LEARNED.format(epsilon=epsilon, own=own), "history", series.others)
    own = "one of the scenarios" if has_own else "NOT a scenario, unless you add its file to `models`"
    yield _Use(_SCENARIOS.format(own=own), "history", series.paths)


def _match(series: Series) -> str:
    return ", match: position" if series.by_position else ""


class _Drafter:
    def __init__(self, problem: Problem, series: Series, differs: Flags, equalities: Flags) -> None:
        """`differs` marks the constraints that do, and `equalities` those of them that are."""
        self.problem = problem
        self.series = series
        self.differs = differs
        self.equalities = equalities
        self.numbers: Addresses = series.effects.numbers
        self.is_fixed = problem.variables.lower == problem.variables.upper
        self.fixed = self.is_fixed & mask(self.numbers.col[self.numbers.is_bound], problem.n)
        self.summary = list(self._summary())

    def draft(self, use: _Use, files: list[str], absorption: Absorption, reason: str) -> Draft:
        """`reason` is why rcli refused to let variables absorb the equalities' errors."""
        lost = self.equalities & ~absorption.kept
        left_out = list(self._left_out(lost, reason))
        selections = list(self._selections(absorption)) if left_out or absorption.staged_rows else [{}]
        if not selections:
            raise InputError(" ".join(left_out))
        listed = ", ".join(map(quoted, files))
        named = f"model: {quoted(files[0])}" if use.key == "entries" else f"models: [{listed}]"
        source = f"{{{named}{_match(self.series)}}}"
        warnings = [*left_out, *absorption.warnings, *self.series.warnings]
        offers = [
            *(Offer(f"WARNING: {warning}") for warning in warnings),
            *(Offer("", {**keys, use.key: source}, proposed=True) for keys in selections),
            *absorption.offers,
        ]
        return Draft(exports_text(self.problem, self.summary, use.settings, offers), warnings)

    def _summary(self) -> Iterator[str]:
        series = self.series
        if series.by_position:
            yield "Rows and variables are paired in file order, not by their names."
        yield f"What differs in {counted(len(series.others), 'other export')}:"
        old = self.numbers.values(self.problem)
        matrix = series.effects.matrix
        extremes = np.vstack([matrix.min(axis=0).toarray(), matrix.max(axis=0).toarray()])
        groups = grouped(self.problem, self.numbers)
        for pattern, kind, members in groups[:_MOST_GROUPS]:
            span = relative_span(np.tile(old[members], 2), extremes[:, members].ravel())
            yield "  " + described(pattern, kind.noun, len(members), span, int((old[members] == 0).sum()))
        if len(groups) > _MOST_GROUPS:
            yield f"  and {counted(len(groups) - _MOST_GROUPS, 'more group')}, which `rcli diff` shows"

    def _left_out(self, lost: Flags, reason: str) -> Iterator[str]:
        if lost.any():
            names = self.problem.constraints.names[lost]
            reason = reason or "Their variables are discrete or fixed, or have coefficients or costs that differ too."
            yield (
                f"NOT PROTECTED: {counted(len(names), 'equality row')} ({first_and_last(names)}). They differ between "
                f"the exports, and no variables were found that can absorb that. {reason}"
            )
        if self.fixed.any():
            names = self.problem.variables.names[self.fixed]
            yield (
                f"NOT PROTECTED: the value at which '{names[0].decode()}'{and_more(len(names))} is fixed differs "
                "between the exports. Fix it by an equality instead of its bounds, so that it can be `adjustable`."
            )

    def _selections(self, absorption: Absorption) -> Iterator[Keys]:
        """The selectors of items that take all the differences, but for those that are left out."""
        problem = self.problem
        rows = self.differs & ~self.equalities
        if absorption.staged_rows:
            yield {"constraints": absorption.staged_rows}
        else:
            rows |= absorption.kept
        if rows.any():  # A pattern may match rows that don't differ.
            yield {"constraints": Patterns(problem.constraints.names, self.differs).exactly(rows, len(rows)) or []}
        if (self.numbers.row == OBJECTIVE_ROW).any():
            yield {"objective": "true"}
        for side, row in BOUND_ROWS.items():
            bounded = mask(self.numbers.col[self.numbers.row == row], problem.n) & ~self.is_fixed
            if bounded.any():
                yield {f"{side}_bounds": Patterns(problem.variables.names).exactly(bounded, problem.n) or []}
