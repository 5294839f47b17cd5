"""Items for balance rows: errors in their constants, and the variables that take those up."""

from __future__ import annotations

from collections.abc import Iterator

from formats.arrays import mask
from rcli.proposal.offer import GUESS, Offer, counted
from rcli.proposal.periods import Balance
from rcli.proposal.survey import Survey
from rcli.proposal.zeros import noting_zeros


def offers(survey: Survey) -> Iterator[Offer]:
    """Items for the balances. They are proposed only if a stock shows that the numbers in the names are periods."""
    with_stock = [balance for balance in survey.balances if balance.has_stock]
    balances = with_stock or survey.balances
    proposed = bool(with_stock)
    for balance in balances:
        examples = survey.examples(mask(balance.rows, len(survey.problem.constraints)))
        note = (
            f"{counted(len(balance.rows), 'balance row')} ({examples}): the constants look like data. "
            "This item needs those of `adjustable`, and {stage} is the period in which a number becomes known."
        )
        offer = Offer(note, {"constraints": [balance.pattern], "relative": GUESS, "parts": "[constant]"}, proposed)
        constants = survey.problem.b[survey.problem.start[balance.rows]]
        yield noting_zeros(offer, int((constants == 0).sum()))
    yield from adjustable_offers(balances, proposed)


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
