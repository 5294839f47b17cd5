"""Items for balance rows: errors in their constants, and the variables that take those up."""

from __future__ import annotations

from collections.abc import Iterator

from formats.arrays import mask
from rcli.proposal.offer import GUESS, Offer, counted
from rcli.proposal.periods import Balance
from rcli.proposal.survey import Survey


def offers(survey: Survey) -> Iterator[Offer]:
    """They are proposed where a stock shows that the numbers in the names are periods."""
    proposed = [balance for balance in survey.balances if balance.has_stock]
    for balance in proposed or survey.balances:
        examples = survey.examples(mask(balance.rows, len(survey.able)))
        note = (
            f"{counted(len(balance.rows), 'balance row')} ({examples}): the constants look like data. "
            "This item needs those of `adjustable`, and {stage} is the period in which a number becomes known."
        )
        yield Offer(note, {"constraints": [balance.pattern], "relative": GUESS, "parts": "[constant]"}, bool(proposed))
    yield from adjustable_offers(proposed or survey.balances, bool(proposed))


def adjustable_offers(balances: list[Balance], proposed: bool) -> Iterator[Offer]:
    found: dict[str, tuple[str, int]] = {}
    for balance in balances:
        for pattern, lag, stock in balance.variables:
            if stock or not balance.has_stock:
                note = "A stock, which takes up each period's error." if stock else "Decided once the error is known."
                found[pattern] = note, lag
            else:
                note = "Decided before its period's error is known. With `lag: 0` it would be decided after."
                found.setdefault(pattern, (note, 1))
    for pattern, (note, lag) in found.items():
        yield Offer(note, {"variables": [pattern], "lag": str(lag)}, proposed, section="adjustable")
