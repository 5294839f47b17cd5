"""Items for balance rows: errors in their constants, and the variables that take those up."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from formats.problem import Problem
from rcli.proposal.offer import GUESS, Offer, counted, first_and_last
from rcli.proposal.periods import Balance, Periods
from rcli.proposal.zeros import noting_zeros


def offers(problem: Problem, periods: Periods, proposed: bool) -> Iterator[Offer]:
    """Items for the balances that have a stock, or for all if none has."""
    balances = [balance for balance in periods.balances if balance.has_stock] or periods.balances
    for balance in balances:
        examples = first_and_last(problem.constraints.names[balance.rows])
        note = (
            f"{counted(len(balance.rows), 'balance row')} ({examples}): the constants look like data. "
            "This item needs those of `adjustable`, and {stage} is the period in which a number becomes known."
        )
        offer = Offer(note, {"constraints": [balance.pattern], "relative": GUESS, "parts": "[constant]"}, proposed)
        constants = problem.b[problem.start[balance.rows]]
        yield noting_zeros(offer, int((constants == 0).sum()))
    yield from adjustable_offers(balances, proposed)


def forgetful(offers: Iterable[Offer]) -> Iterator[Offer]:
    """The same items, with rules that see one period only."""
    why = "`memory` keeps this long plan small. A larger one may give a better plan, or find one where this finds none."
    for offer in offers:
        is_rule = offer.section == "adjustable"
        yield replace(offer, note=f"{offer.note} {why}", keys=offer.keys | {"memory": "1"}) if is_rule else offer


def left_out(problem: Problem, periods: Periods) -> Offer:
    """In place of items whose stages would be wrong."""
    names = problem.constraints.names[np.concatenate([balance.rows for balance in periods.balances])]
    return Offer(
        f"Left out, {counted(len(names), 'balance row')} ({first_and_last(names)}): the constants look like data, "
        "but no order of their periods was found. List the periods' labels in order of time under `stages`, put "
        "{stage} in their place, and list the variables that react under `adjustable`."
    )


def adjustable_offers(balances: list[Balance], proposed: bool) -> Iterator[Offer]:
    """An item of `adjustable` for each family of variables in these balances."""
    rules: dict[str, tuple[str, int]] = {}  # the note and the lag, by pattern
    for balance in balances:
        for family in balance.variables:
            if family.is_stock:
                rules[family.pattern] = ("A stock, which takes up each period's error.", family.lag)
            elif not balance.has_stock:
                rules[family.pattern] = ("Decided once the error is known.", family.lag)
            else:
                note = "Decided before its period's error is known. With `lag: 0` it would be decided after."
                rules.setdefault(family.pattern, (note, 1))
    for pattern, (note, lag) in rules.items():
        yield Offer(note, {"variables": [pattern], "lag": str(lag)}, proposed, section="adjustable")
