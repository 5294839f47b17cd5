"""Ways to keep the equalities that differ between exports: which variables react, and what they see."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from formats.arrays import CONSTANT, Flags, mask
from formats.cones import Kind
from formats.exports.addresses import Addresses
from formats.problem import Problem
from rcli.proposal import calendars
from rcli.proposal.families import stems
from rcli.proposal.offer import Offer, counted
from rcli.proposal.patterns import Patterns
from rcli.proposal.periods import Periods
from rcli.proposal.staging import best_staging
from rcli.resolve.select import Names
from rcli.sidecar.names import Pattern

_FORESIGHT = (
    "The adjustable variables have no stages, so each sees all errors. If they carry a stock from period to period, "
    "they foresee the future, and the plan promises too much. Then put {stage} into their patterns and the items'."
)


class Absorption(NamedTuple):
    kept: Flags  # the equalities, among the constraints
    offers: list[Offer]  # for `adjustable` and `stages`
    staged_rows: list[str]  # patterns with {stage} for those equalities, if the variables have stages
    warnings: list[str]


def absorptions(problem: Problem, numbers: Addresses, equalities: Flags) -> Iterator[Absorption]:
    """For the equalities that hold some of these numbers, best first. A sidecar may still be refused with any."""
    able = _able_to_react(problem, numbers)
    kept = equalities & mask(problem.row_owner[abs(problem.A) @ able.astype(float) > 0], len(equalities))
    if not kept.any():
        return
    staging = best_staging(problem)
    periods = staging.periods
    staged = [] if staging.is_wrong else list(_by_period(problem, periods, able, kept))
    if periods.stocks:  # Only a stock shows that the numbers in the names are periods.
        yield from staged
    reacting = _linked(problem, able, kept)
    note = (
        f"{counted(int(reacting.sum()), 'variable')}: in the equalities that differ, or tied to them by others. Each "
        "is decided once ALL errors are known. Take out those that must be decided before."
    )
    patterns = Patterns(problem.variables.names).exactly(reacting, problem.n) or []
    offer = Offer(note, {"variables": patterns}, proposed=True, section="adjustable")
    yield Absorption(kept, [offer], [], [_FORESIGHT] if periods.stocks or _may_carry(problem, reacting) else [])
    if not periods.stocks:  # These have far fewer slopes.
        yield from staged


def _able_to_react(problem: Problem, numbers: Addresses) -> Flags:
    """A rule needs a continuous variable with room to move, whose coefficients are certain."""
    variables = problem.variables
    uncertain = numbers[~numbers.is_bound & (numbers.col != CONSTANT)]
    barred = [uncertain.col, uncertain.partner[uncertain.is_quadratic], *(members.columns for members in problem.sos)]
    is_continuous = ~variables.integer & ~variables.semi
    return is_continuous & (variables.lower < variables.upper) & ~mask(np.concatenate(barred), problem.n)


def _linked(problem: Problem, able: Flags, equalities: Flags) -> Flags:
    """The able variables that a chain of equalities ties to these."""
    rows = problem.rows(problem.constraints.where(Kind.EQ))
    A = problem.A[rows][:, np.flatnonzero(able)]
    _, part = connected_components(sp.block_array([[None, A], [A.T, None]]), directed=False)
    reached = np.isin(part[len(rows) :], part[: len(rows)][equalities[problem.row_owner[rows]]])
    return mask(np.flatnonzero(able)[reached], problem.n)


def _may_carry(problem: Problem, variables: Flags) -> bool:
    """Whether one of them stands in two equalities of one family, as the level of a store does."""
    equalities = problem.constraints.where(Kind.EQ)
    _, family = np.unique(stems(problem.constraints.names[equalities]), return_inverse=True)
    cells = problem.A[problem.start[equalities]].tocoo()
    pairs = (family[cells.row] * problem.n + cells.col)[variables[cells.col]]
    return len(np.unique(pairs)) < len(pairs)


def _by_period(problem: Problem, periods: Periods, able: Flags, kept: Flags) -> Iterator[Absorption]:
    """Rules that don't see the future, if the equalities are all balance rows."""
    balances = [balance for balance in periods.balances if kept[balance.rows].any()]
    if not balances or (kept & ~mask(np.concatenate([balance.rows for balance in balances]), len(kept))).any():
        return
    names = Names(problem.variables.names, "variable")
    note = "Decided once its period's errors are known. With a `lag` larger by 1 it would be decided before."
    memory = {} if periods.stocks else {"memory": "1"}
    lags = {family.pattern: family.lag for balance in balances for family in balance.variables}
    reacts = able | (problem.variables.lower == problem.variables.upper)  # A fixed variable just gets no slope.
    rules = [
        Offer(note, {"variables": [pattern], "lag": str(lag), **memory}, proposed=True, section="adjustable")
        for pattern, lag in lags.items()
        if reacts[names.bindings(Pattern(pattern, "", calendar=periods.calendar)).found].all()
    ]
    if rules:
        offers = [*calendars.offers(periods.calendar), *rules]
        yield Absorption(kept, offers, [balance.pattern for balance in balances], [])
