"""Gather the offers of every kind into a sidecar that runs."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from formats.problem import Problem
from rcli.proposal import balances, calendars, entry, heads, objective, rows
from rcli.proposal.offer import GUESS, LastResort, Offer
from rcli.proposal.periods import Periods
from rcli.proposal.staging import best_staging
from rcli.proposal.survey import Survey
from rcli.proposal.text import history_text, scenarios_text, sidecar_text
from rcli.sidecar.calendars import NUMBERS
from rcli.sidecar.table_source import TableSource

KINDS = (rows.offers, objective.offers, entry.offers)
_NO_DATA = "Nothing else is proposed, so this is switched on to let the sidecar run."


def propose(problem: Problem) -> str:
    """The text of a sidecar. It has decision rules if the model has balance rows and they can be given some."""
    survey = Survey(problem)
    offers = [offer for kind in KINDS for offer in kind(survey)]
    staging = survey.staging
    periods = staging.periods
    stages = [] if staging.is_wrong else list(calendars.offers(periods.calendar))
    if periods.stocks and not staging.refusal:  # Only a stock shows that the numbers in the names are periods.
        with_rules = balances.offers(problem, periods, proposed=True)
        if staging.forgetful:
            with_rules = balances.forgetful(with_rules)
        return sidecar_text(problem, [*stages, *with_rules, *map(_switched_off_for_rules, offers)])
    if staging.is_wrong:
        offers.append(balances.left_out(problem, periods))
    else:
        offers += balances.offers(problem, periods, proposed=False)
        if staging.refusal:
            offers.append(Offer(f"The balance rows need more than is offered here. {staging.refusal}"))
    if not any(offer.proposed for offer in offers):
        offers = _with_last_resort(survey, offers)
    return sidecar_text(problem, stages + sorted(offers, key=lambda offer: not offer.proposed))


def _switched_off_for_rules(offer: Offer) -> Offer:
    note = f"{offer.note} It is off, since the coefficients of adjustable variables must stay certain."
    return replace(offer, note=note, proposed=False) if offer.proposed else offer


def propose_from(problem: Problem, source: TableSource, written_as: str) -> str:
    """The text of a sidecar for a history, whose file the sidecar calls `written_as`."""
    from rcli.proposal import headings, history

    table = history.read_for(problem, source)
    matches = headings.best_matches(problem, table)
    epsilon = history.usable_epsilon(table, np.concatenate([match.columns for match in matches]))
    staging = best_staging(problem)
    periods = Periods(NUMBERS, []) if staging.is_wrong else staging.periods
    offers = [
        *calendars.offers(periods.calendar),
        *history.offers(problem, table, matches, replace(source, path=written_as), periods.balances),
    ]
    if source.weights or epsilon > history.LARGEST_USEFUL_EPSILON:  # Only scenarios can have weights.
        return scenarios_text(problem, offers)
    return history_text(problem, offers, epsilon)


def _with_last_resort(survey: Survey, offers: list[Offer]) -> list[Offer]:
    """The offers with the least doubtful one switched on, or else with an item for all constraints."""
    best = max(offers, key=lambda offer: offer.last_resort, default=None)
    if best and best.last_resort > LastResort.NEVER:
        note = f"{best.note.replace('Left out,', 'Doubtful,', 1)} {_NO_DATA}"
        return [replace(offer, note=note, proposed=True) if offer is best else offer for offer in offers]
    everything = survey.row_patterns.exactly(survey.protectable, len(survey.protectable))
    if not everything:
        raise survey.problem.refuse(
            "It has only equalities or non-convex rows and no convex objective, so there is nothing to protect."
        )
    catch_all = Offer(f"All constraints. {_NO_DATA}", {"constraints": everything, "relative": GUESS}, proposed=True)
    return [*heads.certain_in_rows(survey, catch_all), *offers]
