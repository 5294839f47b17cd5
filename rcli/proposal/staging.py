"""Choose how the names give the periods, by trying the sidecar that each way leads to."""

from __future__ import annotations

from typing import NamedTuple

import yaml

from formats.errors import InputError
from formats.problem import Problem
from rcli.proposal import balances, calendars
from rcli.proposal.periods import Periods, periods_along_a_stock, periods_by_name
from rcli.proposal.text import sidecar_text
from rcli.reductions.rule_refusals import refuse_what_rules_cannot_serve
from rcli.resolve.match import match
from rcli.sidecar.parse import read_sidecar

_MOST_SLOPES = 500_000  # The counterpart of more takes gigabytes.


class Staging(NamedTuple):
    periods: Periods
    refusal: str | None = None  # what rcli says to the items for the balances
    doubted: bool = False  # whether it warns of their stages
    forgetful: bool = False  # whether each rule is to see one period only

    @property
    def is_sound(self) -> bool:
        return self.periods.stocks > 0 and not self.refusal and not self.doubted

    @property
    def is_wrong(self) -> bool:
        """Whether the stages themselves seem to cause the refusal."""
        return bool(self.refusal) and self.doubted


def best_staging(problem: Problem) -> Staging:
    """The first way that finds a stock and raises no doubt, or else the likeliest."""
    likeliest, *others = periods_by_name(problem)
    first = _tried(problem, likeliest)
    if first.is_sound:
        return first
    for periods in (*others, *periods_along_a_stock(problem)):
        if periods.stocks and (staging := _tried(problem, periods)).is_sound:
            return staging
    return first


def _tried(problem: Problem, periods: Periods, forgetful: bool = False) -> Staging:
    if not periods.balances:
        return Staging(periods)
    of_balances = balances.offers(problem, periods, proposed=True)
    offers = [*calendars.offers(periods.calendar), *(balances.forgetful(of_balances) if forgetful else of_balances)]
    try:
        matched = match(problem, read_sidecar(yaml.safe_load(sidecar_text(problem, offers))), {})
    except InputError as error:
        return Staging(periods, refusal=error.message, doubted=True)
    doubted = bool(matched.stage_doubts)
    information = matched.model.information
    if information and information.count.sum() > _MOST_SLOPES and periods.stocks and not forgetful:
        smaller = _tried(problem, periods, forgetful=True)
        if not smaller.refusal:
            return smaller
    try:
        if information:
            refuse_what_rules_cannot_serve(matched.model)
    except InputError as error:
        return Staging(periods, error.message, doubted)
    return Staging(periods, None, doubted, forgetful)
